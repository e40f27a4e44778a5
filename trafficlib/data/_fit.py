"""Least squares on speed, with standard errors that allow for rows being in time order."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from .. import _checks
from .._checks import Array
from ._curves import Curve, DoubleExponential, Greenshields, Tanh

_CURVES = (Greenshields, Tanh, DoubleExponential)


@dataclasses.dataclass(frozen=True)
class Fit:
    """A fitted ``curve``, each parameter's standard error, and the RMS error of speed in km/h."""

    curve: Curve
    errors: dict[str, float]
    rmse: float
    rows: int


def fit(table: pd.DataFrame, curve: type[Curve] = Tanh) -> Fit:
    """Fit ``Greenshields``, ``Tanh`` or ``DoubleExponential`` by unweighted least squares on speed.

    ``table`` has the columns ``density`` (veh/km) and ``speed`` (km/h). Neighbouring rows of a
    detector's record are alike, so the standard errors treat only blocks of √n rows as independent.
    Data that leave a parameter undetermined, such as free flow alone, are refused.
    """
    _checks.instance("table", table, pd.DataFrame, "a DataFrame, as read_detector returns")
    if not any(curve is known for known in _CURVES):
        raise TypeError(f"curve must be tl.data.Greenshields, Tanh or DoubleExponential: {curve!r}")
    if not {"density", "speed"} <= set(table.columns) or len(table) < 16:
        raise ValueError("table needs the columns 'density' and 'speed', and at least 16 rows")
    k = _checks.array("density", table["density"], minimum=1e-9, maximum=1e4)
    v = _checks.array("speed", table["speed"], minimum=0, maximum=1e3)

    def solve(start: Array, rows: Any) -> optimize.OptimizeResult:
        density, speed = k[rows], v[rows]
        return optimize.least_squares(  # in logarithms, which keeps the parameters positive
            lambda logs: curve._formula(density, *np.exp(logs)) - speed, start, method="lm"
        )

    # Try several starts on a few thousand rows that span the densities, then polish on them all.
    few = np.argsort(k)[:: max(1, len(k) // 3000)]
    fast, dense = v.max() + 1, k.max()
    starts = [
        {Greenshields: [jam], Tanh: [3000 / jam, 2000 / jam], DoubleExponential: [jam, 0.2]}[curve]
        for jam in (dense, 2 * dense, 5 * dense)
    ]
    with np.errstate(all="ignore"):
        trials = [solve(np.log([fast, *start]), few) for start in starts]
        best = solve(min(trials, key=lambda trial: trial.cost).x, slice(None))
        spread = _sandwich(best.jac, best.fun)
    if not (best.success and np.all(spread < 1)):
        raise ValueError(
            f"these rows, at {k.min():.3g} to {k.max():.3g} veh/km, do not determine the "
            f"{curve.__name__} curve: give free and congested traffic, or try another curve"
        )
    values = np.exp(best.x)
    return Fit(
        curve(**dict(zip(curve._specs, values, strict=True))),
        dict(zip(curve._specs, (values * spread).tolist(), strict=True)),
        math.sqrt(np.mean(best.fun**2)),
        len(k),
    )


def _sandwich(jacobian: Array, residuals: Array) -> Array:
    """Cluster-robust standard errors, with blocks of consecutive rows as the clusters."""
    curvature = jacobian.T @ jacobian
    if not np.isfinite(curvature).all() or np.linalg.cond(curvature) > 1e10:
        return np.array(np.inf)
    starts = np.arange(0, len(residuals), math.isqrt(len(residuals)))
    pulls = np.linalg.solve(curvature, np.add.reduceat(jacobian * residuals[:, None], starts).T)
    return np.sqrt(np.sum(pulls**2, axis=1) * len(starts) / (len(starts) - 1))
