"""Running batches on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from des.replicates.cache import model_version
from des.replicates.workers import Done, Task, WorkerError
from des.settings.errors import ScenarioError

_CONNECT_SECONDS = 10
SECONDS_WITHOUT_WORKERS = 60.0
_IN_FLIGHT = 512


def run_on_cluster(run: Callable[[Task], Done], batches: Sequence[Task], address: str) -> Generator[Done, None, None]:
    """Run batches on Dask, and yield their results in order. A lost worker's batches go to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ScenarioError('A scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as failure:
        raise WorkerError(f"No Dask scheduler answers at {address}. Start one with `dask scheduler`.") from failure
    with client:
        submitted = (client.submit(_run_if_same_model, run, batch, model_version(), pure=False) for batch in batches)
        waiting = deque(islice(submitted, _IN_FLIGHT))
        try:
            while waiting:
                yield _wait_for(waiting.popleft(), client, address)
                waiting.extend(islice(submitted, 1))
        except KilledWorker as failure:
            raise WorkerError("One batch has ended several Dask workers, perhaps for lack of memory.") from failure
        except (CancelledError, OSError) as failure:
            raise WorkerError(f"The Dask scheduler at {address} was lost. Finished work is kept.") from failure


def _wait_for(future: Any, client: Any, address: str) -> Any:
    last_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            if client.status != "running":
                raise ConnectionError from None
            if client.sync(client.scheduler.ncores, callback_timeout=SECONDS_WITHOUT_WORKERS):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > SECONDS_WITHOUT_WORKERS:
                raise WorkerError(
                    f"The Dask scheduler at {address} has had no workers for {SECONDS_WITHOUT_WORKERS:g} seconds. "
                    "Start some with `dask worker`. Finished work is kept."
                ) from None


def _run_if_same_model(run: Callable[[Task], Done], batch: Task, expected: str) -> Done:
    if model_version() != expected:
        raise WorkerError("A Dask worker has another version of Homeroom, SciPy or SimPy. Install the same on all.")
    return run(batch)
