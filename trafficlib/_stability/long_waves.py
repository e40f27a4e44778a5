"""The long-wave expansion of a law, and the stability threshold that it gives.

A small wave exp(κj + ωt) about density ρ obeys a polynomial-like relation P(κ, ω) = 0. In a frame
that drifts at speed p, so that ω = pκ, P = h₁κ + h₂κ² + h₃κ³ + h₄κ⁴ + … Long waves travel at the p
that makes h₁ vanish, and grow when h₂ is positive.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
import sympy as sp
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from ..models._lattice import Lattice, LatticeModel
from ..models._law import DENSITY, DRIFT, SLOPES, Evaluator, Law
from ..models._road import Memory, Velocity
from .modes import RING, growth_rate, slopes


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
    continuity = d_dt - hold(law.diffusion) * (sp.exp(kappa) - 2 + sp.exp(-kappa))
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
    """h₂ times a power of a, as coefficients from the highest power down: its root is a_c."""
    a = law.symbols["a"]
    h2 = coefficient(law, 2).xreplace({DRIFT: drift(law)})
    held: dict[sp.Expr, sp.Dummy] = {}

    def hold(part: sp.Expr) -> sp.Expr:
        """Hide all that is free of a, which expanding would only inflate."""
        if not part.has(a):
            return part if part.is_Atom else held.setdefault(part, sp.Dummy())
        return part.func(*map(hold, part.args)) if part.is_Add or part.is_Mul else part

    terms = sp.Add.make_args(sp.expand(hold(h2)))
    release = {dummy: value for value, dummy in held.items()}
    by_degree: dict[int, sp.Expr] = {}
    for part in terms:
        factor, degree = part.as_coeff_exponent(a)
        if factor.has(a) or not degree.is_Integer:
            raise ValueError(
                f"the term {part.xreplace(release)} is no whole power of a, so there is no "
                "threshold in closed form: use tl.critical_sensitivity(model, sites=100)"
            )
        by_degree[int(degree)] = by_degree.get(int(degree), 0) + factor.xreplace(release)
    degrees = range(max(0, *by_degree), min(-1, *by_degree) - 1, -1)
    return [by_degree.get(degree, sp.S.Zero) for degree in degrees]


@functools.lru_cache(maxsize=256)
def _polynomial_values(law: Law) -> Evaluator:
    return law.evaluator(threshold_polynomial(law))


@functools.singledispatch
def critical_sensitivity(
    model: LatticeModel, sites: int | None = None, dt: float | None = None, scheme: str = "euler"
) -> float:
    """The sensitivity a_c above which uniform flow is stable; infinite if there is none.

    By default this is the long-wave threshold of the model's equations. Given ``sites`` or ``dt``,
    it is the lowest ``a`` at which no mode of that ring grows, as :func:`growth_rate` finds them.
    """
    _checks.instance("model", model, LatticeModel, RING)
    if sites is None and dt is None:
        values = np.trim_zeros(np.array(_polynomial_values(model._law)(model, model.density)), "f")
        if len(values) and values[0] > 0:
            return math.inf
        return float(max([0, *(root.real for root in np.roots(values) if root.imag == 0)]))
    if model.discrete_time and dt is not None:
        raise ValueError(f"{type(model).__name__} moves in fixed steps of 1/a: leave out dt")
    sites = 100 if sites is None else sites
    return lowest_stable(lambda a: growth_rate(model.replace(a=a), sites, dt, scheme), model.a)


def lowest_stable(growth: Callable[[float], float], near: float) -> float:
    """The lowest a at which ``growth(a)`` turns negative, sought within a factor 64 of ``near``."""
    from scipy.optimize import brentq

    # Euler's scheme is unstable again at large a, so climb from below.
    ladder = near * 2.0 ** (np.arange(-24, 25) / 4)
    for rung, a in enumerate(ladder):
        if growth(a) <= 0:
            return float(brentq(growth, ladder[rung - 1], a, xtol=1e-13)) if rung else 0.0
    return math.inf


def neutral_curve(model: LatticeModel, densities: ArrayLike | None = None) -> xr.DataArray:
    """The long-wave threshold a_c at each mean density, set as by ``model.at_density``."""
    _checks.instance("model", model, Lattice, RING)
    if densities is None:
        densities = np.linspace(0.5, 1.75, 126) * model.rho_c / model.density_scale()
    densities = _checks.array("densities", densities, above=0)
    values = [critical_sensitivity(model.at_density(density)) for density in densities]
    return xr.DataArray(values, {"density": densities}, "density", name="critical_sensitivity")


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
    raise ValueError("the threshold solves a cubic or worse in a: use tl.neutral_curve for values")


def tidy(formula: sp.Expr) -> sp.Expr:
    """Group terms by the slopes of V, as the literature does."""
    marks = [*SLOPES.values(), *sorted(formula.atoms(Velocity), key=str)]
    return sp.collect(sp.expand(formula), marks, sp.factor_terms)
