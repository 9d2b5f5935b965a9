"""A serial cable made of two pseudo-terminals, with one end at a path of the user's choice."""

import asyncio
import fcntl
import os
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hal.errors import InputError


@contextmanager
def serial_line(path: Path) -> Iterator[str]:
    """Link `path` to one end, and yield the other's path. Needs a running event loop."""
    loop = asyncio.get_running_loop()
    with ExitStack() as stack:
        (near, near_path), (far, far_path) = (stack.enter_context(_terminal()) for _ in range(2))
        for source, sink in ((near, far), (far, near)):
            loop.add_reader(source, _relay, source, sink)
            stack.callback(loop.remove_reader, source)
        stack.enter_context(_link(path, near_path))
        yield far_path


@contextmanager
def _terminal() -> Iterator[tuple[int, str]]:
    # The slave stays open here, so that the line outlives each client.
    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        os.set_blocking(master, False)
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


def _relay(source: int, sink: int) -> None:
    # As on a wire, what nobody reads is lost.
    with suppress(BlockingIOError):
        os.write(sink, os.read(source, 4096))


@contextmanager
def _link(path: Path, terminal: str) -> Iterator[None]:
    """A locked note beside the link says where it points: that is how a stale one is known."""
    note_path = Path(f"{path}.stormgate-virtual")
    with os.fdopen(
        os.open(note_path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644), "r+b"
    ) as note:
        try:
            fcntl.flock(note, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another virtual site is serving {path}. Stop it, or change the port."
            ) from None
        try:
            _remove_link(path, os.fsdecode(note.read()))
            if os.path.lexists(path):
                raise InputError(
                    f"{path} exists, and the virtual site did not make it. "
                    "Set port to a path that is free."
                )
            note.seek(0)
            note.truncate()
            note.write(os.fsencode(terminal))
            note.flush()
            path.symlink_to(terminal)
            try:
                yield
            finally:
                _remove_link(path, terminal)
        finally:
            note_path.unlink(missing_ok=True)


def _remove_link(path: Path, target: str) -> None:
    if path.is_symlink() and str(path.readlink()) == target:
        path.unlink()
