"""Delays and memories as weighted sums of a term's values at earlier steps."""

import math

import numpy as np

from .._checks import Array
from .._symbolic.law import Law
from .._symbolic.vocabulary import Memory

STAGES = {"euler": (0.0,), "rk4": (0.0, 0.5, 0.5, 1.0)}  # when in a step each slope is taken
MAX_LAGS = 100_000


def weights(law: Law, spans: list[float], dt: float, scheme: str, fraction: float = 1.0) -> Array:
    """``result[stage, term, lag]`` weighs the value ``lag`` steps ago; the step is fraction·dt.

    RK4 reads the past through cubics. Euler reads a delay through straight lines and integrates a
    value held over each step, as the scheme itself does.
    """
    for past, span in zip(law.history.values(), spans, strict=True):
        if not 0 <= span / dt <= MAX_LAGS:
            raise ValueError(
                f"{past.args[1]} must lie between 0 and {MAX_LAGS:,} steps of dt={dt:g}, "
                f"got {span:g}"
            )
    degree = 1 if scheme == "euler" else 3
    lags = math.floor(max(spans) / dt) + degree + 1 if spans else 1
    result = np.zeros((len(STAGES[scheme]), len(spans), lags))
    for term, (past, span) in enumerate(zip(law.history.values(), spans, strict=True)):
        for stage, time in enumerate(STAGES[scheme]):
            newest, oldest = -time * fraction, span / dt - time * fraction
            if not isinstance(past, Memory):
                _interpolate(result[stage, term], np.array([oldest]), np.ones(1), degree)
            elif scheme == "euler":
                result[stage, term, 1:] = dt * np.clip(oldest - np.arange(lags - 1), 0, 1)
            else:  # two Gauss points integrate each cubic exactly
                edges = np.r_[newest, np.arange(1, oldest), oldest]
                widths = np.diff(edges)
                for point in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                    _interpolate(
                        result[stage, term], edges[:-1] + point * widths, dt * widths / 2, 3
                    )
    return result


def _interpolate(into: Array, lags: Array, amounts: Array, degree: int) -> None:
    """Add ``amounts`` times the Lagrange weights that give the values at fractional ``lags``."""
    first = np.maximum(np.floor(lags).astype(int) - degree // 2, 0)
    for node in range(degree + 1):
        factors = [(lags - first - k) / (node - k) for k in range(degree + 1) if k != node]
        np.add.at(into, first + node, amounts * np.prod(factors, axis=0))
