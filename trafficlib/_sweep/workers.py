"""Hand batches of runs to threads, processes or a cluster."""

import concurrent.futures as futures
import itertools
import threading
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numba

from .. import _checks
from .._checks import Array
from .._simulate.stepper import Stepper
from .summary import summarise


def summaries(
    batches: Iterator[Any], point: Callable[[int], Stepper], executor: Any
) -> Generator[tuple[Any, Array], None, None]:
    """Yield each batch's summaries as they arrive, with a bounded number of batches under way."""
    pending: dict[futures.Future, Any] = {}
    stop, window = None, 512
    if executor is None:
        # Threads are enough, since the kernels release the GIL.
        threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        executor, stop, window = futures.ThreadPoolExecutor(threads), threading.Event(), 2 * threads
    elif hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    _checks.instance("executor", executor, futures.Executor, "an Executor or a Dask client")
    try:
        while True:
            for indices in itertools.islice(batches, window - len(pending)):
                pending[executor.submit(summarise, [*map(point, indices)], stop)] = indices
            if not pending:
                return
            futures.wait(pending, 0.25, futures.FIRST_COMPLETED)
            finished = [future for future in pending if future.done()]
            for future in sorted(finished, key=_failed):  # keep every result before an error
                yield pending.pop(future), future.result()
    except futures.CancelledError as error:
        raise futures.CancelledError(
            "the executor was closed or cancelled the sweep: run it again with an open one, and "
            "with checkpoint= to keep what is finished"
        ) from error
    finally:
        for future in pending:
            future.cancel()
        if stop:
            stop.set()
            executor.shutdown()


def _failed(future: futures.Future) -> bool:
    return future.cancelled() or future.exception() is not None
