"""Where the runs happen: in processes on this machine, or on a Dask cluster."""

import contextlib
import itertools
import os
import signal
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, TypeAlias

import loky

from cochannel.errors import CochannelError, InputError
from cochannel.experiments.jobs import Context, carry_out
from cochannel.experiments.model import Job, Row

Finished: TypeAlias = Generator[tuple[Job, Row], None, None]
"""In the order in which they finish. Closing it ends those that are under way."""

DIED = "its worker process died, perhaps for want of memory"
CONNECT_TIMEOUT_S = 20
DASK_BACKLOG = 2_000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, within any limit on its container."""
    return int(loky.cpu_count())


def on_this_machine(jobs: Iterable[Job], context: Context, workers: int) -> Finished:
    """Each worker has an executor to itself, so one that dies takes only its own run with it."""
    waiting = iter(jobs)
    running: dict[Future[Row], tuple[Job, Any]] = {}
    executors = []

    def hand_out(executor: Any = None) -> None:
        if (job := next(waiting, None)) is None:
            return
        if executor is None:
            executor = loky.ProcessPoolExecutor(
                1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            executors.append(executor)
        running[executor.submit(carry_out, job, context)] = job, executor

    try:
        for _ in range(workers):
            hand_out()
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, executor = running.pop(future)
                try:
                    row = future.result()
                except BrokenExecutor:
                    row, executor = {"reason": DIED}, None
                yield job, row
                hand_out(executor)
    finally:
        for executor in executors:
            executor.shutdown(kill_workers=bool(running))


def _serve(sweep: int) -> None:
    """Ctrl-C is for the sweep, or a run that it cut short would pass for a finished one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    def end_with_the_sweep() -> None:
        while os.getppid() == sweep:
            time.sleep(0.5)
        os._exit(1)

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
