"""Many runs, through one code path: in this process, in local ones, or on a Dask cluster."""

import contextlib
import functools
import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from typing import Any, TypeVar

from simulation.checks import InputError, argument, interrupts_deferred, whole
from simulation.threads import thread_count, using_threads

Task = TypeVar("Task")
Result = TypeVar("Result")


class _InPlace(Executor):
    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Processes(ProcessPoolExecutor):
    """Ctrl-C reaches all the processes of a terminal, but only this one should answer it."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, multiprocessing.get_context("spawn"), _ignore_interrupts)
        self.jobs = jobs

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        if not hasattr(signal, "pthread_sigmask"):  # Windows
            return super().submit(fn, *args, **kwargs)
        with interrupts_deferred():  # a new process inherits the mask, and so starts undisturbed
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                return super().submit(fn, *args, **kwargs)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Cluster(Executor):
    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._address = client.scheduler.address

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        if lost := self.lost():
            raise lost
        return self._executor.submit(fn, *args, **kwargs)  # type: ignore[no-any-return]

    def lost(self) -> RuntimeError | None:
        gone = self._client.status != "running"
        return RuntimeError(f"the scheduler at {self._address} went away") if gone else None


@contextlib.contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    jobs = argument("jobs", jobs, whole(1, 512))
    if scheduler and jobs > 1:
        raise InputError("jobs and scheduler: give one of them; a cluster has its own workers")
    if scheduler:
        with _connect(scheduler) as client:
            yield _Cluster(client)
    elif jobs > 1:
        others = set(multiprocessing.active_children())
        pool = _Processes(jobs)
        try:
            yield pool
        except BaseException:  # no waiting for the runs in hand
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise
        finally:
            pool.shutdown()
    else:
        yield _InPlace()


def run_all(
    executor: Executor,
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    on_done: Callable[[Task], object] | None = None,
) -> list[Result | BaseException]:
    """Each task's result, or what went wrong with it, in the order of the tasks."""
    if isinstance(executor, _Processes):
        _check_sendable(work)
        work = functools.partial(_with_threads, max(thread_count() // executor.jobs, 1), work)
    elif isinstance(executor, _Cluster):  # whose workers are given a task for each thread
        work = functools.partial(_with_threads, 1, work)
    futures = []
    for task in tasks:
        try:
            future = executor.submit(work, task)
        except RuntimeError as error:  # a pool that has lost a process takes no more
            future = Future()
            future.set_exception(error)
        if on_done:
            future.add_done_callback(lambda _, task=task: on_done(task))  # type: ignore[misc]
        futures.append(future)
    lost = None
    while not (lost or all(future.done() for future in futures)):
        wait(futures, timeout=0.5)
        lost = executor.lost() if isinstance(executor, _Cluster) else None
    return [
        (future.exception() or future.result())
        if future.done() and not future.cancelled()
        else lost or RuntimeError("the scheduler cancelled the work, or went away")
        for future in futures
    ]


def _with_threads(threads: int, work: Callable[[Task], Result], task: Task) -> Result:
    with using_threads(threads):
        return work(task)


def describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def _check_sendable(work: object) -> None:
    try:
        pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"jobs: the work cannot be sent to other processes ({error}); "
            "define functions and classes at the top of a module, or use one job"
        ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler: needs Dask; in the creditlanes folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler = {address!r}: cannot connect ({error}); start `dask scheduler` there"
        ) from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise InputError(
            f"scheduler = {address!r}: has no workers; start `dask worker {address}`"
        ) from None
    return client
