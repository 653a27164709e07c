"""Where jobs are done: in local processes, or by the workers of a Dask scheduler.

Both take a pickled job and give a future of its outcome. A run that raises an error is an ordinary
outcome, a `Failure`. The future itself fails only if the worker died, most often for lack of
memory. Each worker uses one thread, since many runs at once scale better than threads within a run.
"""

import gc
import math
import os
import signal
import threading
import time
import uuid
import warnings
from concurrent.futures import BrokenExecutor, Future
from typing import Protocol

import loky

from matching import InputError
from scenarios.studies.jobs import VERSIONS, Failure, perform

_CONNECT_TIMEOUT_S = 10
_RESTART_S = 5  # Dask takes a moment to replace a worker that died
_WORKERS_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # Loky would take the routing tables that a worker keeps for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


Outcome = Future[bytes | Failure]


class NoWorkerWarning(UserWarning):
    """A study waits, since its scheduler has no worker."""


class WorkerPool(Protocol):
    """What a study needs of its workers. An outcome that raises means that one died."""

    def capacity(self) -> int:
        """How many jobs may be under way at once."""

    def warm_up(self, jobs: int) -> None:
        """Begin to get ready for at most so many jobs."""

    def submit(self, job: bytes) -> Outcome: ...

    def close(self) -> None:
        """Give up the jobs that are under way."""


class LocalPool:
    """Each process has an executor of its own, so that its death touches no other's job."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers or loky.cpu_count()
        self._latest: dict[loky.ProcessPoolExecutor, Outcome | None] = {}

    def capacity(self) -> int:
        return int(self._workers)

    def warm_up(self, jobs: int) -> None:
        for _ in range(min(jobs, self._workers)):
            self._new_executor().submit(int)

    def submit(self, job: bytes) -> Outcome:
        idle = (e for e, latest in self._latest.items() if latest is None or latest.done())
        executor = next(idle, None) or self._new_executor()
        try:
            outcome: Outcome = executor.submit(perform, job)
        except BrokenExecutor:
            del self._latest[executor]
            executor.shutdown()
            return self.submit(job)
        self._latest[executor] = outcome
        return outcome

    def close(self) -> None:
        for executor in self._latest:
            executor.shutdown(kill_workers=True)

    def _new_executor(self) -> loky.ProcessPoolExecutor:
        # Unlike the standard library's, it does not run the user's script again in each process.
        executor = loky.ProcessPoolExecutor(
            1, initializer=_follow, initargs=(os.getpid(),), env=_WORKERS_ENVIRONMENT
        )
        self._latest[executor] = None
        return executor


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the study's own process, and end when that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000)  # as the command does
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class DaskPool:
    """Under a cluster's queue workers come and go, so with none it says so and waits."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install it with: pip install "dask[distributed]"'
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r}: {error}. Give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._warn_at_s = 0.0

    def capacity(self) -> int:
        """Twice the threads, so that none waits for its next job."""
        try:
            if self._client.status == "running":
                return max(2, 2 * self._threads())
        except OSError:
            pass
        raise InputError(
            f"The Dask scheduler at {self._address} is gone. Finished runs are kept in the "
            "study's folder: start it, and the study, again."
        )

    def _threads(self) -> int:
        threads: int = sum(self._client.nthreads().values())
        if threads:
            self._warn_at_s = time.monotonic() + _RESTART_S
        elif time.monotonic() >= self._warn_at_s:
            self._warn_at_s = math.inf
            warnings.warn(
                f"Waiting for a worker to join {self._address}: it has none at "
                f"{time.strftime('%H:%M:%S')}. Start one with `dask worker`, or stop with Ctrl-C.",
                NoWorkerWarning,
                stacklevel=1,
            )
        return threads

    def warm_up(self, jobs: int) -> None:
        self.capacity()

    def submit(self, job: bytes) -> Outcome:
        with warnings.catch_warnings():
            # Scattered data, which Dask advises instead, would be lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            outcome: Outcome = self._executor.submit(_perform_afar, job, uuid.uuid4().hex, VERSIONS)
        return outcome

    def close(self) -> None:
        self._client.close()


def _perform_afar(job: bytes, name: str, versions: dict[str, str]) -> bytes | Failure:
    """Do a job on a Dask worker, unless its libraries differ or the job has killed another."""
    from distributed import Event

    if others := [
        f"{library} {VERSIONS.get(library)}, not {wanted}"
        for library, wanted in versions.items()
        if VERSIONS.get(library) != wanted
    ]:
        return Failure(
            f"The worker has {'; '.join(others)}. Results may depend on these, so install the same "
            "versions everywhere, and restart the workers."
        )
    # Dask hands a dead worker's job to one worker after another, and it may kill them all.
    under_way = Event(f"ridebid-{name}")
    try:
        if under_way.is_set():
            raise ChildProcessError("The worker that began this run is gone.")
        under_way.set()
        return perform(job)
    finally:
        under_way.clear()
