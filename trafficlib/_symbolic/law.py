"""A flux law in symbols: checked once, then read by the kernels and by the stability theory."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom

from .parameters import Model
from .vocabulary import Field, Memory, Past, Velocity, term

# No parameter can share these names, which are not identifiers.
DENSITY = sp.Symbol(r"\rho", real=True)
DRIFT = sp.Symbol("{p}", real=True)
SLOPES = {order: sp.Symbol("{V" + "'" * order + "}", real=True) for order in (1, 2, 3)}
_FLUX = sp.Dummy("q", real=True)

_SMOOTH = (sp.tanh, sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh)
_SWITCHES = (sp.Abs, sp.Max, sp.Min)
_SUPPORTED = (
    *(sp.Add, sp.Mul, sp.Pow, sp.Rational, sp.NumberSymbol, sp.Symbol, Velocity, Past),
    *(sp.Piecewise, ExprCondPair, Relational, BooleanAtom, sp.And, sp.Or, *_SMOOTH, *_SWITCHES),
)

Evaluator = Callable[[Model, float], list[float]]


class Law:
    """The expressions of one model class, valid for all values of its parameters.

    In ``target`` each delay or memory is a symbol, which ``history`` maps back to its term.
    """

    def __init__(
        self,
        symbols: dict[str, Any],
        named: dict[sp.Symbol, sp.Expr],
        target: Any,
        diffusion: Any,
        velocity: Any,
        scale: Any,
        discrete: bool,
    ) -> None:
        self.symbols, self.discrete = symbols, discrete
        self.arguments = sp.flatten(symbols.values())
        if len(set(self.arguments)) < len(self.arguments):
            twin = max(self.arguments, key=self.arguments.count)
            raise ValueError(f"two parameters would both be written {twin}: rename one")
        self.named = named
        for name, value in named.items():
            if name in self.arguments:
                raise ValueError(f"road.named cannot use {name}, a parameter: choose another name")
            self._checked("road.named", value, set(), (Past,))
        self.velocity = self._checked("optimal_velocity", velocity, {DENSITY}, (Past, Velocity))
        self.diffusion = self._checked("diffusion", diffusion, set(), (Past,))
        self.scale = self._checked("density_scale", scale, set(), (Past,))
        fields = term("the result of target_flux", target).atoms(Field)
        self.declared = self._checked("target_flux", target, fields, ())
        terms = sorted(self.declared.atoms(Past), key=sp.default_sort_key)
        self.history = {sp.Dummy(f"h{i}", real=True): past for i, past in enumerate(terms)}
        for past in terms:
            if past.args[0].has(Past) or past.args[1].has(Past, Field):
                raise ValueError(
                    f"the term {past} is not supported: a delay or span may depend on parameters "
                    "only, and delays cannot be nested"
                )
        self.target = self.declared.xreplace({past: h for h, past in self.history.items()})
        self.uniform_flux = self._solve_uniform_flux()

    def _checked(self, method: str, value: Any, extra: set, banned: tuple) -> sp.Expr:
        expression = term(f"the result of {method}", value)
        for part in sp.postorder_traversal(expression):
            if isinstance(part, sp.Symbol) and part not in {*self.arguments, *self.named, *extra}:
                raise ValueError(
                    f"{method} cannot use the term {part}: write it with the model's declared "
                    "parameters, such as self.rho0"
                )
            if not isinstance(part, _SUPPORTED) or isinstance(part, banned):
                known = ", ".join(f.__name__ for f in (*_SMOOTH, *_SWITCHES, sp.Piecewise))
                raise ValueError(f"{method} cannot use the term {part}: it may use powers, {known}")
        return expression

    def _solve_uniform_flux(self) -> sp.Expr:
        """The flux q that solves Q = q when all sites are alike."""
        for part in sp.postorder_traversal(self.declared):
            if isinstance(part, (*_SWITCHES, sp.Piecewise)):
                for switch in _piecewise(part).atoms(Relational):
                    if sp.expand(self._flat(switch.lhs - switch.rhs)) == 0:
                        raise ValueError(
                            f"the term {part} switches exactly at uniform flow, where stability "
                            "needs its slope: round the corner off, for instance with sympy.tanh"
                        )
            elif (part.is_Pow or part.is_Function) and self._flat(part).has(sp.zoo, sp.nan):
                raise ValueError(f"the term {part} is infinite in uniform flow: bound it")
        flat = self._flat(self.declared)
        feedback = sp.expand(flat.diff(_FLUX))
        if feedback == 1 or feedback.has(_FLUX):
            parts = sp.Add.make_args(self.declared)
            culprit = sp.Add(*[part for part in parts if self._flat(part).has(_FLUX)])
            raise ValueError(
                f"the term {culprit} leaves the law with no single uniform state: "
                "use flux differences, such as road.flux(1) - road.flux(0)"
            )
        return flat.xreplace({_FLUX: 0}) / (1 - feedback)

    def _flat(self, expression: sp.Expr) -> sp.Expr:
        level = {"density": DENSITY, "flux": _FLUX, "rate": sp.S.Zero}
        expression = expression.xreplace(self.history)
        expression = expression.xreplace({f: level[f.kind] for f in expression.atoms(Field)})
        expression = expression.replace(
            lambda x: isinstance(x, Past),
            lambda x: x.args[0] * (x.args[1] if isinstance(x, Memory) else 1),
        )
        return expression.replace(Velocity, lambda n, x: Velocity(n, sp.expand(x)))

    def slopes(self, expression: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The derivative of ``expression`` by each field and history term, in uniform flow."""
        leaves = sorted(expression.free_symbols - {*self.arguments, *self.named}, key=str)
        return {
            leaf: self._flat(_piecewise(expression).diff(leaf)).xreplace({_FLUX: self.uniform_flux})
            for leaf in leaves
        }

    def explicit(self, expression: sp.Expr) -> sp.Expr:
        """``expression`` with V, its derivatives and the named quantities written out."""
        velocity = _piecewise(self.velocity)
        return _piecewise(expression.xreplace(self.named)).replace(
            Velocity, lambda n, x: velocity.diff(DENSITY, int(n), simplify=False).subs(DENSITY, x)
        )

    def values(self, model: Model) -> list[float]:
        """The model's numbers, in the order of ``arguments``."""
        values = (getattr(model, name) for name in self.symbols)
        return [x for value in values for x in (value if type(value) is tuple else (value,))]

    def branch(self, expression: sp.Expr, model: Model) -> sp.Expr:
        """``expression`` with each condition on parameters settled by the model's values."""
        values = dict(zip(self.arguments, map(sp.Float, self.values(model)), strict=True))
        settled = [c for c in expression.atoms(Relational) if c.free_symbols <= values.keys()]
        return expression.xreplace({c: c.xreplace(values) for c in settled})

    def evaluator(self, expressions: Sequence[sp.Expr]) -> Evaluator:
        """A function of ``(model, density)`` that gives the expressions' values."""
        safe = {old: sp.Symbol(f"x_{i}") for i, old in enumerate([*self.arguments, DENSITY])}
        bodies = [self.explicit(sp.S(e)).xreplace(safe) for e in expressions]
        function = sp.lambdify(list(safe.values()), bodies, "math", docstring_limit=0)

        def evaluate(model: Model, density: float) -> list[float]:
            try:
                result = [float(x) for x in function(*self.values(model), float(density))]
            except (ArithmeticError, TypeError, ValueError):
                result = [math.nan]
            if not all(map(math.isfinite, result)):
                raise ValueError(
                    f"the equations of {model} have no finite value at density {density:g}: look "
                    "for a parameter that is enormous, or tiny and divided by"
                )
            return result

        return evaluate

    @cached_property
    def uniform_state(self) -> Evaluator:
        """The uniform flux, the diffusion coefficient, then the span of each history term."""
        spans = [past.args[1] for past in self.history.values()]
        return self.evaluator([self.uniform_flux, self.diffusion, *spans])


def _piecewise(expression: sp.Expr) -> sp.Expr:
    """Abs, Max and Min as Piecewise, whose derivatives need no delta functions."""
    expression = expression.replace(sp.Abs, lambda x: sp.Piecewise((x, x >= 0), (-x, True)))
    return expression.replace(
        lambda x: isinstance(x, sp.Max | sp.Min), lambda x: x.rewrite(sp.Piecewise, deep=False)
    )
