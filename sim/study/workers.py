"""Run tasks side by side. They need processes: SWMM allows one model in each."""

import os
import signal
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import get_context, parent_process
from multiprocessing.connection import wait
from typing import Any, NamedTuple, TypeVar

from sim.study.progress import Progress, share_bar

_Result = TypeVar("_Result")
Task = Callable[[Progress], _Result]
Keep = Callable[[int, _Result], object]
"""Is given a task's index and its result, as soon as there is one."""

_POLL_S = 0.2
# A task that has lost this many processes is the likely cause of it.
_MOST_TRIES = 3


class _Board(NamedTuple):
    """Shared memory: each task's progress, and the parent's request to stop."""

    shares: Any
    stop: Any


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_tasks(tasks: Sequence[Task[_Result]], jobs: int, label: str) -> list[_Result]:
    """The results in the tasks' order."""
    results: dict[int, _Result] = {}
    run_each(tasks, jobs, label, results.__setitem__)
    return [results[i] for i in range(len(tasks))]


def run_each(tasks: Sequence[Task[_Result]], jobs: int, label: str, keep: Keep[_Result]) -> None:
    """The first failure stops the rest, and is raised here. A lost process's task is run again."""
    with share_bar(label) as show:
        if min(jobs, len(tasks)) > 1:
            _in_processes(tasks, min(jobs, len(tasks)), show, keep)
            return
        for i, task in enumerate(tasks):
            keep(i, task(partial(lambda done, share: show((done + share) / len(tasks)), i)))


class _Worker:
    """A process with a pipe of its own, so that its death costs the others nothing."""

    def __init__(self, board: _Board) -> None:
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, board))
        with _ctrl_c_ignored(), theirs:
            self._process.start()

    def give(self, index: int, task: Task[Any]) -> None:
        # If it has died, reading its answer shows that.
        with suppress(OSError):
            self.pipe.send((index, task))

    def answer(self) -> tuple[Any, Exception | None] | None:
        """None if the process has died."""
        try:
            result, error = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return result, error

    def close(self) -> None:
        self.pipe.close()
        self._process.join()


def _in_processes(
    tasks: Sequence[Task[_Result]], jobs: int, show: Progress, keep: Keep[_Result]
) -> None:
    context = get_context("spawn")
    board = _Board(context.RawArray("d", len(tasks)), context.RawValue("b", 0))
    waiting, losses = deque(range(len(tasks))), Counter[int]()
    workers: list[_Worker] = []
    busy: dict[_Worker, int] = {}
    try:
        while waiting or busy:
            while len(workers) < min(jobs, len(waiting) + len(busy)):
                workers.append(_Worker(board))
            for worker in workers:
                if waiting and worker not in busy:
                    index = busy[worker] = waiting.popleft()
                    worker.give(index, tasks[index])
            ready = wait([worker.pipe for worker in busy], _POLL_S)
            for worker in [worker for worker in busy if worker.pipe in ready]:
                index, answer = busy.pop(worker), worker.answer()
                if answer is None:
                    workers.remove(worker)
                    worker.close()
                    losses[index] += 1
                    _note_loss(losses[index])
                    waiting.appendleft(index)
                elif answer[1]:
                    raise answer[1]
                else:
                    keep(index, answer[0])
            show(sum(board.shares) / len(tasks))
    finally:
        # Workers are asked rather than killed, so that each removes its SWMM scratch folder.
        board.stop.value = 1
        with _ctrl_c_ignored():
            for worker in workers:
                worker.close()


def _note_loss(tries: int) -> None:
    if tries >= _MOST_TRIES:
        raise ChildProcessError(
            f"a simulation's process died {tries} times, perhaps for want of memory. "
            "Try fewer --jobs."
        )
    print("notice: a simulation's process died. Its run starts again.", file=sys.stderr)


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """A worker inherits this, so that Ctrl-C cannot catch it in the middle of its imports."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(pipe: Any, board: _Board) -> None:
    """A worker's life. It ends when the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_work(board, *pipe.recv()))


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)


def _work(
    board: _Board, index: int, task: Task[_Result]
) -> tuple[_Result | None, Exception | None]:
    def progress(share: float) -> None:
        if board.stop.value:
            raise CancelledError
        board.shares[index] = share

    try:
        progress(0.0)
        return task(progress), None
    except Exception as error:
        # A traceback does not survive pickling.
        error.add_note(traceback.format_exc())
        return None, error
