"""What every solver shares: when to record, how long to stay in a kernel, what to say of a run."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._checks import Array
from .._symbolic.parameters import Model
from .._version import __version__

FRAMES = 301
_BURST = 5_000_000  # cell updates between two chances to notice Ctrl-C


def whole_steps(t_end: float, dt: float, cells: int, start: float = 0.0) -> tuple[int, float]:
    """How many steps fit between ``start`` and ``t_end``, and the time left over."""
    t_end = _checks.number("t_end", t_end, above=0)
    dt = _checks.number("dt", dt, above=0)
    _checks.work((t_end - start) / dt * cells)
    whole = math.floor((t_end * (1 + 1e-13) - start) / dt)
    left = t_end - start - whole * dt
    return whole, left if left > 1e-12 * t_end else 0.0


def schedule(
    t_end: float,
    dt: float,
    frames: int,
    record_from: float,
    cells: int,
    fields: int = 2,
    start: float = 0.0,
) -> tuple[list[int], Array, float]:
    """Plan a run from the time ``start`` as ``(steps, times, remainder)``.

    Frame ``i`` is recorded after ``steps[i]`` whole steps, at ``times[i]``. If ``dt`` does not
    divide ``t_end``, the last frame comes one shorter step of length ``remainder`` later.
    """
    if start and _checks.number("t_end", t_end) <= start:
        raise ValueError(
            f"t_end must be greater than {start:g}, the time at which initial ends, got {t_end:g}: "
            "the clock of a continued run goes on"
        )
    whole, remainder = whole_steps(t_end, dt, cells, start)
    record_from = _checks.number("record_from", record_from, minimum=0, maximum=t_end)
    frames = _checks.count("frames", frames)
    last = whole + (remainder > 0)
    first = min(math.ceil(max(record_from * (1 - 1e-13) - start, 0) / dt), last)
    frames = min(frames, last - first + 1)
    _checks.size("the result", float(frames) * cells * fields, "lower frames or shorten the road")
    steps = np.rint(np.linspace(last, first, frames)[::-1]).astype(np.int64)
    times = _tidy(start + steps * float(dt))
    times[-1] = t_end
    return np.minimum(steps, whole).tolist(), times, remainder


def _tidy(times: Array) -> Array:
    """Undo the rounding of products such as 100 × 0.07, so that ``sel(time=7)`` finds its frame."""
    scale = 10.0 ** (11 - math.ceil(math.log10(min(max(times[-1], 1e-10), 1e11))))
    short = np.rint(times * scale) / scale
    return np.where(np.abs(short - times) <= 1e-15 * times, short, times)


def history_of(run: xr.Dataset, model: Model, *names: str) -> xr.Dataset:
    """A run that is to be continued, with a time axis even if it is a single frame."""
    if missing := [name for name in ("time", *names) if name not in run.variables]:
        raise ValueError(
            f"initial has no {missing[0]}, so it cannot be continued: pass a whole result of "
            f"simulate for this kind of model ({type(model).__name__}) and road, or an array"
        )
    run = run if "time" in run.dims else run.expand_dims("time")
    if not run.sizes["time"]:
        raise ValueError("initial has no frames: pass a run with at least one")
    _checks.number("the last time of initial", run.time[-1], minimum=0)
    return run.transpose("time", ...)


def bursts(steps: int, cells: int) -> Iterator[int]:
    """Split ``steps`` into stretches short enough for Ctrl-C to be felt between them."""
    longest = max(1, _BURST // cells)
    for done in range(0, steps, longest):
        yield min(longest, steps - done)


def marched(
    march: Callable[[int, float, float], None],
    steps: list[int],
    dt: float,
    remainder: float,
    began: float,
) -> Iterator[int]:
    """Yield each frame's index once ``march(count, step, start)`` has brought the run to it."""
    for frame, (before, now) in enumerate(zip([0, *steps], steps, strict=False)):
        march(now - before, dt, began + before * dt)
        if remainder and frame == len(steps) - 1:
            march(1, remainder, began + now * dt)
        yield frame


def provenance(model: Model, swept: Collection[str] = (), **settings: Any) -> dict[str, Any]:
    """A result's ``attrs``, in the types that NetCDF stores. Leaves out what is unset or swept."""
    about = {"model": type(model).__name__, **settings, "trafficlib_version": __version__}
    for name, value in model.parameters.items():
        if name in swept:
            continue
        if isinstance(value, tuple):  # NetCDF would unwrap a list of one
            value = list(value) if len(value) > 1 else value[0]
        key = f"parameter_{name}" if name in about else name
        about[key] = int(value) if isinstance(value, bool) else value
    return {name: value for name, value in about.items() if value is not None}
