"""From a curve in physical units to a lattice model, and from its runs back to the road."""

import dataclasses
from typing import Any

import numpy as np
import sympy as sp
import xarray as xr
from scipy import integrate

from .. import _checks
from .._symbolic.parameters import parameter
from ..models import Nagatani
from ._curves import Curve, DoubleExponential, Greenshields, Tanh


class GreenshieldsLattice(Nagatani):
    """Nagatani's model with Greenshields' curve; ``rho_c`` is the jam density."""

    def optimal_velocity(self, density: Any) -> Any:
        return Greenshields._formula(1 / _headway(self, density), self.v_max, self.rho_c)


class DoubleExponentialLattice(Nagatani):
    """Nagatani's model with the double exponential; ``rho_c`` is the jam density."""

    r: float = parameter(0.2, "wave speed in a jam, as a share of v_max", above=0)

    def optimal_velocity(self, density: Any) -> Any:
        k = 1 / _headway(self, density)
        return DoubleExponential._formula(k, self.v_max, self.rho_c, self.r, using=sp)


def _headway(model: Nagatani, density: Any) -> Any:
    return 1 / density if model.velocity == "headway" else 2 / model.rho0 - density / model.rho0**2


@dataclasses.dataclass(frozen=True)
class Calibration:
    """A lattice ``model``, with its unit of length in ``metres`` and of time in ``seconds``."""

    model: Nagatani
    metres: float
    seconds: float

    def on_road(self, run: xr.Dataset) -> xr.Dataset:
        """A run of ``model`` as seen from the roadside.

        Gives ``speed`` (km/h), ``density`` (veh/km) and ``flow`` (veh/h) over ``time`` (s) and
        ``x`` (m), on a ring.
        """
        _checks.instance("run", run, xr.Dataset, "the result of tl.simulate(calibration.model)")
        if any(run.attrs.get(name) != getattr(self.model, name) for name in ("rho0", "velocity")):
            raise ValueError("run must be the result of tl.simulate(calibration.model, ...)")
        rho, flux, time = run.density.values, run.flux.values, run.time.values
        spacing = _headway(self.model, rho)
        if self.model.velocity == "headway":
            x, speed = np.arange(rho.shape[1]) / self.model.rho0, flux / rho
        else:
            if spacing.min() <= 0:
                raise ValueError("vehicles collide in this run: shorten reaction_time")
            # Vehicle j has speed q_j/ρ0 and heads gap j. Integrating only the mean speed, which
            # barely varies, keeps positions accurate however far apart the frames are.
            cars, heads = flux / self.model.rho0, spacing.cumsum(axis=1)
            heads += (
                integrate.cumulative_trapezoid(cars.mean(axis=1), time, initial=0)
                - heads.mean(axis=1)
            )[:, None]
            length = spacing[0].sum()
            x = np.linspace(0, length, rho.shape[1], endpoint=False)
            speed, rho = (
                np.array([np.interp(x, *row, period=length) for row in zip(at, of, strict=True)])
                for at, of in ((heads, cars), (heads - spacing / 2, 1 / spacing))
            )
        speed, density = speed * 3.6 * self.metres / self.seconds, rho * 1000 / self.metres
        fields = {"speed": speed, "density": density, "flow": speed * density}
        return xr.Dataset(
            {name: (("time", "x"), values) for name, values in fields.items()},
            coords={"time": time * self.seconds, "x": x * self.metres},
            attrs={**run.attrs, "metres": self.metres, "seconds": self.seconds},
        )


def calibrate(curve: Curve, *, density: float, reaction_time: float, reading: str) -> Calibration:
    """Nagatani's model for ``curve``, at ``density`` (veh/km) and ``reaction_time`` τ (s).

    With ``reading="places"`` the sites are fixed to the road, one mean headway apart, as the
    sources describe them. With ``"vehicles"`` each site is the gap between two vehicles and moves
    with them; the model, with the symmetric V, is then exactly Bando's. Both are stable at the
    same densities, but their jams pass a roadside detector at very different speeds.
    """
    _checks.instance("curve", curve, Curve, "a curve, such as tl.data.fit(table).curve")
    density = _checks.number("density", density, above=0, maximum=getattr(curve, "k_jam", 2000))
    reaction_time = _checks.number("reaction_time", reaction_time, above=0)
    by_place = _checks.choice("reading", reading, ("places", "vehicles")) == "places"
    given = curve.parameters
    kind: type[Nagatani]
    if isinstance(curve, Tanh):
        kind, metres, top, shape = Nagatani, curve.w, curve.v_max, {"rho_c": curve.w / curve.h_c}
    else:
        kind = DoubleExponentialLattice if "r" in given else GreenshieldsLattice
        metres, top, shape = 1000 / given.pop("k_jam"), given.pop("v_free"), {"rho_c": 1, **given}
    seconds = metres / (top / 3.6 / 2)  # makes v_max 2, as in the sources
    model = kind(
        a=seconds / reaction_time,
        rho0=density * metres / 1000,
        velocity="headway" if by_place else "symmetric",
        **shape,
    )
    return Calibration(model, metres, seconds)
