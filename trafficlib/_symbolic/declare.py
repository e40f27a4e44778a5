"""Read a model's methods into a law, by running them with symbols in place of numbers."""

import functools
import sys
from typing import Any

import sympy as sp

from .. import _checks
from .law import DENSITY, Law
from .parameters import Model
from .vocabulary import Road

_MAX_ELEMENTS = 64  # each element of a tuple is a symbol, and SymPy slows down with many


class _Unknown(sp.Symbol):
    """A parameter while a law is read.

    ``k == 1`` is false for a plain symbol, so it would quietly pick one branch for all values.
    """

    __hash__ = sp.Symbol.__hash__

    def __eq__(self, other: object) -> bool:
        self._refuse(other)
        return bool(super().__eq__(other))

    def __ne__(self, other: object) -> bool:
        self._refuse(other)
        return bool(super().__ne__(other))

    def __bool__(self) -> bool:
        self._refuse(0)
        return True

    def _refuse(self, other: object) -> None:
        asker = sys._getframe(2).f_globals.get("__name__", "")
        if isinstance(other, int | float) and asker.partition(".")[0] != "sympy":
            raise TypeError(f"it cannot test {self.name} against {other} in Python")


@functools.lru_cache(maxsize=256)
def declare(kind: Any, shape: tuple[tuple[str, Any], ...]) -> Law:
    """The law of the lattice model ``kind``. Choices and whole numbers stay as in ``shape``."""
    unknowns: dict[str, Any] = {}
    labels = [_label(name, kind) for name, _ in shape]
    for (name, form), label in zip(shape, labels, strict=True):
        label = label if labels.count(label) == 1 else name
        if form is float:
            unknowns[name] = _Unknown(label, real=True)
        elif type(form) is tuple:
            _checks.count(f"the length of {name}", form[0], maximum=_MAX_ELEMENTS)
            unknowns[name] = [_Unknown(f"{label}_{i + 1}", real=True) for i in range(form[0])]
    unknowns["a"] = _Unknown("a", real=True)
    stand_in = object.__new__(kind)
    # Law refuses this symbol: a law cannot depend on the road that it is run on.
    vars(stand_in).update({**dict(shape), **unknowns, "mean_density": sp.Symbol("mean_density")})
    road = Road()
    try:
        parts = [stand_in.target_flux(road), stand_in.diffusion(road)]
        parts += [stand_in.optimal_velocity(DENSITY), stand_in.density_scale()]
    except TypeError as error:
        raise TypeError(
            f"{kind.__name__} cannot be declared: {error}. Its parameters and densities are SymPy "
            "symbols there: use sympy.tanh, sympy.exp and sympy.Piecewise, not math, NumPy or "
            "`if`, and declare a parameter that counts with integer=True"
        ) from error
    target, diffusion, velocity, scale = _plain(parts)
    symbols, named = _plain(unknowns), _plain(road._named)
    return Law(symbols, named, target, diffusion, velocity, scale, kind.discrete_time)


def _plain(value: Any) -> Any:
    """``value`` with ordinary symbols, which equal those that a reader makes."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, sp.Basic):
        return value.xreplace({u: sp.Symbol(u.name, real=True) for u in value.atoms(_Unknown)})
    return value


def _label(name: str, kind: type[Model]) -> str:
    letter = kind._specs[name].symbol or ""
    return letter if len(letter) == 1 and letter.isalpha() else name.rstrip("_")
