"""Run tasks on a Dask cluster. Its scheduler gives a lost worker's task to another."""

import asyncio
import logging
import pickle
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from threading import Lock
from typing import Any, TypeVar

from hal.errors import InputError
from sim.study.progress import share_bar
from sim.study.workers import Keep, Task
from sim.sweep.fingerprint import code_fingerprint

_Result = TypeVar("_Result")
_POLL_S = 0.2
# Each task carries its own rain, so only a few for each worker are sent ahead.
_AHEAD, _LEAST_AHEAD = 2, 8
_INSTALL = "Install this same stormgate on every worker, and restart them."
_AGAIN = "Run the command again: with --out, it resumes."
# A worker may have several threads, and SWMM allows one model in a process.
_ONE_AT_A_TIME = Lock()


def run_on_cluster(
    tasks: Sequence[Task[_Result]], address: str, label: str, keep: Keep[_Result]
) -> None:
    """The first failure stops the rest, and is raised here."""
    with _connected(address) as client, share_bar(label) as show:
        _note_workers(list(client.nthreads().values()))
        waiting, sent = deque(enumerate(tasks)), dict[int, Any]()
        while waiting or sent:
            with _explained(client, address):
                room = max(_AHEAD * len(client.nthreads()), _LEAST_AHEAD) - len(sent)
                for _ in range(min(room, len(waiting))):
                    index, task = waiting.popleft()
                    sent[index] = _submit(client, task)
            time.sleep(_POLL_S)
            done = [index for index, future in sent.items() if future.done()]
            # What has succeeded is kept before a failure is raised.
            for index in sorted(done, key=lambda index: sent[index].status != "finished"):
                with _explained(client, address):
                    result = sent.pop(index).result()
                keep(index, result)
            show(1 - (len(waiting) + len(sent)) / len(tasks))


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with pip install "stormgate[cluster]", '
            "or leave out --scheduler to run on this computer."
        ) from None
    # Dask logs a traceback for each failure that is explained here.
    logging.disable()
    try:
        _require_scheduler(address)
        with Client(address, set_as_default=False) as client:
            yield client
    finally:
        logging.disable(logging.NOTSET)


def _require_scheduler(address: str) -> None:
    """Dask's client waits for ever on a port that is open and silent."""
    from dask import config
    from dask.utils import parse_timedelta
    from distributed import Security, rpc

    async def identity() -> Any:
        patience_s = parse_timedelta(config.get("distributed.comm.timeouts.connect"))
        secured = Security().get_connection_args("client")
        async with asyncio.timeout(patience_s), rpc(address, connection_args=secured) as peer:
            return await peer.identity()

    try:
        if address.strip() and asyncio.run(identity())["type"] == "Scheduler":
            return
        cause = ""
    except Exception as error:  # a bad address raises one of many kinds
        cause = f" ({error})" if str(error) else ""
    raise InputError(
        f"--scheduler: no Dask scheduler answers at {address!r}{cause}. Check the address, as in "
        "tcp://HOST:8786, and that `dask scheduler` runs there."
    )


def _note_workers(threads: Sequence[int]) -> None:
    if not threads:
        print("notice: the cluster has no workers yet. Waiting for one.", file=sys.stderr)
    elif max(threads) > 1:
        print(
            "notice: a worker runs one simulation at a time, whatever its threads. To use every "
            "core, start them with --nworkers CORES --nthreads 1.",
            file=sys.stderr,
        )


def _submit(client: Any, task: Task[Any]) -> Any:
    # As bytes and a lambda, which goes by value, so that the scheduler needs no stormgate.
    sealed = pickle.dumps(partial(_work, code_fingerprint(), pickle.dumps(task)))
    with warnings.catch_warnings():
        # Dask advises scatter, but scattered data is lost with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(lambda call: pickle.loads(call)(), sealed, pure=False)


@contextmanager
def _explained(client: Any, address: str) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except ImportError as error:
        raise InputError(f"--scheduler: a worker cannot start a run: {error}. {_INSTALL}") from None
    except KilledWorker:
        raise ChildProcessError(
            f"one run has lost several workers, perhaps for want of memory. {_AGAIN}"
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise ConnectionError(f"the scheduler at {address} has gone. {_AGAIN}") from None


def _work(code: str, task: bytes) -> Any:
    """On a worker."""
    if code != code_fingerprint():
        raise InputError(f"--scheduler: a worker has another stormgate or SWMM. {_INSTALL}")
    with _ONE_AT_A_TIME:
        return pickle.loads(task)(_stop_if_cancelled())


def _stop_if_cancelled() -> Callable[[float], None]:
    """Dask cannot interrupt a task, and a stopped sweep must not hold a worker for hours."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def progress(_: float) -> None:
        if task is not None and task.state == "cancelled":
            raise CancelledError

    return progress
