"""Doing many tasks, such as the runs of a sweep: in this process, in local ones, or on Dask.

All three are a `concurrent.futures.Executor`, so that one code path serves them and their results
are the same. `workers` opens the one that the user asked for, and `run_all` gives it the tasks. A
task that fails is handed back as its error, so that it does not lose the others.
"""

import contextlib
import functools
import multiprocessing
import pickle
import signal
import sys
import types
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from typing import TYPE_CHECKING, Any, TypeVar

import cloudpickle

from simulation.checks import InputError, argument, interrupts_deferred, whole
from simulation.threads import thread_count, using_threads

if TYPE_CHECKING:
    from distributed import Client

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_ON_WINDOWS = 61  # Windows cannot wait for more processes at once.


@contextlib.contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    """Open so many local processes, or the Dask cluster at an address. One job needs neither."""
    jobs = argument("jobs", jobs, whole(1, 512))
    if scheduler and jobs > 1:
        raise InputError("jobs and scheduler: give one of them; a cluster has its own workers")
    if scheduler:
        with _connect(scheduler) as client:
            yield _Cluster(client)
    elif jobs > 1:
        not_ours = set(multiprocessing.active_children())
        pool = _Processes(min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs)
        try:
            yield pool
        except BaseException:
            # After an error or Ctrl-C, nobody wants to wait for the tasks that are under way.
            for process in set(multiprocessing.active_children()) - not_ours:
                process.kill()
            raise
        finally:
            pool.shutdown()
    else:
        yield _ThisProcess()


def run_all(
    executor: Executor,
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    on_done: Callable[[Task], object] | None = None,
) -> list[Result | BaseException]:
    """Each task's result, or what went wrong with it, in the order of the tasks."""
    # The workers share the cores. Dask already gives its workers a task for each of their threads.
    if isinstance(executor, _Processes):
        _check_sendable((work, tasks))
        work = functools.partial(_with_threads, max(thread_count() // executor.jobs, 1), work)
    elif isinstance(executor, _Cluster):
        work = functools.partial(_with_threads, 1, work)

    def submit(task: Task) -> Future[Result]:
        try:
            future = executor.submit(work, task)
        except RuntimeError as error:  # A pool that has lost a process takes no more tasks.
            future = Future()
            future.set_exception(error)
        if on_done:
            future.add_done_callback(lambda _: on_done(task))
        return future

    futures = [submit(task) for task in tasks]

    # The tasks of a scheduler that has gone away never finish, so look for it now and then.
    lost = None
    while not lost and not all(future.done() for future in futures):
        wait(futures, timeout=0.5)
        if isinstance(executor, _Cluster):
            lost = executor.lost()
    return [_outcome(future, lost) for future in futures]


def describe(error: BaseException) -> str:
    """A task's error on one line, for a cell of a table."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def _outcome(future: Future[Result], lost: RuntimeError | None) -> Result | BaseException:
    if future.done() and not future.cancelled():
        return future.exception() or future.result()
    return lost or RuntimeError("the scheduler cancelled the work, or went away")


def _with_threads(threads: int, work: Callable[[Task], Result], task: Task) -> Result:
    with using_threads(threads):
        return work(task)


class _ThisProcess(Executor):
    """Does each task at once, as it is submitted."""

    def submit(
        self, fn: Callable[..., Result], /, *args: object, **kwargs: object
    ) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Processes(ProcessPoolExecutor):
    """Local processes that ignore Ctrl-C. It reaches them all, but only this one should answer."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, multiprocessing.get_context("spawn"), _ignore_interrupts)
        self.jobs = jobs

    def submit(
        self, fn: Callable[..., Result], /, *args: object, **kwargs: object
    ) -> Future[Result]:
        # Pickle sends only the name of a class, and cloudpickle all of one made in a notebook.
        call = cloudpickle.dumps(functools.partial(fn, *args, **kwargs))
        with _quiet_start():
            return super().submit(_call, call)


def _call(pickled: bytes) -> Any:
    try:
        return pickle.loads(pickled)()
    except Exception as error:
        if type(error).__module__ == "__main__":  # Pickle could not send its class back.
            raise RuntimeError(describe(error)) from error
        raise


@contextlib.contextmanager
def _quiet_start() -> Iterator[None]:
    """Keep a process that starts now from running the user's script again, and from Ctrl-C."""
    with interrupts_deferred(), contextlib.ExitStack() as afterwards:
        afterwards.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = types.ModuleType("__main__")
        if hasattr(signal, "pthread_sigmask"):  # A process inherits the mask. Windows has none.
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            afterwards.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class _Cluster(Executor):
    """A Dask cluster, which takes no more tasks once its scheduler has gone away."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._executor: Executor = client.get_executor(pure=False)
        self._address = client.scheduler.address

    def submit(
        self, fn: Callable[..., Result], /, *args: object, **kwargs: object
    ) -> Future[Result]:
        if lost := self.lost():
            raise lost
        return self._executor.submit(fn, *args, **kwargs)

    def lost(self) -> RuntimeError | None:
        """The error to report if the scheduler has gone away."""
        if self._client.status == "running":
            return None
        return RuntimeError(f"the scheduler at {self._address} went away")


def _check_sendable(work: object) -> None:
    try:
        cloudpickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"jobs: the work cannot be sent to other processes ({error}); "
            "keep open files and the like out of your functions and rules, or use one job"
        ) from None


def _connect(address: str) -> "Client":
    """A client of the scheduler at this address, once that has at least one worker."""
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
