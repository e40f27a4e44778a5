"""The long-wave expansion of a law, and the stability threshold that it gives.

A small wave exp(κj + ωt) about density ρ obeys a polynomial-like relation P(κ, ω) = 0. In a frame
that drifts at speed p, so that ω = pκ, P = h₁κ + h₂κ² + h₃κ³ + h₄κ⁴ + … Long waves travel at the p
that makes h₁ vanish, and grow when h₂ is positive.
"""

import functools
import itertools
import math
from collections.abc import Callable

import sympy as sp

from .. import _checks
from .law import DENSITY, DRIFT, SLOPES, Evaluator, Law, slopes
from .model import RING, LatticeModel
from .vocabulary import Memory, Velocity


@functools.lru_cache(maxsize=256)
def coefficient(law: Law, order: int) -> sp.Expr:
    """The coefficient of κ^order in P, scaled so that h₁ = p + …"""
    kappa, a = sp.Dummy("kappa"), law.symbols["a"]
    omega, tables = DRIFT * kappa, slopes(law)[0]
    step = omega / a if law.discrete else sp.S.Zero
    # In discrete time d/dt stands for the forward difference (exp(ωτ) − 1)/τ.
    d_dt = omega * sum(step**n / math.factorial(n + 1) for n in range(order))
    per_d_dt = 1 - step / 2 + step**2 / 12
    held: dict[sp.Expr, sp.Dummy] = {}  # bulky factors stay out of the differentiation

    def hold(value: sp.Expr) -> sp.Expr:
        return value if value.is_Atom else held.setdefault(value, sp.Dummy())

    def response(table: dict, to: str) -> sp.Expr:
        """How the term whose slopes these are answers a unit wave of density or of flux."""
        total = sp.S.Zero
        for leaf, slope in table.items():
            if leaf in law.history:
                past = law.history[leaf]
                span, inner = past.args[1], tables[1 + [*law.history].index(leaf)]
                series = [(-omega * span) ** n / math.factorial(n + 1) for n in range(order)]
                lag = (
                    span * sum(series) * per_d_dt
                    if isinstance(past, Memory)
                    else sp.exp(-omega * span)
                )
                total += hold(slope) * lag * response(inner, to)
            elif (leaf.kind == "flux") == (to == "flux"):
                total += (
                    hold(slope) * sp.exp(leaf.offset * kappa) * (d_dt if leaf.kind == "rate" else 1)
                )
        return total

    relaxation = 1 + d_dt / a - response(tables[0], "flux")
    continuity = d_dt - hold(law.uniform_diffusion) * (sp.exp(kappa) - 2 + sp.exp(-kappa))
    drive = law.symbols["rho0"] * (1 - sp.exp(-kappa)) * response(tables[0], "density")
    relation = (continuity * relaxation + drive).diff(kappa, order, simplify=False)
    release = {dummy: value for value, dummy in held.items()}
    leading = sp.expand(relaxation.xreplace({kappa: 0}).xreplace(release))
    return sp.expand(relation.xreplace({kappa: 0})).xreplace(release) / (
        leading * math.factorial(order)
    )


def drift(law: Law) -> sp.Expr:
    """The speed p at which long waves travel upstream."""
    return -coefficient(law, 1).xreplace({DRIFT: 0})


@functools.lru_cache(maxsize=256)
def threshold_polynomial(law: Law) -> list[sp.Expr]:
    """The numerator of h₂ in a, from the highest power down. Its largest root is a_c."""
    a = law.symbols["a"]
    h2 = coefficient(law, 2).xreplace({DRIFT: drift(law)})
    held: dict[sp.Expr, sp.Dummy] = {}

    def hold(part: sp.Expr) -> sp.Expr:
        """Hide all that is free of a, which expanding would only inflate."""
        if not part.has(a):
            return part if part.is_Atom else held.setdefault(part, sp.Dummy())
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hold, part.args))
        if part != a:
            raise ValueError(f"the term {part} is no whole power of a, {remedy}")
        return a

    remedy = (
        "so there is no threshold in closed form: use tl.critical_sensitivity(model, sites=100)"
    )
    if law.velocity.has(a):
        raise ValueError(f"optimal_velocity depends on a, {remedy}")
    above, below = (sp.Poly(side, a) for side in sp.fraction(sp.cancel(hold(h2))))
    release = {dummy: value for value, dummy in held.items()}
    factors = [sp.expand(factor / below.LC()).xreplace(release) for factor in above.all_coeffs()]
    for end in (0, -1):  # hidden parts may cancel once they are released
        while len(factors) > 2 and sp.expand(factors[end]) == 0:
            del factors[end]
    return factors


@functools.lru_cache(maxsize=256)
def _polynomial_values(law: Law) -> Evaluator:
    return law.evaluator(threshold_polynomial(law))


def long_wave_threshold(model: LatticeModel) -> float:
    """The sensitivity above which long waves fade; infinite if there is none."""
    values = _polynomial_values(model._law)(model, model.density)
    return _last_positive(values)


def _last_positive(coefficients: list[float]) -> float:
    """The a beyond which a polynomial is never positive: at least zero, and possibly infinite."""
    values = list(itertools.dropwhile(lambda x: x == 0, coefficients))
    if len(values) < 2 or values[0] > 0:
        return math.inf if values and values[0] > 0 else 0.0
    if len(values) == 2:
        return max(0.0, -values[1] / values[0])
    exact = sp.Poly([*map(sp.Rational, values)], sp.Dummy())
    return max([0.0, *(float(low) for (low, _), _ in exact.intervals(eps=1e-18))])


def neutral_formula(model: LatticeModel) -> sp.Expr:
    """The long-wave threshold a_c as a SymPy expression; ``sympy.latex`` gives its LaTeX."""
    _checks.instance("model", model, LatticeModel, RING)
    density = model.symbols.rho0 if model.mean_density is None else DENSITY
    return threshold_formula(model, lambda factor: factor.xreplace({DENSITY: density}))


def threshold_formula(model: LatticeModel, rewrite: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The root of the threshold polynomial, with ``rewrite`` applied to its coefficients."""
    factors = [rewrite(model._law.branch(f, model)) for f in threshold_polynomial(model._law)]
    if len(factors) == 2:
        above, below = sp.fraction(sp.cancel(-factors[1] / factors[0]))
        sign = -1 if below.as_coeff_Add()[0] < 0 else 1
        return sp.factor(sign * above) / tidy(sign * below)
    if len(factors) == 3:  # stable at large a means a negative first factor: this root is larger
        first, second, third = map(sp.factor, factors)
        return (second + sp.sqrt(sp.factor(second**2 - 4 * first * third))) / (-2 * first)
    reason = "solves a cubic or worse in a" if len(factors) > 3 else "is zero or infinite"
    raise ValueError(f"the threshold {reason}: use tl.neutral_curve for values")


def tidy(formula: sp.Expr) -> sp.Expr:
    """Group terms by the slopes of V, as the literature does."""
    marks = [*SLOPES.values(), *sorted(formula.atoms(Velocity), key=str)]
    return sp.collect(sp.expand(formula), marks, sp.factor_terms)
