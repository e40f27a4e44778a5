"""A model's numbers, worked out for every cell of a road."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .._symbolic.law import DENSITY, Law
from .._symbolic.model import LatticeModel
from .._symbolic.recipe import recipe
from .._symbolic.vocabulary import TIME, Field
from ..roads import Layout
from .cells import cells_of

_STATE = (DENSITY, Field.at("density", 0), Field.at("density", 1), TIME)


class Binding:
    """``model`` on ``road``, with the ``density`` of each site at ``time``."""

    def __init__(self, model: LatticeModel, road: Layout, density: Array, time: float) -> None:
        self.model, self.law = model, model._law
        self.varying = frozenset([*road.varying, *road.by_stream])
        self.recipe = plan = recipe(self.law, self.varying, not road.is_ring)
        self.cells = cells = cells_of(road, plan.reach - plan.first, plan.reach + plan.last)
        self._values: dict = dict(zip(self.law.arguments, self.law.values(model), strict=True))
        tables = [road.local(path) for path in road.paths()] if self.varying else []
        for name in self.varying:
            self._values[self.law.symbols[name]] = cells.spread(table[name] for table in tables)
        self.density = density[cells.site]
        self._ahead = np.concatenate([self.density[1:], self.density[-1:]])
        self._state = [float(density.mean()), self.density, self._ahead, time]

    def evaluate(self, *expressions: sp.Expr) -> list[Any]:
        """Each expression's value, as one number or as one per cell."""
        function = _function(self.law, expressions, bool(self.varying))
        try:
            with np.errstate(all="ignore"):
                found = function(*self._values.values(), *self._state)
            if all(
                np.isfinite(x).all() if type(x) is np.ndarray else math.isfinite(x) for x in found
            ):
                return found
        except (ArithmeticError, TypeError, ValueError):
            pass
        raise ValueError(
            f"the equations of {self.model} have no finite value at density {self._state[0]:g}: "
            "look for a parameter that is enormous, or tiny and divided by"
        )

    def resting_flux(self) -> Array:
        """The flux of uniform flow, adjusted so that diffusion does not move the density either."""
        uniform, diffusion = self.evaluate(self.law.uniform_flux, self.law.diffusion)
        if np.ndim(uniform):
            uniform = self.cells.spread(uniform[span].mean() for span in self.cells.spans)
        return uniform + diffusion / self.model.rho0 * (self._ahead - self.density)

    def spans(self) -> Array:
        """Each history term's delay or span, over (term, cell) or, if none varies, (term, 1)."""
        spans = self.evaluate(*(past.args[1] for past in self.law.history.values()))
        return np.array(np.broadcast_arrays(*spans), float).reshape(len(spans), -1)


@functools.lru_cache(maxsize=1024)
def _function(law: Law, expressions: tuple[sp.Expr, ...], varying: bool) -> Callable[..., list]:
    module = "numpy" if varying or sp.Tuple(*expressions).has(Field) else "math"
    return law.function([law.explicit(sp.S(e)) for e in expressions], _STATE, module)
