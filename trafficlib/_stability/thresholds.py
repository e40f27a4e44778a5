"""Whether uniform flow is stable, and above what sensitivity, on a ring or a junction."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._kernels.history import STAGES
from .._symbolic.long_waves import long_wave_threshold
from .._symbolic.model import RING, LatticeModel
from ..models._junction import Junction
from .modes import ring_growth
from .network import junction_threshold, network_growth

_MAX_DENSITIES = 1_000_000


def growth_rate(
    model: LatticeModel | Junction,
    sites: int | None = None,
    dt: float | None = None,
    scheme: str = "euler",
) -> float:
    """The largest growth rate over all non-zero modes of the road: positive means jams.

    A ring has 100 ``sites`` unless told otherwise. Without ``dt`` the rate is exact in time; with
    it, the rate is that of ``scheme``.
    """
    if isinstance(model, Junction):
        return network_growth(model, sites, dt, scheme)
    return ring_growth(model, 100 if sites is None else sites, dt, scheme)


def critical_sensitivity(
    model: LatticeModel | Junction,
    sites: int | None = None,
    dt: float | None = None,
    scheme: str = "euler",
) -> float:
    """The sensitivity a_c above which uniform flow is stable; infinite if there is none.

    By default this is the long-wave threshold of the model's equations. Given ``sites`` or ``dt``,
    it is the lowest ``a`` at which that ring's modes stop growing, by :func:`growth_rate`.
    """
    _checks.instance("model", model, (LatticeModel, Junction), RING)
    _checks.choice("scheme", scheme, STAGES)
    if sites is None and dt is None:
        return (
            junction_threshold(model) if isinstance(model, Junction) else long_wave_threshold(model)
        )
    if isinstance(model, LatticeModel) and model.discrete_time and dt is not None:
        raise ValueError(f"{type(model).__name__} moves in fixed steps of 1/a: leave out dt")
    try:
        guess = critical_sensitivity(model)
    except ValueError:  # no closed form to go by
        guess = model.a
    return _search(lambda a: growth_rate(model.replace(a=a), sites, dt, scheme), model.a, guess)


def _search(growth: Callable[[float], float], near: float, guess: float) -> float:
    """The lowest a at which ``growth`` turns negative, given the long-wave ``guess``."""
    from scipy.optimize import brentq

    if guess < math.inf:  # the ladder spans a factor of 64 either way, and must reach the answer
        near = min(max(near, guess / 8), 8 * max(guess, 1))
    # Climb from below, since Euler's scheme is unstable again at large a. Some laws are also
    # stable at very small a, so a stable start settles nothing until the guess is passed.
    unstable = None
    for a in near * 2.0 ** (np.arange(-24, 25) / 4):
        if growth(a) > 0:
            unstable = a
        elif unstable:
            return float(brentq(growth, unstable, a, xtol=1e-13))
        elif a >= guess:
            break
    return math.inf if unstable else 0.0


def neutral_curve(
    model: LatticeModel | Junction, densities: ArrayLike | None = None
) -> xr.DataArray:
    """The long-wave threshold a_c at each mean density, set as by ``model.at_density``."""
    _checks.instance("model", model, (LatticeModel, Junction), RING)
    if densities is None:
        densities = np.linspace(0.5, 1.75, 126) * model.rho_c / model._scale
    densities = _checks.array("densities", densities, above=0)
    _checks.count("the number of densities", len(densities), maximum=_MAX_DENSITIES)
    values = [critical_sensitivity(model.at_density(density)) for density in densities]
    return xr.DataArray(values, {"density": densities}, "density", name="critical_sensitivity")
