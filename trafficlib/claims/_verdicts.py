"""Hold a computed value against a claimed one."""

import re
from typing import Any

import numpy as np
import sympy

from .. import _checks

REPRODUCED = "reproduced"
UNDER_READING = "reproduced under a stated reading"
NOT_REPRODUCED = "not reproduced"
NOT_CHECKABLE = "not checkable"
SIGNS = {REPRODUCED: "✓", UNDER_READING: "≈", NOT_REPRODUCED: "✗", NOT_CHECKABLE: "?"}

_TRUTH = bool | np.bool_ | type(sympy.true) | type(sympy.false)


def agree(claimed: Any, computed: Any, tolerance: float | str) -> bool | None:
    """Whether every value agrees, or None if the two cannot be paired off."""
    percent = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?) ?%", str(tolerance))
    limit = float(percent[1]) / 100 if percent else tolerance
    limit = _checks.number("tolerance", limit, minimum=0)
    theirs, ours = np.asarray(claimed, dtype=object), np.asarray(computed, dtype=object)
    if ours.size == 0 or theirs.shape not in ((), ours.shape):
        return None
    try:
        return all(_same(x, y, limit, bool(percent)) for x, y in np.broadcast(theirs, ours))
    except TypeError as error:
        raise TypeError(
            "claimed and computed must be numbers, booleans, text, formulas or arrays of them"
        ) from error


def _same(claimed: Any, computed: Any, limit: float, relative: bool) -> bool:
    if claimed == computed:
        return True
    if isinstance(claimed, _TRUTH | str | None) or isinstance(computed, _TRUTH | str | None):
        return False
    gap = computed - claimed
    if isinstance(gap, sympy.Basic):
        gap = sympy.simplify(sympy.nsimplify(gap, rational=True))
        if gap == 0 or not gap.is_number:
            return bool(gap == 0)
    allowed = limit * abs(complex(claimed)) if relative else limit
    # 0.44 is within 0.04 of 0.40, whatever binary rounding makes of the difference.
    return abs(complex(gap)) <= allowed * (1 + 1e-9) < np.inf
