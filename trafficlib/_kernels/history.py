"""Delays and memories as weighted sums of a term's values at earlier steps."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import _checks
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


def taps(
    law: Law, spans: Array, dt: float, scheme: str, fraction: float = 1.0
) -> tuple[NDArray[np.int64], Array]:
    """The few ``lags[term, tap]`` that a step reads, and their ``weights[stage, term, tap, cell]``.

    ``spans[term, cell]`` may have one cell for all. A memory is stored as its running total, so
    the equal weights in the middle of its span cancel, and its cost does not depend on the span.
    """
    distinct, cell = np.unique(spans, axis=1, return_inverse=True)
    tables = [weights(law, column.tolist(), dt, scheme, fraction) for column in distinct.T]
    longest = max(table.shape[-1] for table in tables)
    _checks.size("the delays' weights", len(tables) * longest * 4 * len(spans), "raise dt")
    dense = np.zeros((*tables[0].shape[:2], longest + 1, len(tables)))
    for column, table in enumerate(tables):
        dense[:, :, : table.shape[-1], column] = table
    for term, past in enumerate(law.history.values()):
        if isinstance(past, Memory):
            level = np.where(np.isclose(dense[:, term], dt, 1e-10, 0), dt, dense[:, term])
            dense[:, term] = np.diff(level, axis=1, prepend=0)
    used = dense.any(axis=(0, 3))
    lags = np.argsort(~used, axis=1, kind="stable")[:, : max(1, used.sum(axis=1).max())]
    chosen = np.take_along_axis(dense, lags[None, :, :, None], axis=2)
    return np.ascontiguousarray(lags), np.ascontiguousarray(chosen[..., cell.ravel()])


def _interpolate(into: Array, lags: Array, amounts: Array, degree: int) -> None:
    """Add ``amounts`` times the Lagrange weights that give the values at fractional ``lags``."""
    first = np.maximum(np.floor(lags).astype(int) - degree // 2, 0)
    for node in range(degree + 1):
        factors = [(lags - first - k) / (node - k) for k in range(degree + 1) if k != node]
        np.add.at(into, first + node, amounts * np.prod(factors, axis=0))
