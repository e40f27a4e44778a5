"""The stability of a junction: the thesis's local condition, and the whole network's eigenvalues.

Each site passes a small wave exp(λt) in the two streams' fluxes to the site behind it, through a
transfer function. λ is an eigenvalue if the wave returns unchanged from a trip round the network.
Solving that is far quicker than diagonalising the matrix, and stays accurate on long roads, where a
wave grows by so many orders of magnitude along the trunk that the matrix is badly conditioned.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._kernels.history import STAGES
from .._symbolic.law import DENSITY, Evaluator, Law
from .._symbolic.model import time_step
from ..models._junction import Junction
from .linear import Matrices
from .modes import ring_growth

_MAX_SITES = 100_000


def junction_threshold(model: Junction) -> float:
    """The thesis's condition at the junction site."""
    speed = _wave_speed(model) * (model.d**2 + (1 - model.d) ** 2)
    control = model.xi * model.d + model.kappa * (1 - model.d)
    return max(0.0, 2 * (speed - control) / (1 + 2 * speed * model.beta * model.t0))  # Eq. 4.39


def network_growth(model: Junction, sites: int | None, dt: float | None, scheme: str) -> float:
    """The largest growth rate over all modes of the network."""
    if sites is not None and _checks.count("sites", sites) != model.sites:
        raise ValueError(
            f"sites must be left out or be the junction's own {model.sites}, got {sites}: "
            "set trunk_sites, x_sites and y_sites on the model"
        )
    _checks.count("trunk_sites + x_sites + y_sites", model.sites, maximum=_MAX_SITES)
    if min(model.d, 1 - model.d) < 1e-12:  # the unused branch is frozen, which leaves a ring
        route, branch = (0, model.x_sites) if model.d > 0.5 else (1, model.y_sites)
        return ring_growth(model._routes()[route], model.trunk_sites + branch, dt, scheme)
    order = len(STAGES[_checks.choice("scheme", scheme, STAGES)])
    dt = dt if dt is None else time_step(model, dt, scheme)
    with np.errstate(all="ignore"):
        rates = _eigenvalues(model)
        if dt is not None:  # a step multiplies each mode by the first terms of exp(λ dt)
            terms = [(rates * dt) ** n / math.factorial(n) for n in range(1, order + 1)]
            rise = np.sum(terms, axis=0)
            rates = np.log1p(2 * np.real(rise) + np.abs(rise) ** 2) / dt / 2
    if not (len(rates) and np.isfinite(rates.real.max())):
        raise ValueError(f"the growth rates of {model} overflow: lower a, dt or the gains")
    return float(rates.real.max())


@functools.lru_cache(maxsize=8)
def _uniform_slope(law: Law) -> Evaluator:
    return law.evaluator([law.uniform_flux.diff(DENSITY)])


def _wave_speed(model: Junction) -> float:
    """−ρ0² V′, the speed of long waves on the trunk."""
    whole = model._route(share=1, gain=0)
    return -model.rho0 * _uniform_slope(whole._law)(whole, model.density)[0]


def _round_trip(model: Junction, speed: float, rate: Matrices) -> Matrices:
    """The logs of the six terms of det(1 − round trip), which add up to zero at an eigenvalue."""
    # A site obeys λ(λ + a) q = K (q ahead − q). On the trunk K is 2 × 2 and couples the streams.
    d, e = model.d, 1 - model.d
    drive = model.a * speed * (1 + model.beta * model.t0 * rate)
    u, v = d * model.xi * rate, e * model.kappa * rate
    large, small = _roots(-(drive + u + v), drive * (d * v + e * u) + u * v)
    weight = (d * drive + u - small) / (large - small)
    own, other = np.log(-weight), np.log(weight - 1)
    couplings = [large, small + 1e-200, d * d * drive + u, e * e * drive + v]
    lengths = [[model.trunk_sites], [model.trunk_sites], [model.x_sites], [model.y_sites]]
    one, two, x, y = -np.log(1 + rate * (rate + model.a) / couplings) * lengths
    trace = [own + one + x, other + one + y, other + two + x, own + two + y]
    return np.array([np.zeros_like(rate), *trace, one + two + x + y])


def _roots(linear: NDArray, constant: NDArray) -> tuple[Matrices, Matrices]:
    """The larger and the smaller root of z² + linear z + constant, free of cancellation."""
    large = -linear / 2 * (1 + np.sqrt(1 - 4 * constant / linear**2))
    return large, constant / large


def _eigenvalues(model: Junction) -> Matrices:
    """The eigenvalues that bound the spectrum, without the zero that conserves vehicles."""
    speed, d, e = max(_wave_speed(model), 1e-30), model.d, 1 - model.d
    longest = model.trunk_sites + max(model.x_sites, model.y_sites)
    # The search starts from the waves of each road taken as a ring, and from the real axis.
    turn = 1 - np.exp(1j * np.linspace(0, np.pi, max(2 * longest // 3, 60))[1:])
    pull = model.a * speed * np.outer([1, d * d, e * e], turn)
    gain = np.outer([d * d * model.xi + e * e * model.kappa, d * model.xi, e * model.kappa], turn)
    waves = np.ravel(_roots(model.a + model.beta * model.t0 * pull + gain, pull))
    low, high = np.abs(waves).min() / 10, np.abs(waves).max()
    decays = np.r_[np.geomspace(low, high, 50), np.linspace(model.a, high, 40)]
    rates = np.tile(np.r_[waves, decays * (0.01j - 1)], 2)
    # Newton's method balances one term against the rest, in logs, where that is almost linear.
    # Balancing the 1 finds the outer rim; balancing the largest finds where the branches cancel.
    by_largest, found = np.arange(len(rates)) >= len(rates) / 2, []
    for _ in range(20):
        logs = _round_trip(model, speed, np.r_[rates, rates * (1 + 1e-6)])
        pivot = np.tile(logs[:, : len(rates)].real.argmax(axis=0) * by_largest, 2)
        logs -= np.choose(pivot, logs)
        logs[pivot, np.arange(len(pivot))] = -np.inf
        top = logs.real.max(axis=0)
        miss, nudged = np.split(top + np.log(-np.exp(logs - top).sum(axis=0)), 2)
        step = 1e-6 * miss / np.log(np.exp(nudged - miss))
        rates = rates * (1 - step)
        done, wanted = np.abs(step) + np.abs(miss) / 1e4 < 1e-7, np.abs(rates) > low / 100
        found.append(rates[wanted & done])
        rates, by_largest = rates[wanted & ~done], by_largest[wanted & ~done]
    return np.concatenate([*found, [-model.a]])  # a uniform change of flux relaxes at the rate a
