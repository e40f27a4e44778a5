"""Growth rates of small waves of any length, for the equations and for a time-stepping scheme."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Array
from .._kernels import history
from .._symbolic.law import Law, slopes
from .._symbolic.model import RING, LatticeModel, time_step
from .._symbolic.vocabulary import Memory

Matrices = NDArray[np.complex128]
_MAX_ORDER = 400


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
    _checks.choice("scheme", scheme, history.STAGES)
    k = np.linspace(0, np.pi, 201)[1:] if k is None else _checks.array("k", k, ndim=None).ravel()
    return xr.DataArray(_leading(model, k, dt, scheme), {"k": k}, "k", name="omega")


def ring_growth(model: LatticeModel, sites: int, dt: float | None, scheme: str) -> float:
    """The largest growth rate over all non-zero modes of a ring."""
    sites = _checks.count("sites", sites, minimum=2, maximum=10**6)
    k = 2 * np.pi * np.arange(1, sites // 2 + 1) / sites
    return float(dispersion(model, k, dt=dt, scheme=scheme).values.real.max())


def _leading(model: LatticeModel, k: Array, dt: float | None, scheme: str) -> Matrices:
    law = model._law
    _, diffusion, *spans = law.uniform_state(model, model.density)
    exact = dt is None and not law.discrete
    if exact:
        order = 14 + math.ceil(min(model.a * max([0, *spans]), 1e9))
        build = functools.partial(_generator, law=law, spans=spans, nodes=order)
    else:
        dt = time_step(model, dt, scheme)
        weights = history.weights(law, spans, dt, scheme)
        order = weights.shape[-1]
        build = functools.partial(_step_matrix, weights=weights, dt=dt)
    order = 2 + order * len(spans)
    if order > _MAX_ORDER or len(k) * order**2 > _checks.MAX_VALUES / 20:
        raise ValueError(
            f"{len(k)} waves with {order} values of history each are too many to analyse: "
            "ask for fewer sites, shorten the delay, or raise dt"
        )
    with np.errstate(all="ignore"):
        matrices = build(*_linearise(model, k, diffusion))
        if not np.isfinite(matrices).all():
            raise ValueError(f"the growth rates of {model} overflow: lower a or dt")
        values = np.linalg.eigvals(matrices)
        rates = values if exact else (np.log(np.abs(values) + 1e-300) + 1j * np.angle(values)) / dt
    return rates[np.arange(len(k)), rates.real.argmax(axis=1)]


def _linearise(model: LatticeModel, k: Array, diffusion: float) -> tuple[Matrices, Array, Matrices]:
    """``(A, b, C)`` for y = (ρ, q): dy/dt = A y + (0, b·history), and history remembers C y."""
    law, shift = model._law, np.exp(1j * k)[:, None]
    rate = np.hstack([diffusion * (shift - 2 + 1 / shift), -model.rho0 * (1 - 1 / shift)])
    fields = {"density": np.array([1, 0]), "flux": np.array([0, 1]), "rate": rate}
    tables, evaluate = slopes(law)
    values = iter(evaluate(model, model.density))
    rows, pulls = np.zeros((len(k), len(tables), 2), complex), dict.fromkeys(law.history, 0.0)
    for n, table in enumerate(tables):
        for leaf in table:
            if leaf in pulls:
                pulls[leaf] = model.a * next(values)
            else:
                rows[:, n] += next(values) * shift**leaf.offset * fields[leaf.kind]
    system = np.stack([rate, model.a * (rows[:, 0] - fields["flux"])], axis=1)
    return system, np.array([*pulls.values()]), rows[:, 1:]


def _step_matrix(
    system: Matrices, pulls: Array, kept: Matrices, weights: Array, dt: float
) -> Matrices:
    """One step of the scheme, applied to each unit state of (ρ, q, earlier values of terms)."""
    waves, (stages, terms, lags) = len(system), weights.shape
    unit = np.eye(2 + terms * (lags - 1)) * np.ones((waves, 1, 1))
    y, width = unit[:, :2], unit.shape[1]
    earlier = unit[:, 2:].reshape(waves, terms, lags - 1, width)
    past = np.concatenate([(kept @ y)[:, :, None], earlier], axis=2)

    def slope(state: NDArray, stage: int) -> Matrices:
        result = system @ state
        result[:, 1] += np.einsum("t,tl,ktlw->kw", pulls, weights[stage], past)
        return result

    mean = slope(y, 0)
    if stages == 4:
        second = slope(y + dt / 2 * mean, 1)
        third = slope(y + dt / 2 * second, 2)
        mean = (mean + 2 * second + 2 * third + slope(y + dt * third, 3)) / 6
    return np.hstack([y + dt * mean, past[:, :, :-1].reshape(waves, width - 2, width)])


def _generator(
    system: Matrices, pulls: Array, kept: Matrices, law: Law, spans: list[float], nodes: int
) -> Matrices:
    """The time derivative, with each term's history held at Chebyshev points (Breda's method)."""
    size = 2 + nodes * len(spans)
    result = np.zeros((len(system), size, size), complex)
    result[:, :2, :2] = system
    for n, (past, span) in enumerate(zip(law.history.values(), spans, strict=True)):
        derivative, integral = _chebyshev(nodes)
        own = slice(2 + n * nodes, 2 + (n + 1) * nodes)
        if span < 0:
            raise ValueError(f"{past.args[1]} must be at least 0, got {span:g}")
        if span < 1e-7:  # no delay to speak of: park the unused points far into the stable side
            derivative, reading = -1e6 * np.eye(nodes + 1), np.eye(nodes + 1)[0]
        else:
            derivative, reading = derivative * 2 / span, np.eye(nodes + 1)[-1]
        reading = integral * span / 2 if isinstance(past, Memory) else reading
        result[:, own, own] = derivative[1:, 1:]
        result[:, own, :2] = derivative[1:, :1] * kept[:, n, None]
        result[:, 1, own] = pulls[n] * reading[1:]
        result[:, 1, :2] += pulls[n] * reading[0] * kept[:, n]
    return result


def _chebyshev(degree: int) -> tuple[Any, Any]:
    """The matrix that differentiates, and the weights that integrate, on points from 1 to −1."""
    points = np.cos(np.pi * np.arange(degree + 1) / degree)
    series = np.linalg.inv(chebyshev.chebvander(points, degree))
    derivative = chebyshev.chebval(points, chebyshev.chebder(series)).T
    return derivative, chebyshev.chebval(1.0, chebyshev.chebint(series, lbnd=-1))
