"""Discrete-time models of roads without lane discipline, where drivers see past their leader."""

from typing import Any

import sympy as sp

from .._symbolic.model import LatticeModel
from .._symbolic.parameters import parameter
from .._symbolic.vocabulary import Road


def _blend(road: Road, weights: dict[int, Any]) -> tuple[Any, Any]:
    """The density and the flux difference that drivers see, given a weight per site ahead."""
    density = sum(w * road.density(ahead) for ahead, w in weights.items())
    difference = sum(w * (road.flux(ahead) - road.flux(0)) for ahead, w in weights.items())
    return density, difference


class UnilateralGap(LatticeModel):
    """A gap on one side shifts a share ``p`` of attention two sites ahead (Peng et al., 2011).

    ``kappa`` weighs the flux difference. Its default is the value that Li et al. (2016) print,
    with which runs diverge: try 0.2.
    """

    discrete_time = True

    rho0: float = 0.25
    rho_c: float = 0.25
    p: float = parameter(0.02, "lateral gap", minimum=0, maximum=1, slider=(0, 1))
    kappa: float = parameter(2.0, "response to flux difference", symbol="κ", slider=(0, 2))

    def target_flux(self, road: Road) -> Any:
        density, difference = _blend(road, self._weights())
        return self.rho0 * road.V(density) + self.kappa * difference

    def _weights(self) -> dict[int, Any]:
        return {1: 1 - self.p, 2: self.p}

    def _known_remedy(self) -> str:
        printed = "try kappa=0.2: runs diverge with κ = 2, the value that Li et al. (2016) print"
        return printed if self.kappa == 2 else ""


class BilateralGap(UnilateralGap):
    """Gaps on both sides (Li et al., 2016): Eq. 7 for ``p`` up to 0.5, and Eq. 8 above.

    The default ``kappa`` is the paper's, with which runs diverge: try 0.2.
    """

    def _weights(self) -> dict[int, Any]:
        right = sp.Piecewise((1 - 2 * self.p, self.p <= 0.5), (0, True))
        left = sp.Piecewise((0, self.p <= 0.5), (2 * self.p - 1, True))
        return {1: right, 2: left, 3: 1 - right - left}


class FluxMemory(LatticeModel):
    """A lateral gap ``gamma``, and flux differences remembered over ``tau0`` with weight ``omega``.

    ``form="implied"`` follows the paper's Eqs. 5-7, and ``"printed"`` its Eq. 9, which takes the
    second flux difference between the two sites ahead. The paper gives no ``tau0`` or densities.
    """

    discrete_time = True

    a: float = 1.7
    rho0: float = 0.25
    rho_c: float = 0.25
    gamma: float = parameter(0.1, "lateral gap", symbol="γ", minimum=0, maximum=1, slider=(0, 0.5))
    omega: float = parameter(0.1, "weight of memory", symbol="ω", minimum=0, slider=(0, 0.5))
    tau0: float = parameter(1.0, "length of memory", symbol="τ₀", minimum=0, slider=(0, 3))
    form: str = parameter("implied", "version of the law", choices=("implied", "printed"))

    def target_flux(self, road: Road) -> Any:
        density, difference = _blend(road, {1: 1 - self.gamma, 2: self.gamma})
        if self.form == "printed":
            difference -= self.gamma * (road.flux(1) - road.flux(0))
        return self.rho0 * road.V(density) + self.omega * road.memory(difference, self.tau0)
