"""The speed of the pattern in a space-time field, by cross-correlation."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, interpolate, signal

from .. import _checks
from .._checks import Array

_ALIKE = 0.5  # the least correlation at which two records show the same wave


def wave_speed(
    field: Any, *, dx: float | None = None, dt: float | None = None, ring: bool = False
) -> float:
    """Measure how fast the pattern in a space-time field travels; negative is upstream.

    ``field`` is a DataArray over ``time`` and ``site`` or ``x``, or an array of shape (times,
    positions) with its spacings ``dx`` and ``dt``. The result is in those units: metres and seconds
    give m/s. Set ``ring`` if the road closes on itself. A field with no travelling wave is refused.

    Frames must be close enough for the wave to move under a quarter of its length between them.
    Most fields that break this rule are refused, but one that moves almost a whole number of
    wavelengths per frame cannot be told from a slow one.
    """
    _checks.instance("ring", ring, bool, "True or False")
    values, dx, dt = _on_grid(field, dx, dt)
    values = values / (np.abs(values).max() or 1)
    change = values - values.mean(axis=0)
    if np.abs(change).max() < 1e-9:
        raise ValueError("field has no wave: it does not change with time")
    if np.sum(change[1:] * change[:-1]) < 0.1 * np.sum(change**2):
        raise ValueError(
            "field has no wave that can be followed: each frame is unlike the last. "
            "If it is not just noise, record frames closer together"
        )
    # On a ring, slide one frame round to match a later one. On an open road the pattern leaves
    # at the ends, so slide one position's record in time to match another's.
    records = values if ring else values.T
    length = records.shape[1]
    shifts = np.arange(-(length // 2), length // 2 + 1)
    slope, moving, gap = 0.0, False, 1
    while gap <= len(records) // 2:  # each doubling of the gap refines the last estimate
        expected = slope * gap
        if not ring and abs(expected) > 0.4 * length:
            break
        around = shifts + round(expected) * ring
        match = _correlation(records[:-gap], records[gap:], around, ring)
        peaks = signal.find_peaks(match, prominence=0.1 * np.ptp(match), plateau_size=(1, 2))[0]
        peaks = peaks[match[peaks] > max(_ALIKE, 0.9 * match[peaks].max(initial=0))]
        if not peaks.size:
            break
        best = peaks[np.abs(around[peaks] - expected).argmin()]
        before, top, after = match[best - 1 : best + 2]
        shift = around[best] + (before - after) / (before - 2 * top + after) / 2
        if gap > 1 and abs(shift - expected) > 2 + 0.3 * abs(expected):
            break
        unshifted = match[np.abs(around % length).argmin()]
        moving |= 1 - top < 0.7 * (1 - unshifted)
        slope, gap = shift / gap, 2 * gap
    if not moving:
        raise ValueError("field has no wave: no pattern in it travels along the road")
    return float((slope if ring else 1 / slope) * dx / dt)


def _correlation(first: Array, second: Array, shifts: Any, ring: bool) -> Array:
    """Pearson's correlation over the overlap at each shift, pooled over pairs of rows."""
    length = first.shape[1]
    size = length if ring else fft.next_fast_len(2 * length, real=True)

    def overlap(a: Array, b: Array) -> Array:
        return fft.irfft(fft.rfft(a, size).conj() * fft.rfft(b, size), size)[..., shifts % size]

    first, second = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    one = np.ones(length)
    n, sum1, sum2 = overlap(one, one), overlap(first, one), overlap(one, second)
    covariance = np.sum(overlap(first, second) - sum1 * sum2 / n, axis=0)
    spread1 = overlap(np.sum(first**2, axis=0), one) - np.sum(sum1**2, axis=0) / n
    spread2 = overlap(one, np.sum(second**2, axis=0)) - np.sum(sum2**2, axis=0) / n
    product = spread1 * spread2
    return covariance / np.sqrt(np.maximum(product, 1e-6 * product.max() + 1e-300))


def _on_grid(field: Any, dx: float | None, dt: float | None) -> tuple[Array, float, float]:
    """The field as (times, positions), evenly spaced, with its ``dx`` and ``dt``."""
    if isinstance(field, xr.Dataset):
        raise TypeError("field must be one variable of the Dataset, such as run.density")
    space = "site" if "site" in getattr(field, "dims", ()) else "x"
    if labelled := isinstance(field, xr.DataArray):
        if set(field.dims) != {"time", space} or not set(field.dims) <= set(field.coords):
            raise ValueError(f"field must have coordinates time and site or x, got {field.dims}")
        if dx is not None or dt is not None:
            raise ValueError("dx and dt come from the field's coordinates: leave them out")
        field = field.transpose("time", space).sortby(["time", space])
    values = _checks.array("field", field, ndim=2)
    if len(values) < 16 or values.shape[1] < 2:
        raise ValueError(f"field needs at least 16 times and 2 positions, got {values.shape}")
    if not labelled:
        return values, _checks.number("dx", dx, above=0), _checks.number("dt", dt, above=0)
    steps = []
    for axis, name in enumerate(("time", space)):
        points = field[name].values
        if points.dtype.kind in "mM":
            points = (points - points[0]) / np.timedelta64(1, "s")
        points = _checks.array(name, points)
        even, step = np.linspace(points[0], points[-1], len(points), retstep=True)
        if np.diff(points).min() <= 0 or np.abs(points - even).max() > step:
            raise ValueError(f"field's {name} must be about evenly spaced: interpolate it first")
        values = interpolate.make_interp_spline(points, values, k=1, axis=axis)(even)
        steps.append(float(step))
    return values, steps[1], steps[0]
