"""tanh and exp without branches or library calls, so that loops over sites vectorise."""

from typing import Any

import numba.extending
from llvmlite import ir

from .cache import inline

intrinsic: Any = numba.extending.intrinsic  # its callers leave out the first argument

# Adding this rounds to a whole number n, and leaves the exponent of 2ⁿ⁻¹ in the low bits.
_ROUND = 1.5 * 2.0**52 + 1022
_HALF_LN2 = 0.34657359027997264
_HALF_LN2_HIGH, _HALF_LN2_LOW = 0.3465735901845619, 9.541074646352939e-11


@intrinsic
def _half_power(context: Any, rounded: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        exponent = builder.bitcast(arguments[0], word)
        return builder.bitcast(builder.shl(exponent, word(52)), ir.DoubleType())

    return numba.float64(numba.float64), emit


@inline
def _clamp(x: float, limit: float) -> float:
    x = limit if x > limit else x  # in this form NaN passes through
    return -limit if x < -limit else x


@inline
def _pade(r: float) -> tuple[float, float]:
    """Numerator and denominator of tanh r, exact to rounding for |r| ≤ ln(2)/4."""
    s = r * r
    return r * (10395.0 + s * (1260.0 + s * 21.0)), 10395.0 + s * (4725.0 + s * (210.0 + s))


@inline
def begin_tanh(x: float) -> tuple[float, float]:
    """Write x = n ln(2)/2 + r, and return r and (2ⁿ − 1)/2."""
    x = _clamp(x, 20.0)
    rounded = x * (1 / _HALF_LN2) + _ROUND
    return x - (rounded - _ROUND) * _HALF_LN2, _half_power(rounded) - 0.5


@inline
def finish_tanh(r: float, shift: float) -> float:
    """The addition formula, with one division."""
    odd, even = _pade(r)
    both = even + odd
    return (shift * both + odd) / (shift * both + even)


@inline
def tanh(x: float) -> float:
    r, shift = begin_tanh(x)
    return finish_tanh(r, shift)


@inline
def exp(x: float) -> float:
    """exp 2r = (1 + tanh r)/(1 − tanh r). Saturates beyond |x| = 700."""
    half = _clamp(0.5 * x, 350.0)
    rounded = half * (1 / _HALF_LN2) + _ROUND
    n = rounded - _ROUND
    odd, even = _pade(half - n * _HALF_LN2_HIGH - n * _HALF_LN2_LOW)
    return 2 * _half_power(rounded) * ((even + odd) / (even - odd))
