"""Running batches on this machine's cores."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pickle import PicklingError
from typing import Any, TypeVar

from des.settings.errors import ScenarioError

Task = TypeVar("Task")
Done = TypeVar("Done")


_has_started = threading.Event()


def core_count() -> int:
    """Count the cores that this process may use."""
    from joblib import cpu_count

    return int(cpu_count())


def workers_have_started() -> bool:
    """Tell whether joblib still has workers from an earlier call."""
    return _has_started.is_set()


class WorkerError(RuntimeError):
    """The processes that run replicates failed, or cannot be reached."""


def run_locally(run: Callable[[Task], Done], batches: Sequence[Task], workers: int) -> Generator[Done, None, None]:
    """Run batches on this machine, and yield their results in order. Closing the generator ends the workers."""
    if workers == 1:
        yield from map(run, batches)
        return
    from joblib import delayed

    # A worker that died while idle may come to light only now. Until a result is in, new workers get one more try.
    for may_retry in (True, False):
        try:
            with _sent_to_workers((delayed(run)(batch) for batch in batches), workers) as finished:
                for results in finished:
                    may_retry = False
                    yield results
            return
        except WorkerError:
            if not may_retry:
                raise


@contextmanager
def _sent_to_workers(calls: Iterable[Any], workers: int) -> Iterator[Iterator[Any]]:
    from joblib import Parallel

    # joblib starts fresh processes on every system, needs no `__main__` guard, and can send a user's own policy.
    pool = Parallel(workers, return_as="generator", batch_size=1, initializer=_attach, initargs=(os.getpid(),))
    finished = None
    try:
        with _interrupts_ignored():
            finished = pool(calls)
        _has_started.set()
        yield finished
    except BrokenExecutor as failure:
        raise WorkerError(
            "A worker process ended unexpectedly, perhaps for lack of memory. Finished work is kept: run the command "
            "again, with fewer jobs if need be."
        ) from failure
    except PicklingError as failure:
        raise ScenarioError(
            "A policy or rule holds something that cannot be sent to a worker, such as an open file. Use jobs=1."
        ) from failure
    finally:
        if finished is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                finished.close()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """New processes inherit this, so Ctrl-C cannot catch a worker while it is still starting."""
    before = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if before is not None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)


def _attach(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_when_orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher may stand between the two, and there is no new parent to notice.
    if os.name == "posix":
        threading.Thread(target=leave_when_orphaned, daemon=True).start()
