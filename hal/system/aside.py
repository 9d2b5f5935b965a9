"""Do start-up work in a child process, so that its libraries do not stay in the service."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

_Result = TypeVar("_Result")


def computed_aside(work: Callable[[], _Result]) -> _Result:
    """Call it before any thread starts. If the child fails, the work is done, and fails, here."""
    # macOS has fork, but its libraries do not survive one.
    if sys.platform != "linux" or not hasattr(os, "fork"):
        return work()
    with suppress(OSError, ValueError, EOFError):
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)

        def in_child() -> None:
            with suppress(Exception):
                sender.send(work())

        child = context.Process(target=in_child)
        with receiver:
            with sender:
                child.start()
            try:
                result: _Result = receiver.recv()
            finally:
                child.join()
        return result
    return work()
