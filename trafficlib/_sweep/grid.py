"""Run a model at every point of a grid of parameters."""

import concurrent.futures as futures
import contextlib
import itertools
import math
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any

import numba
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._simulate.frames import provenance, whole_steps
from .._simulate.lattice import starting_density
from .._simulate.stepper import Stepper
from .._symbolic.model import RING, LatticeModel, time_step
from .._symbolic.parameters import Parameter, field_name
from ..models._junction import Junction
from . import checkpoint as disk
from .summary import SUMMARIES, summarise

MAX_POINTS = 1_000_000
_BATCH = 50_000_000  # site-steps per task: long enough to hide the cost of handing it over
_SAVE_EVERY = 5.0  # seconds


def sweep(
    model: LatticeModel | Junction,
    grid: Mapping[str, Any],
    *,
    t_end: float,
    dt: float | None = None,
    scheme: str = "euler",
    initial: ArrayLike | Callable[[Any], ArrayLike] | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run ``model`` at every combination of the values in ``grid``, on all cores.

    ``grid`` maps parameter names, or ``"dt"``, to lists of values. ``initial`` is one array for all
    points or a function of each point's model, by default :func:`kick`. ``executor`` is any
    ``concurrent.futures.Executor`` or a Dask client. With ``checkpoint``, progress is saved to that
    file, and the same call later resumes from it.

    The result holds, over the grid: ``amplitude``, half the range of the final density;
    ``mean_flux`` and ``wave_speed`` (of the strongest mode, in sites per unit time) over the last
    quarter of the run; ``trend``, the factor by which the disturbance changed in that quarter; and
    ``diverged`` with ``diverged_at``. A diverged point's summaries are NaN, as are the wave speed
    and trend of uniform flow.
    """
    _checks.instance("model", model, (LatticeModel, Junction), RING)
    _checks.instance("progress", progress, bool, "True or False")
    axes = _axes(model, grid)
    shape = tuple(map(len, axes.values()))

    def point(index: int) -> tuple[Stepper, int]:
        where = np.unravel_index(index, shape)
        changes = {name: values[i] for (name, values), i in zip(axes.items(), where, strict=True)}
        step = dt if "dt" in model._specs else changes.pop("dt", dt)
        local = model.replace(**changes)
        step = time_step(local, step, scheme)
        start = _checks.array("initial", initial(local)) if callable(initial) else initial
        density = starting_density(local, start)
        steps, remainder = whole_steps(t_end, step, len(density))
        return Stepper(local, step, scheme, density, remainder=remainder), steps

    points = math.prod(shape)
    ends = [point(0), point(points - 1)]
    cost = max(1, *(stepper.cost * steps for stepper, steps in ends))
    if executor is None:
        _checks.work(cost * points, "lower t_end, thin the grid, or pass a cluster as executor")

    table, done = np.full((len(SUMMARIES), points), np.nan), np.zeros(points, dtype=bool)
    columns = {**dict(zip(SUMMARIES, table, strict=True)), "done": done}
    swept = {field_name(name) for name in axes}
    step = None if dt is None or "dt" in swept - model._specs.keys() else ends[0][0].dt
    settings = provenance(
        model, swept, scheme=str(scheme), dt=step, t_end=float(t_end), sites=ends[0][0].sites
    )
    result = xr.Dataset(
        {name: ([*axes], column.reshape(shape)) for name, column in columns.items()},
        {
            name: [str(v) if type(v) is tuple else v for v in values]
            for name, values in axes.items()
        },
        settings,
    )
    path = None
    if checkpoint is not None:
        _checks.instance("checkpoint", checkpoint, (str, os.PathLike), "a file's path")
        path = Path(checkpoint)
        # A few steps at two corners fingerprint the flux law and the start, in any release.
        probe = summarise([(stepper, 20) for stepper, _ in ends], None)
        result.attrs[disk.PROBE] = probe[:, :2].ravel()
        disk.resume(path, result)
        disk.save(path, result)

    todo = np.flatnonzero(~done)
    size = max(1, min(_BATCH // cost, len(todo) // 32, 100_000 // ends[0][0].sites))
    batches = (todo[start : start + size] for start in range(0, len(todo), size))
    saved = time.monotonic()
    from tqdm.auto import tqdm

    with (
        tqdm(total=points, initial=points - len(todo), unit="run", disable=not progress) as bar,
        contextlib.closing(_results(batches, point, executor)) as results,
    ):
        try:
            for indices, rows in results:
                table[:, indices], done[indices] = rows.T, True
                bar.update(len(indices))
                if path and time.monotonic() - saved > _SAVE_EVERY:
                    disk.save(path, result)
                    saved = time.monotonic()
        finally:
            if path:
                disk.save(path, result)
    result.attrs.pop(disk.PROBE, None)
    return result.drop_vars("done").assign(diverged=result.diverged_at.notnull())


def _axes(model: LatticeModel | Junction, grid: Mapping[str, Any]) -> dict[str, list]:
    """The grid's values, each checked before anything runs."""
    _checks.instance("grid", grid, Mapping, 'a dict such as {"a": [1.5, 2.0]}')
    for name, values in grid.items():
        _checks.choice("a key of grid", field_name(name), [*model._specs, "dt"])
        if name in (*SUMMARIES, "diverged", "done"):
            raise ValueError(f"grid cannot hold {name}, which names a result: rename the parameter")
        if isinstance(values, str) or not isinstance(values, Sized) or not np.iterable(values):
            raise TypeError(f"grid[{name!r}] must be a list of values, got {values!r}")
    points = math.prod(map(_checks.length, grid.values())) if grid else 0
    if not 1 <= points <= MAX_POINTS:
        raise ValueError(f"grid must have from 1 to {MAX_POINTS:,} points, got {points:,}")
    step = Parameter(1.0, above=0)
    return {
        name: [model._specs.get(field_name(name), step).check(name, value) for value in values]
        for name, values in grid.items()
    }


def _results(
    batches: Iterator[Any], point: Callable[[int], tuple[Stepper, int]], executor: Any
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
            for future in futures.wait(pending, 0.25, futures.FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()
        if stop:
            stop.set()
            executor.shutdown()
