"""The contestants. Each turns the speeds at a road's two ends into speeds all along it."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate

from .._checks import Array
from .._simulate import simulate
from ..models import LWR, DriverInteraction, Jiang, Nagatani
from ..roads import Platoon
from ._curves import Tanh

_CELLS = 32  # every model gets the same grid


class Ends(NamedTuple):
    """What an entry may know: the speeds (km/h) at both ends over ``time`` (s, from 0).

    ``x`` holds the stations to predict, in metres from the upstream end.
    """

    time: Array
    x: Array
    upstream: Array
    downstream: Array


@dataclasses.dataclass(frozen=True)
class Entry:
    """``predict(ends, **parameters)`` gives speeds over (``ends.time``, ``ends.x``) in km/h.

    ``ranges`` gives the positive ``(lowest, highest)`` within which each parameter is fitted;
    equal ends hold it fixed.
    """

    predict: Callable[..., Array]
    ranges: Mapping[str, tuple[float, float]] = dataclasses.field(default_factory=dict)


def straight_line(ends: Ends) -> Array:
    return shifted_ends(ends, np.inf)


def shifted_ends(ends: Ends, w: float) -> Array:
    """Carry both records along waves that move upstream at ``w``, and favour the nearer one."""
    time, length, share = ends.time[:, None], ends.x[-1], ends.x / ends.x[-1]
    later = np.interp(time + 3.6 * ends.x / w, ends.time, ends.upstream)
    earlier = np.interp(time - 3.6 * (length - ends.x) / w, ends.time, ends.downstream)
    return (1 - share) * later + share * earlier


class CongestedBranch(Nagatani):
    """Flux falls in a straight line to zero at the jam density, which is the unit of density."""

    rho0: float = 1.0

    def optimal_velocity(self, density: Any) -> Any:
        return 1 - density


def congested_lattice(ends: Ends, w: float, a: float) -> Array:
    """The flow is w (k_jam − k), so every wave moves upstream at ``w``."""
    return _lattice(ends, CongestedBranch(a=a), w, lambda speed: 1 / (1 + speed))


def tanh_lattice(ends: Ends, a: float, v_max: float = 118, h_c: float = 1) -> Array:
    """``h_c`` is in units of the curve's width. The defaults are the fit to the GA 400 motorway."""
    density = np.geomspace(50, 0.01, 2000)
    speed = Tanh(v_max=2, h_c=h_c, w=1).speed(1000 * density)
    mean = np.mean([ends.upstream, ends.downstream]) / (v_max / 2)
    rho0 = np.interp(min(mean, 0.99 * speed[-1]), speed, density)
    model = Nagatani(a=a, rho0=rho0, rho_c=1 / h_c, velocity="headway")
    return _lattice(ends, model, v_max / 2, lambda v: np.interp(v, rho0 * speed / density, density))


def _lattice(ends: Ends, model: Nagatani, unit: float, steady: Callable[[Array], Array]) -> Array:
    """Sites are places. ``steady`` gives the density at a speed, which is in ``unit`` km/h.

    The model looks only ahead, so the upstream end gives it nothing but its start.
    """
    dx = ends.x[-1] / _CELLS
    x = dx * np.arange(-1, _CELLS + 1)  # a platoon's first site has a frozen density: add a spare
    seconds = model.rho0 * dx / (unit / 3.6)
    last = ends.downstream / unit
    start = np.linspace(ends.upstream[0] / unit, last[0], len(x))
    run = simulate(
        model,
        road=Platoon(len(x), leader=(ends.time / seconds, last * steady(last))),
        initial=steady(start),
        initial_flux=start * steady(start),
        t_end=ends.time[-1] / seconds,
        dt=min(0.5, 2 / model.a),
        scheme="rk4",
        frames=2 * len(ends.time),
    )
    speeds = unit * run.flux.values / run.density.values
    return _at_stations(speeds, run.time.values * seconds, x, ends)


def lwr(ends: Ends, v_max: float) -> Array:
    return _fluid(ends, LWR(v_max=v_max / 3.6))


def jiang(ends: Ends, v_max: float, c0: float, tau: float) -> Array:
    return _fluid(ends, Jiang(v_max=v_max / 3.6, c0=c0 / 3.6, tau=tau))


def khan(ends: Ends, v_max: float, alpha: float, tau: float) -> Array:
    return _fluid(ends, DriverInteraction(v_max=v_max / 3.6, alpha=alpha, tau=tau))


def _fluid(ends: Ends, model: Any) -> Array:
    """Traffic beyond each end is in equilibrium at the measured speed."""
    up, down = (np.clip(1 - v / 3.6 / model.v_max, 0, 1) for v in (ends.upstream, ends.downstream))
    run = simulate(
        model,
        t_end=ends.time[-1],
        dx=ends.x[-1] / _CELLS,
        initial=np.linspace(up[0], down[0], _CELLS),
        upstream=(ends.time, up),
        downstream=(ends.time, down),
        scheme="muscl",
        frames=2 * len(ends.time),
    )
    return _at_stations(3.6 * run.velocity.values, run.time.values, run.x.values, ends)


def _at_stations(speeds: Array, time: Array, x: Array, ends: Ends) -> Array:
    for axis, (known, wanted) in enumerate([(time, ends.time), (x, ends.x)]):
        spline = interpolate.make_interp_spline(known, speeds, k=1, axis=axis)
        speeds = spline(np.clip(wanted, known[0], known[-1]))
    return speeds


ENTRIES = {
    "straight line": Entry(straight_line),
    "shifted ends": Entry(shifted_ends, {"w": (2, 80)}),
    "lattice": Entry(tanh_lattice, {"a": (0.5, 20)}),
    "lattice, curve refitted": Entry(
        tanh_lattice, {"a": (0.5, 20), "v_max": (40, 160), "h_c": (0.1, 4)}
    ),
    "lattice, congested branch": Entry(congested_lattice, {"w": (2, 80), "a": (0.5, 20)}),
    "LWR": Entry(lwr, {"v_max": (40, 160)}),
    "Jiang": Entry(jiang, {"v_max": (40, 160), "c0": (10, 300), "tau": (1, 300)}),
    "Khan": Entry(khan, {"v_max": (40, 160), "alpha": (0.001, 3), "tau": (1, 300)}),
}
