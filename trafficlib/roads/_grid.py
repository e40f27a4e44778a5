"""A city of one-way streets, wrapped round in both directions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from ._layout import Layout, Path, numbers


class Grid(Layout):
    """``nx`` × ``ny`` sites, crossed by streams along x, along y and, given a third share, both.

    Each stream obeys the law along its own direction, over one density. With u a stream's own flux
    and c its share, dρ/dt = −ρ0 Σ c² (u − u behind), and the flux is Σ c u.
    ``by_stream={"k": (kx, ky)}`` gives each stream its own parameters.
    """

    dims = ("x", "y")

    def __init__(
        self,
        nx: int = 40,
        ny: int = 40,
        shares: Sequence[float] = (0.5, 0.5),
        *,
        varying: Mapping[str, Any] | None = None,
        by_stream: Mapping[str, Any] | None = None,
    ) -> None:
        self.shares = numbers("shares", shares, None, "such as (0.2, 0.8)")
        if len(self.shares) not in (2, 3) or min(self.shares) < 0:
            raise ValueError(f"shares must be two or three numbers, none negative, got {shares}")
        if abs(sum(self.shares) - 1) > 1e-9:
            raise ValueError(f"shares must add up to 1, got {sum(self.shares):g}")
        self.streams = ("x", "y", "diagonal")[: len(self.shares)]
        shape = _checks.count("nx", nx, minimum=2), _checks.count("ny", ny, minimum=2)
        super().__init__(shape, varying, by_stream)

    def paths(self) -> list[Path]:
        nx, ny = self.shape
        streets: dict[str, Any] = {
            "x": (range(y, nx * ny, ny) for y in range(ny)),
            "y": (range(x * ny, (x + 1) * ny) for x in range(nx)),
            "diagonal": (
                [k % nx * ny + (y + k) % ny for k in range(math.lcm(nx, ny))]
                for y in range(math.gcd(nx, ny))
            ),
        }
        return [
            Path(sites, c * c, c, stream)
            for stream, c in zip(self.streams, self.shares, strict=True)
            for sites in streets[stream]
        ]

    def bump(self) -> dict[int, float]:
        nx, ny = self.shape
        middle = nx // 2 * ny + ny // 2
        return {middle - ny - 1: 1.0, middle: -1.0}

    def _arguments(self) -> list[str]:
        return [*super()._arguments(), f"shares={self.shares}"]
