"""Hold a computed value against a claimed one."""

from typing import Any

import numpy as np
import sympy

from .. import _checks

REPRODUCED = "reproduced"
UNDER_READING = "reproduced under a stated reading"
NOT_REPRODUCED = "not reproduced"
NOT_CHECKABLE = "not checkable"
SIGNS = {REPRODUCED: "✓", UNDER_READING: "≈", NOT_REPRODUCED: "✗", NOT_CHECKABLE: "?"}


def agree(claimed: Any, computed: Any, tolerance: float | str) -> bool | None:
    """Whether every value agrees, or None if the two cannot be paired off."""
    relative = isinstance(tolerance, str) and tolerance.endswith("%")
    limit = float(str(tolerance)[:-1]) / 100 if relative else tolerance
    limit = _checks.number("tolerance", limit, minimum=0)
    theirs, ours = np.asarray(claimed, dtype=object), np.asarray(computed, dtype=object)
    if ours.size == 0 or theirs.shape not in ((), ours.shape):
        return None
    return all(_same(x, y, limit, relative) for x, y in np.broadcast(theirs, ours))


def _same(claimed: Any, computed: Any, limit: float, relative: bool) -> bool:
    if isinstance(claimed, str) or isinstance(computed, str):
        return bool(claimed == computed)
    if isinstance(claimed, sympy.Basic) or isinstance(computed, sympy.Basic):
        gap = sympy.simplify(sympy.nsimplify(computed - claimed, rational=True))
        if gap.free_symbols or gap == 0:
            return bool(gap == 0)
        if not gap.is_number:
            return False
    else:
        gap = float(computed) - float(claimed)
    allowed = limit * abs(claimed) if relative else limit
    # 0.44 is within 0.04 of 0.40, whatever binary rounding makes of the difference.
    return bool(abs(complex(gap)) <= allowed * (1 + 1e-9))
