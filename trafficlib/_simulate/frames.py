"""What every solver shares: when to record, how long to stay in a kernel, what to say of a run."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._symbolic.parameters import Model
from .._version import __version__

FRAMES = 301
_BURST = 5_000_000  # cell updates between two chances to notice Ctrl-C


def whole_steps(t_end: float, dt: float, cells: int) -> tuple[int, float]:
    """How many steps fit into ``t_end``, and the time left over."""
    t_end = _checks.number("t_end", t_end, above=0)
    dt = _checks.number("dt", dt, above=0)
    _checks.work(t_end / dt * cells)
    whole = math.floor(t_end / dt * (1 + 1e-13))
    return whole, t_end - whole * dt if t_end - whole * dt > 1e-12 * t_end else 0.0


def schedule(
    t_end: float, dt: float, frames: int, record_from: float, cells: int, fields: int = 2
) -> tuple[list[int], Array, float]:
    """Plan a run as ``(steps, times, remainder)``.

    Frame ``i`` is recorded after ``steps[i]`` whole steps, at ``times[i]``. If ``dt`` does not
    divide ``t_end``, the last frame comes one shorter step of length ``remainder`` later.
    """
    whole, remainder = whole_steps(t_end, dt, cells)
    record_from = _checks.number("record_from", record_from, minimum=0, maximum=t_end)
    frames = _checks.count("frames", frames)
    last = whole + (remainder > 0)
    first = min(math.ceil(record_from / dt * (1 - 1e-13)), last)
    frames = min(frames, last - first + 1)
    _checks.size("the result", float(frames) * cells * fields, "lower frames or shorten the road")
    steps = np.rint(np.linspace(last, first, frames)[::-1]).astype(np.int64)
    times = steps.astype(np.float64) * dt
    times[-1] = t_end
    return np.minimum(steps, whole).tolist(), times, remainder


def bursts(steps: int, cells: int) -> Iterator[int]:
    """Split ``steps`` into stretches short enough for Ctrl-C to be felt between them."""
    longest = max(1, _BURST // cells)
    for done in range(0, steps, longest):
        yield min(longest, steps - done)


def marched(
    march: Callable[[int, float, float], None], steps: list[int], dt: float, remainder: float
) -> Iterator[int]:
    """Yield each frame's index once ``march(count, step, start)`` has brought the run to it."""
    for frame, (before, now) in enumerate(zip([0, *steps], steps, strict=False)):
        march(now - before, dt, before * dt)
        if remainder and frame == len(steps) - 1:
            march(1, remainder, now * dt)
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
