"""Whether steady flow is stable, and for which sensitivities, on any road."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._kernels.history import STAGES
from .._symbolic.law import CornerError
from .._symbolic.long_waves import long_wave_threshold
from .._symbolic.model import RING, LatticeModel
from ..models._junction import Junction, law_and_road
from ..roads import Grid, Layout, Ring
from .modes import grid_growth, ring_growth
from .network import junction_threshold, network_growth

_MAX_DENSITIES = 1_000_000
_MAX_LAG = 40  # reaction times: the cost of a growth rate rises with the cube of a delay

Growth = Callable[[float], float]


def growth_rate(
    model: LatticeModel | Junction,
    sites: int | None = None,
    dt: float | None = None,
    scheme: str = "euler",
    *,
    road: Layout | None = None,
) -> float:
    """The largest growth rate of a small disturbance to steady flow: positive means jams.

    The ``road`` is by default a ring of 100 ``sites``. Without ``dt`` the rate is exact in time;
    with it, the rate is that of ``scheme``. On a ``Platoon`` it is the rate in the long run, after
    the waves have left by the back, however much they grew on their way.
    """
    _check(model, sites, scheme, road)
    return _growth(model, sites, dt, scheme, road)


def critical_sensitivity(
    model: LatticeModel | Junction,
    sites: int | None = None,
    dt: float | None = None,
    scheme: str = "euler",
    *,
    road: Layout | None = None,
) -> float:
    """The sensitivity a_c at which steady flow becomes stable; infinite if it never does.

    By default this is the long-wave threshold of the model's equations. Given ``sites``, ``dt`` or
    a ``road``, it is the lowest ``a`` at which that road's modes stop growing; on a ``Platoon``, at
    which no sway of the leader reaches the last follower magnified. Short waves may grow at larger
    ``a``: :func:`stable_range` has the whole answer.
    """
    _check(model, sites, scheme, road)
    if sites is None and dt is None and road is None:
        return (
            junction_threshold(model) if isinstance(model, Junction) else long_wave_threshold(model)
        )
    growth, rungs = _by_sensitivity(model, sites, dt, scheme, road)
    return _search(growth, model.a, _guess(model), rungs)


def stable_range(
    model: LatticeModel | Junction,
    sites: int | None = None,
    dt: float | None = None,
    scheme: str = "euler",
    *,
    road: Layout | None = None,
) -> list[tuple[float, float]]:
    """The intervals of ``a`` in which every wave decays, as ``[(low, high), ...]``.

    The arguments are those of :func:`growth_rate`, so the road is by default a ring of 100
    ``sites``. An interval that reaches an end of the search ends at 0 or at infinity. The search
    covers a factor of 1,000 either side of the long-wave threshold, but stops where a delay lasts
    40 reaction times.
    """
    from scipy.optimize import brentq, minimize_scalar

    _check(model, sites, scheme, road)
    exact, rungs = _by_sensitivity(model, sites, dt, scheme, road)

    def growth(a: float) -> float:
        return exact(a) - 1e-14 * (1 + a)  # where V is flat, rounding must not pass for growth

    ladder = _ladder(model, dt, rungs)
    # A window narrower than a rung shows as a dip towards zero, and a gap as a bump.
    for low, middle, high in zip(ladder, ladder[1:], ladder[2:], strict=False):
        before, here, after = (growth(a) * np.sign(growth(middle)) for a in (low, middle, high))
        if 1e-12 < here < min(before, after) and 2 * here < max(before, after):
            side = np.sign(growth(middle))
            nearest = minimize_scalar(lambda a, s=side: s * growth(a), bounds=(low, high))
            ladder = [*ladder, nearest.x]
    ladder.sort()
    edges = [0.0] * (growth(ladder[0]) <= 0)
    for low, high in itertools.pairwise(ladder):
        if (growth(low) > 0) != (growth(high) > 0):
            edges.append(float(brentq(growth, low, high, xtol=1e-12)))
    edges += [math.inf] * (len(edges) % 2)
    return list(zip(edges[::2], edges[1::2], strict=True))


def _check(model: LatticeModel | Junction, sites: int | None, scheme: str, road: object) -> None:
    _checks.instance("model", model, (LatticeModel, Junction), RING)
    _checks.choice("scheme", scheme, STAGES)
    if road is not None:
        layout = law_and_road(model, road)[1]
        if sites not in (None, layout.sites):
            raise ValueError(f"leave out sites: {layout} has its own {layout.sites}")


def is_plane(road: Layout | None) -> bool:
    """Whether the road looks the same from every site, so that its modes are plane waves."""
    return road is None or (type(road) in (Ring, Grid) and not road.varying)


def _growth(
    model: LatticeModel | Junction,
    sites: int | None,
    dt: float | None,
    scheme: str,
    road: Layout | None,
) -> float:
    if isinstance(model, Junction):
        return network_growth(model, sites, dt, scheme)
    if road is None:
        return ring_growth(model, 100 if sites is None else sites, dt, scheme)
    if not is_plane(road):
        from .sites import road_growth

        return road_growth(model, road, dt, scheme)
    if isinstance(road, Grid):
        return grid_growth(model, road, dt, scheme)
    return ring_growth(model, road.sites, dt, scheme)


def _by_sensitivity(
    model: LatticeModel | Junction,
    sites: int | None,
    dt: float | None,
    scheme: str,
    road: Layout | None,
) -> tuple[Growth, int]:
    """A function of a that is positive where flow is unstable, and its trials per octave."""
    if isinstance(model, LatticeModel) and model.discrete_time and dt is not None:
        raise ValueError(f"{type(model).__name__} moves in fixed steps of 1/a: leave out dt")
    if road is not None and "a" in {*road.varying, *road.by_stream}:
        raise ValueError(
            "the road sets a itself, so there is no single sensitivity to solve for: "
            "use tl.growth_rate(model, road=road)"
        )
    if road is None or isinstance(model, Junction) or is_plane(road):
        return functools.cache(lambda a: _growth(model._vary(a=a), sites, dt, scheme, road)), 4
    from .sites import amplification, road_growth

    closed = all(path.closed for path in road.paths())
    measure = road_growth if closed else amplification
    return functools.cache(lambda a: measure(model._vary(a=a), road, dt, scheme)), 1


def _guess(model: LatticeModel | Junction) -> float:
    try:
        return critical_sensitivity(model)
    except ValueError:  # no closed form to go by
        return model.a


def _ladder(model: LatticeModel | Junction, dt: float | None, rungs: int) -> list[float]:
    """The sensitivities at which :func:`stable_range` looks."""
    guess = _guess(model)
    scale = max(guess, 1e-9) if 0 < guess < math.inf else 1.0
    top = max(1024 * max(scale, 1), 2 * model.a)
    if dt is not None:  # no explicit scheme is stable beyond this
        top = max(8 / _checks.number("dt", dt, above=0), 2 * scale)
    octaves = np.arange(math.log2(min(scale, 1)) - 10.1, math.log2(top) + 1 / rungs, 1 / rungs)
    ladder = (2**octaves).tolist()
    if isinstance(model, Junction) or not model._law.history:
        return ladder
    # Delays are costly, so far from the threshold one rung an octave has to do.
    ladder = [a for n, a in enumerate(ladder) if n % rungs == 0 or 1 / 8 < a / scale < 8]
    if dt is not None:
        return ladder

    def affordable(a: float) -> bool:
        spans = model._law.uniform_state(model._vary(a=a), model.density)[2:]
        return a * max([0, *spans]) < _MAX_LAG or a < 1.5 * max(scale, model.a)

    return [*itertools.takewhile(affordable, ladder)]


def _search(growth: Growth, near: float, guess: float, rungs: int) -> float:
    """The lowest a at which ``growth`` turns negative, given the long-wave ``guess``."""
    from scipy.optimize import brentq

    if guess < math.inf:  # the ladder spans a factor of 64 either way, and must reach the answer
        near = min(max(near, guess / 8), 8 * max(guess, 1))
    # Climb from below, since Euler's scheme is unstable again at large a. Some laws are also
    # stable at very small a, so a stable start settles nothing until the guess is passed.
    unstable = None
    for a in near * 2.0 ** (np.arange(-6 * rungs, 6 * rungs + 1) / rungs):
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
    """The long-wave threshold a_c at each mean density, set as by ``model.at_density``.

    It is NaN at a density where the law has a corner.
    """
    _checks.instance("model", model, (LatticeModel, Junction), RING)
    if densities is None:
        densities = np.linspace(0.5, 1.75, 126) * model.rho_c / model._scale
    densities = _checks.array("densities", densities, above=0)
    _checks.count("the number of densities", len(densities), maximum=_MAX_DENSITIES)
    values, corners = np.full(len(densities), np.nan), []
    for n, density in enumerate(densities):
        try:
            values[n] = critical_sensitivity(model.at_density(density))
        except CornerError as error:
            corners.append(error)
    if len(corners) == len(densities):
        raise corners[0]
    return xr.DataArray(values, {"density": densities}, "density", name="critical_sensitivity")
