"""Growth rates on a road whose sites are all alike, where every mode is a plane wave."""

import functools
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._kernels import history
from .._symbolic.law import Evaluator, Law, slopes
from .._symbolic.model import RING, LatticeModel, time_step
from ..roads import Grid
from .linear import Linear, Matrices, rates

_MAX_ORDER = 400
_MAX_SITES = 10**6


def dispersion(
    model: LatticeModel,
    k: ArrayLike | None = None,
    *,
    dt: float | None = None,
    scheme: str = "euler",
) -> xr.DataArray:
    """The complex rate ω of the faster-growing wave exp(ikj + ωt) at each wavenumber ``k``.

    Without ``dt`` this is exact in time; with it, the rate is that of ``scheme``. The real part is
    the growth rate, and −Im ω / k the wave's speed in sites per unit time.
    """
    _checks.instance("model", model, LatticeModel, RING)
    k = np.linspace(0, np.pi, 201)[1:] if k is None else _checks.array("k", k, ndim=None).ravel()
    return xr.DataArray(_leading([model], [1], k[None], dt, scheme), {"k": k}, "k", name="omega")


def ring_growth(model: LatticeModel, sites: int, dt: float | None, scheme: str) -> float:
    """The largest growth rate over the modes of a ring."""
    sites = _checks.count("sites", sites, minimum=2, maximum=_MAX_SITES)
    k = 2 * np.pi * np.arange(sites // 2 + 1) / sites
    return _fastest([model], [1], k[None], dt, scheme)


def grid_growth(model: LatticeModel, grid: Grid, dt: float | None, scheme: str) -> float:
    """The largest growth rate over the modes of a grid, whose streams may differ."""
    _checks.count("the grid's number of sites", grid.sites, maximum=_MAX_SITES)
    (nx, ny), used = grid.shape, np.flatnonzero(grid.shares)
    x, y = np.mgrid[:nx, : ny // 2 + 1].reshape(2, -1)
    turns = np.array([x * ny, y * nx, (x * ny + y * nx) % grid.sites])[used] / grid.sites
    streams = [model._vary(**{name: v[n] for name, v in grid.by_stream.items()}) for n in used]
    return _fastest(streams, [grid.shares[n] for n in used], 2 * np.pi * turns, dt, scheme)


def step_of(model: LatticeModel, dt: float | None, scheme: str) -> float | None:
    """The step whose rates are asked for, or None for those of the equations themselves."""
    _checks.choice("scheme", scheme, history.STAGES)
    return None if dt is None and not model.discrete_time else time_step(model, dt, scheme)


def _fastest(
    streams: list[LatticeModel], shares: Sequence[float], k: Array, dt: float | None, scheme: str
) -> float:
    growth, level = _leading(streams, shares, k, dt, scheme).real, ~k.any(axis=0)
    waves, uniform = float(growth[~level].max()), float(growth[level].max())
    # A uniform change of density is neutral, so that mode counts only if it alone runs away.
    return uniform if waves <= 0 and uniform > 1e-8 else waves


def _leading(
    streams: list[LatticeModel], shares: Sequence[float], k: Array, dt: float | None, scheme: str
) -> Matrices:
    """The fastest rate of each wave, which turns by ``k[stream, wave]`` from site to site."""
    dt, a = step_of(streams[0], dt, scheme), max(model.a for model in streams)
    with np.errstate(all="ignore"):
        linear = _linearise(streams, shares, k)
    found = rates(linear.matrices(a, dt, scheme, _MAX_ORDER), dt)
    return found[np.arange(len(found)), found.real.argmax(axis=1)]


@functools.lru_cache(maxsize=256)
def _gains(law: Law) -> tuple[list, Evaluator]:
    table = law.slopes(law.source)
    return [*table], law.evaluator([*table.values()])


def _linearise(streams: list[LatticeModel], shares: Sequence[float], k: Array) -> Linear:
    """The equations of each wave, for y = (ρ, each stream's own flux)."""
    law, shifts = streams[0]._law, np.exp(1j * k)[..., None]
    (count, waves), terms, unit = k.shape, len(law.history), np.eye(1 + len(k))
    system = np.zeros((waves, 1 + count, 1 + count), complex)
    pulls = np.zeros((1, 1 + count, count, terms))
    kept, spans = np.zeros((waves, count, terms, 1 + count), complex), np.zeros((count, terms))
    fields = [{"density": unit[0], "flux": flux, "rate": system[:, 0]} for flux in unit[1:]]
    for n, (model, share, shift) in enumerate(zip(streams, shares, shifts, strict=True)):
        law.require_theory(model)
        _, diffusion, *spans[n] = law.uniform_state(model, model.density)
        spread, carried = diffusion * (shift - 2 + 1 / shift), model.rho0 * (1 - 1 / shift)
        system[:, 0] += share**2 * (spread * unit[0] - carried * unit[1 + n])
        leaves, gains = _gains(law)
        for leaf, gain in zip(leaves, gains(model, model.density), strict=True):
            system[:, 0] += share * gain * shift**leaf.offset * fields[n][leaf.kind]
    tables, evaluate = slopes(law)
    for n, (model, shift) in enumerate(zip(streams, shifts, strict=True)):
        values = iter(evaluate(model, model.density))
        rows = np.zeros((waves, len(tables), 1 + count), complex)
        for row, table in enumerate(tables):
            for leaf in table:
                if leaf in law.history:
                    pulls[0, 1 + n, n, [*law.history].index(leaf)] = model.a * next(values)
                else:
                    rows[:, row] += next(values) * shift**leaf.offset * fields[n][leaf.kind]
        system[:, 1 + n], kept[:, n] = model.a * (rows[:, 0] - unit[1 + n]), rows[:, 1:]
    pulls, kept = pulls.reshape(1, 1 + count, -1), kept.reshape(waves, -1, 1 + count)
    return Linear(law, system, pulls, kept, spans)
