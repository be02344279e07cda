"""Where the runs happen: in processes on this machine, or on a Dask cluster."""

import contextlib
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from typing import Any, TypeAlias, TypeVar

import loky

from cochannel.errors import CochannelError, InputError
from cochannel.experiments.jobs import Context, carry_out
from cochannel.experiments.model import Job, Row
from cochannel.systems import hold_ctrl_c, is_unix
from cochannel_agents.hashing import FIXED_HASHING

Item = TypeVar("Item")
Result = TypeVar("Result")
Finished: TypeAlias = Generator[tuple[Job, Row], None, None]
"""In the order in which they finish. Closing it ends those that are under way."""

DIED = "its worker process died, perhaps for want of memory"
CONNECT_TIMEOUT_S = 20
DASK_BACKLOG = 2_000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SAFE_PATH = "PYTHONSAFEPATH"
"""Keeps a starting worker from taking a `random.py` of the working directory for Python's."""


def cores() -> int:
    """Those that this process may use, within any limit on its container."""
    return int(loky.cpu_count())


class Died:
    """Stands for the result of work whose process died."""


class Pool(contextlib.AbstractContextManager["Pool"]):
    """Each worker has an executor to itself, so one that dies takes only its own work with it.

    With no workers, the work is done in this process.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._idle: list[Any] = []
        self._busy: set[Any] = set()

    def __exit__(self, *_: object) -> None:
        for executor in (*self._busy, *self._idle):
            executor.shutdown(kill_workers=bool(self._busy))

    def each(
        self, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result | Died]]:
        """In the order in which they finish. An item is taken only when a worker is free."""
        waiting = iter(items)
        if not self._workers:
            yield from ((item, work(item)) for item in waiting)
        running: dict[Future[Result], tuple[Item, Any]] = {}
        while True:
            for item in itertools.islice(waiting, self._workers - len(running)):
                future, executor = self._submit(work, item)
                running[future] = item, executor
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, executor = running.pop(future)
                died = isinstance(future.exception(), BrokenExecutor)
                self._busy.remove(executor)
                if died:
                    executor.shutdown()
                    self._check_that_workers_start()
                else:
                    self._idle.append(executor)
                yield item, Died() if died else future.result()

    def one(self, work: Callable[[Item], Result], item: Item) -> Result | Died:
        return next(self.each(work, [item]))[1]

    def _submit(self, work: Callable[[Item], Result], item: Item) -> tuple[Future[Result], Any]:
        executor = self._idle.pop() if self._idle else _executor()
        self._busy.add(executor)
        hold_ctrl_c(True)  # A worker that is still starting would print a traceback.
        try:
            return executor.submit(work, item), executor
        finally:
            hold_ctrl_c(False)

    def _check_that_workers_start(self) -> None:
        """A death is the fault of the work only if a worker lives through a task of nothing."""
        future, executor = self._submit(abs, 0)
        if future.exception():
            raise CochannelError("worker processes die as they start on this system")
        self._busy.remove(executor)
        self._idle.append(executor)


def on_this_machine(jobs: Iterable[Job], context: Context, workers: int) -> Finished:
    with Pool(workers) as pool:
        for job, row in pool.each(partial(carry_out, context=context), jobs):
            yield job, {"reason": DIED} if isinstance(row, Died) else row


def _executor() -> Any:
    variables = _ONE_THREAD | FIXED_HASHING | {_SAFE_PATH: "1"}
    return loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=variables)


def _serve(sweep: int) -> None:
    """Ctrl-C is for the sweep, or a run that it cut short would pass for a finished one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    hold_ctrl_c(False)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    os.environ.pop(_SAFE_PATH, None)

    def end_with_the_sweep() -> None:
        while os.getppid() == sweep:
            time.sleep(0.5)
        os._exit(1)

    if is_unix():  # On Windows the parent may be a launcher, and its id outlives it.
        threading.Thread(target=end_with_the_sweep, daemon=True).start()


@contextlib.contextmanager
def dask_client(address: str) -> Generator[Any, None, None]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'cochannel[dask]'") from None
    try:
        distributed.comm.resolve_address(address)  # A Client that fails on this hangs as it closes.
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError:
        raise InputError(f"--scheduler must look like tcp://HOST:8786, not {address!r}") from None
    except OSError:
        raise CochannelError(f"no Dask scheduler answered at {address}") from None
    with contextlib.closing(client):
        yield client


def on_dask(jobs: Iterable[Job], context: Context, client: Any) -> Finished:
    import distributed

    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    finishing = distributed.as_completed(loop=client.loop)

    def hand_out(count: int) -> None:
        for job in itertools.islice(waiting, count):
            future = client.submit(carry_out, job, context, pure=False)
            running[future] = job
            finishing.add(future)

    hand_out(DASK_BACKLOG)
    for future in finishing:
        try:
            row = future.result()
        except distributed.KilledWorker:
            row = {"reason": DIED}
        except Exception as error:
            cause = f"the Dask cluster failed: {error!r}"
            raise CochannelError(f"{cause}; the same command resumes the sweep") from None
        yield running.pop(future), row
        hand_out(1)
