"""Where runs are done: in this process, on local cores, or on a Dask cluster."""

import signal
import threading
import time
import warnings
from asyncio import CancelledError
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle

from leo_agents.interrupts import deferring_interrupts
from leo_agents.pipes import outliving_readers
from leo_agents.running.isolation import give_dask_its_own_random
from leo_agents.running.request import Outcome, RunRequest, perform
from leo_agents.user_code import pickled
from leo_gym import LeoGymError, LeoGymWarning

Finished = Generator[tuple[RunRequest, Outcome], None, None]

_ATTEMPTS = 2
_IDLE_EXIT_S = 20  # ends the workers of a parent that was killed
_CONNECT_S = 10
_WORKER_WAIT_S = 60
_POLL_S = 0.2
_GO_ON = "Runs that finished are kept in --out, and the same command goes on from them."
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ONE_RUN = threading.Lock()  # the threads of a Dask worker share warnings, global generators and users' modules


def execute(requests: Sequence[RunRequest], workers: int | None, scheduler: str | None) -> Finished:
    """Yield each request with its outcome as it finishes. Those that cannot be copied run in this process."""
    here = requests
    if scheduler is not None or workers != 1:
        setups = {_setup_ids(one): (one.policy, one.options, one.registrations) for one in requests}
        bound = {ids for ids, setup in setups.items() if pickled(setup) is None}
        here = [one for one in requests if _setup_ids(one) in bound]
        away = [one for one in requests if _setup_ids(one) not in bound]
        yield from _on_cores(away, workers) if scheduler is None else _on_cluster(away, scheduler)
    for request in here:
        yield request, perform(request)


def _setup_ids(request: RunRequest) -> tuple[int, int]:
    """The requests of one policy share these objects, so only one of them need be tried."""
    return id(request.policy), id(request.options)


def _perform_packed(packed: bytes) -> Outcome | None:
    """Return None if the run raised KeyboardInterrupt, which would end a Dask worker."""
    with _ONE_RUN, outliving_readers(), suppress(KeyboardInterrupt):
        give_dask_its_own_random()
        request = cloudpickle.loads(packed)
        if request.registrations:
            request.registrations.install()
        return perform(request)
    return None


def _unpacked(outcome: Outcome | None) -> Outcome:
    if outcome is None:
        raise KeyboardInterrupt
    return outcome


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _starting_a_worker() -> Iterator[None]:
    """Hold Ctrl-C back: a half-started worker cannot be ended, and one that still imports prints a traceback."""
    with deferring_interrupts(), ExitStack() as afterwards:
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # starting it later would lift the mask, which the worker inherits
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            afterwards.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _on_cores(requests: Sequence[RunRequest], workers: int | None) -> Finished:
    """Give each worker a pool of its own: a request that kills its process then takes no other request with it."""
    import loky

    def new_pool() -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(1, timeout=_IDLE_EXIT_S, initializer=_ignore_interrupts, env=_ONE_THREAD)

    waiting = deque((request, 1) for request in requests)
    pools = [new_pool() for _ in range(min(workers or loky.cpu_count(), len(requests)))]
    running: dict[Future[Outcome | None], tuple[int, RunRequest, int]] = {}
    try:
        while waiting or running:
            for lane in list(set(range(len(pools))) - {lane for lane, _, _ in running.values()})[: len(waiting)]:
                request, attempt = waiting.popleft()
                with _starting_a_worker():
                    running[pools[lane].submit(_perform_packed, cloudpickle.dumps(request))] = lane, request, attempt
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, request, attempt = running.pop(future)
                if future.exception() is None:
                    yield request, _unpacked(future.result())
                    continue
                pools[lane].shutdown(kill_workers=True)
                pools[lane] = new_pool()
                if attempt < _ATTEMPTS:
                    waiting.append((request, attempt + 1))
                else:
                    yield request, _lost(future.exception())
    finally:
        with deferring_interrupts():
            for pool in pools:
                pool.shutdown(kill_workers=True)


def _on_cluster(requests: Sequence[RunRequest], address: str) -> Finished:
    try:
        from distributed import Client
    except ImportError:
        raise LeoGymError('--scheduler needs Dask. In the leo-gym folder, run: pip install ".[cluster]"') from None
    if not requests:
        return
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LeoGymError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_S)
        except TimeoutError:
            raise LeoGymError(f"the Dask scheduler at {address} has no workers") from None
        futures = {
            client.submit(_perform_packed, cloudpickle.dumps(request), pure=False): request for request in requests
        }
        for future in _as_completed(client, list(futures), address):
            try:
                outcome = future.result(timeout=_WORKER_WAIT_S)
            except (Exception, CancelledError) as error:
                outcome = _lost(error)
            yield futures[future], _unpacked(outcome)


def _as_completed(client: Any, futures: list[Any], address: str) -> Iterator[Any]:
    """Dask waits for ever for a worker. Say so when none is left, and give up if none comes."""
    from distributed import as_completed

    finished, staffed_at, told = as_completed(futures, loop=client.loop), time.monotonic(), False
    while not finished.is_empty():
        if finished.has_ready():
            yield from finished.next_batch()
            continue
        time.sleep(_POLL_S)
        try:
            workers = client.nthreads()
        except (OSError, RuntimeError) as error:
            raise LeoGymError(f"lost the Dask scheduler at {address} ({error}). {_GO_ON}") from None
        if workers:
            staffed_at, told = time.monotonic(), False
        elif time.monotonic() > staffed_at + _WORKER_WAIT_S:
            raise LeoGymError(f"the Dask scheduler at {address} has had no workers for {_WORKER_WAIT_S} s. {_GO_ON}")
        elif not told:
            told, message = True, f"the Dask cluster has lost its last worker; waiting {_WORKER_WAIT_S} s for another"
            warnings.warn(message, LeoGymWarning, stacklevel=2)


def _lost(error: object) -> str:
    return f"the worker was lost or could not start the run ({type(error).__name__}: {error!s:.200})"
