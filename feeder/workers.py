"""Runs tasks in this process, on local cores or on a Dask cluster, and gives their results in order."""

import operator
import os
import pickle
import signal
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from feeder.tables.problems import refusal
from feeder.version import __version__

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Answer = TypeVar("Answer")

# Is told how much is done, and how much there is in all if that is known.
Progress = Callable[[float, float | None], None]

MOST_WORKERS = 1024
_MOST_ON_WINDOWS = 61  # a pool there takes no more, and the result is the same with fewer
CONNECT_S = 10.0
WAIT_FOR_WORKER_S = 60.0

# Starts one pickled task and gives its future; and how many to keep under way.
_Pool = tuple[Callable[[bytes], Any], Callable[[], int]]


def ordered_map(
    function: Callable[[Shared, Task], Answer],
    shared: Shared,
    tasks: Iterable[Task],
    *,
    workers: int = 1,
    scheduler: str | None = None,
) -> Generator[Answer, None, None]:
    """`function(shared, task)` for each task, in the tasks' order wherever they ran.

    `function` must be at the top level of a module. `shared` goes to each worker once. Only a few tasks run ahead of
    the reader, so `tasks` may be endless; to stop early, read inside `contextlib.closing`.
    """
    check_workers(workers, scheduler)
    if scheduler is None and workers == 1:
        yield from (function(shared, task) for task in tasks)
        return
    job = pickle.dumps(partial(_run, __version__, function, shared))
    with _local(job, workers) if scheduler is None else _cluster(job, scheduler) as (submit, ahead):
        running: deque[Any] = deque()
        for task in tasks:
            running.append(submit(pickle.dumps(task)))
            while len(running) > ahead():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@dataclass(frozen=True)
class Workers:
    """For tasks that spend their time in compiled code, and so can share one process as threads."""

    count: int | None = None  # None: one for each core
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_workers(1 if self.count is None else self.count, self.scheduler)

    def map(self, function: Callable[[Shared, Task], Answer], shared: Shared, tasks: Iterable[Task]) -> list[Answer]:
        """As `ordered_map`."""
        from concurrent.futures import ThreadPoolExecutor

        if self.scheduler is not None or (count := self.count or _cores()) == 1:
            return list(ordered_map(function, shared, tasks, scheduler=self.scheduler))
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(partial(function, shared), tasks))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int, scheduler: str | None) -> None:
    if not 1 <= operator.index(workers) <= MOST_WORKERS:
        raise refusal("this is not a number of workers", f"Ask for 1 to {MOST_WORKERS}", value=str(workers))
    if scheduler is not None and workers != 1:
        raise refusal("a cluster has its own workers", "Give either workers or a scheduler", value=scheduler)
    if scheduler is not None and not scheduler.strip():
        raise refusal("the scheduler's address is blank", "Give the one that `dask scheduler` prints")


def _run(version: str, function: Callable[[Any, Any], Any], shared: Any, task: bytes) -> Any:
    if version != __version__:
        raise refusal(f"a worker has Feederwise {__version__}, and this is {version}", "Install the same on all")
    return function(shared, pickle.loads(task))


@contextmanager
def _local(job: bytes, workers: int) -> Iterator[_Pool]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
    # The job goes by file: starting a process hangs if it dies with much still to be read from its pipe.
    with tempfile.TemporaryDirectory(prefix="feederwise-") as folder:
        (file := Path(folder) / "job").write_bytes(job)
        # A fork is not safe beside threads. Ctrl-C ends each worker at once, and with no traceback.
        pool = ProcessPoolExecutor(workers, get_context("spawn"), _end_on_interrupt)
        try:
            yield partial(_submit, pool, file), lambda: 2 * workers
        except BrokenProcessPool:
            remedy = 'In a script, make the call under `if __name__ == "__main__":`. If memory ran out, use fewer'
            raise refusal("a worker process stopped", remedy) from None
        finally:
            pool.shutdown(cancel_futures=True)


def _submit(pool: Any, file: Path, task: bytes) -> Any:
    """A worker that this starts holds Ctrl-C back until it is ready, or its imports would end in a traceback."""
    _hold_ctrl_c(True)
    try:
        return pool.submit(_run_from_file, file, task)
    finally:
        _hold_ctrl_c(False)


def _end_on_interrupt() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _hold_ctrl_c(False)


def _hold_ctrl_c(is_held: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if is_held else signal.SIG_UNBLOCK, {signal.SIGINT})


def _run_from_file(file: Path, task: bytes) -> Any:
    return _job_in(file)(task)


@cache
def _job_in(file: Path) -> Any:
    return pickle.loads(file.read_bytes())


@contextmanager
def _cluster(job: bytes, address: str) -> Iterator[_Pool]:
    try:
        import dask
        import distributed
    except ImportError:
        raise refusal("a cluster needs Dask", "Install it: pip install 'feederwise[cluster]'") from None

    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise refusal(f"no Dask scheduler answers ({error})", remedy, value=address) from None
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_S)
        except TimeoutError:
            raise refusal("the cluster has no workers", f"Start some: dask worker {address}", value=address) from None
        # As a task, and not as scattered data, the job can be made again when the worker that holds it is lost.
        loaded = client.submit(pickle.loads, job, pure=False)
        try:
            yield (
                partial(client.submit, operator.call, loaded, pure=False),
                lambda: 2 * max(1, sum(client.nthreads().values())),
            )
        except ModuleNotFoundError as error:
            raise refusal(f"a worker lacks {error.name}", "Install Feederwise on all", value=address) from None
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            remedy = "See the logs of the scheduler and its workers, and run it again"
            raise refusal(f"the cluster gave up ({type(error).__name__})", remedy, value=address) from None
