"""The ring models of Kaur (2023). Equation numbers and defaults are the thesis's."""

from typing import Any

from .._symbolic.model import LatticeModel
from .._symbolic.parameters import parameter
from .._symbolic.vocabulary import Road


def predicted_speed(road: Road, ahead: int, horizon: Any) -> Any:
    """V at the density expected ``horizon`` from now, to first order (Eq. 2.6)."""
    density = road.density(ahead)
    return road.V(density) + horizon * road.dV(density) * road.rate(ahead)


class Nagatani(LatticeModel):
    """The first lattice model (Eq. 1.18): drivers respond to the density one site ahead."""

    def target_flux(self, road: Road) -> Any:
        return self.rho0 * road.V(road.density(1))


class Passing(LatticeModel):
    """Overtaking at rate ``eta``, with a forecast ``t0`` ahead given weight ``beta`` (Eq. 2.5)."""

    eta: float = parameter(0.05, "passing", symbol="η", minimum=0, slider=(0, 0.45))
    beta: float = parameter(0.4, "trust in the forecast", symbol="β", minimum=0, slider=(0, 1))
    t0: float = parameter(0.1, "forecast time", symbol="t₀", minimum=0, slider=(0, 1))

    def target_flux(self, road: Road) -> Any:
        near, far = (predicted_speed(road, ahead, self.beta * self.t0) for ahead in (1, 2))
        return self.rho0 * ((1 + self.eta) * near - self.eta * far)


class TwoLane(LatticeModel):
    """Lane changing ``gamma``, optimal current difference ``lam`` and a forecast (Eq. 3.3)."""

    a: float = parameter(1.0, "sensitivity", above=0, slider=(0.4, 2.5))
    rho0: float = 0.25
    rho_c: float = 0.25
    gamma: float = parameter(0.1, "lane changing", symbol="γ", minimum=0, slider=(0, 0.5))
    lam: float = parameter(0.2, "current difference", symbol="λ", minimum=0, slider=(0, 0.5))
    beta: float = parameter(0.1, "trust in the forecast", symbol="β", minimum=0, slider=(0, 1))
    t0: float = parameter(1.2, "forecast time", symbol="t₀", minimum=0, slider=(0, 2))

    def target_flux(self, road: Road) -> Any:
        difference = road.V(road.density(2)) - road.V(road.density(1))
        return self.rho0 * (predicted_speed(road, 1, self.beta * self.t0) + self.lam * difference)

    def diffusion(self, road: Road) -> Any:
        return -self.gamma * self.rho0**2 * road.dV(self.rho0)  # V falls, so this is γ|ρ0² V′|


class UncertainHistory(LatticeModel):
    """Drivers add a share ``chi`` − 1 of the density reported ``tau0`` ago to what they see.

    ``delay="taylor"`` is the expanded Eq. 5.4 that the thesis analyses; ``"true"`` is Eq. 5.3.
    """

    a: float = 2.1
    velocity: str = "symmetric"
    chi: float = parameter(1.1, "uncertainty", symbol="χ", minimum=1, slider=(1, 1.5))
    tau0: float = parameter(0.1, "age of the report", symbol="τ₀", minimum=0, slider=(0, 1))
    delay: str = parameter("taylor", "treatment of the delay", choices=("taylor", "true"))

    def target_flux(self, road: Road) -> Any:
        ahead, share = road.density(1), self.chi - 1
        if self.delay == "true":
            return self.rho0 * road.V(ahead + share * road.past(ahead, self.tau0))
        seen = self.chi * ahead
        return self.rho0 * (road.V(seen) - share * self.tau0 * road.dV(seen) * road.rate(1))

    def density_scale(self) -> Any:
        return self.chi


class AreaOccupancy(LatticeModel):
    """Any number of vehicle classes, merged into one discrete-time equation (Eq. 6.13).

    Each class has an entry in ``fractions`` (taken relative to their sum), ``areas``, ``speeds``
    and ``reactions`` (its delay as a share of τ). The road is ``width`` wide. ``v_max`` scales all
    the speeds together, and leaves them as given when it is 2.
    """

    discrete_time = True

    a: float = 2.5
    velocity: str = "symmetric"
    fractions: tuple[float, ...] = parameter(
        (0.1, 0.9), "share of class", symbol="c", minimum=0, slider=(0, 1)
    )
    areas: tuple[float, ...] = parameter((1.08, 7.14), "area", symbol="A", above=0, slider=(1, 10))
    speeds: tuple[float, ...] = parameter((1.0, 2.0), "speed", symbol="v", above=0, slider=(0.5, 3))
    reactions: tuple[float, ...] = parameter(
        (0.7, 0.8), "relative delay", symbol="k", above=0, slider=(0.1, 1)
    )
    width: float = parameter(3.75, "road width", symbol="W", above=0, slider=(2, 10))

    def target_flux(self, road: Road) -> Any:
        size, mobility = road.named("B", self.density_scale()), road.named("C", self.mobility())
        return self.rho0 * mobility * road.V(size * road.density(1))

    def density_scale(self) -> Any:
        """The thesis's B: mean vehicle area per unit of road width."""
        return self._mean(self.areas) / self.width

    def mobility(self) -> Any:
        """The thesis's C: the mean over classes of delay times half the speed."""
        return self._mean([k * v for k, v in zip(self.reactions, self.speeds, strict=True)]) / 2

    def _mean(self, values: Any) -> Any:
        weighted = sum(c * value for c, value in zip(self.fractions, values, strict=True))
        return weighted / sum(self.fractions)

    def _validate(self) -> None:
        for name in ("areas", "speeds", "reactions"):
            if len(getattr(self, name)) != len(self.fractions):
                raise ValueError(
                    f"{name} has {len(getattr(self, name))} entries and fractions has "
                    f"{len(self.fractions)}: give one of each for every vehicle class"
                )
        if not any(self.fractions):
            raise ValueError("fractions are all zero: give at least one class a positive share")
        super()._validate()
