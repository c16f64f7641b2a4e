"""Many runs, through one code path: in this process, in local ones, or on a Dask cluster."""

import contextlib
import multiprocessing
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from typing import Any, TypeVar

from simulation.checks import InputError, argument, whole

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


@contextlib.contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    jobs = argument("jobs", jobs, whole(1, 512))
    if scheduler and jobs > 1:
        raise InputError("jobs and scheduler: give one of them; a cluster has its own workers")
    if scheduler:
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False)
    elif jobs > 1:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield _InPlace()


def run_all(
    executor: Executor,
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    on_done: Callable[[Task], object] | None = None,
) -> list[Result | BaseException]:
    """Each task's result, or what went wrong with it, in the order of the tasks."""
    if isinstance(executor, ProcessPoolExecutor):
        _check_sendable(work)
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
    wait(futures)
    return [future.exception() or future.result() for future in futures]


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
