"""An open road behind a leader."""

import bisect
import functools
import itertools
from collections.abc import Mapping
from typing import Any

from .. import _checks
from ._layout import Layout, Path, numbers


class Platoon(Layout):
    """A line of ``sites`` on which nothing wraps, and the last site's flux is ``leader(t)``.

    ``leader`` is a function of time or a series: a pair ``(times, fluxes)``, a pandas Series or a
    DataArray over time. A series is joined by straight lines and keeps its end values beyond its
    ends. With no leader, the last site keeps the flux that it starts with.

    Read as vehicles, site j has the speed of vehicle j and the gap behind it. Nobody follows
    vehicle 0, so no flux changes the density of site 0.
    """

    def __init__(
        self, sites: int = 30, leader: Any = None, *, varying: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__((_checks.count("sites", sites, minimum=2),), varying)
        self.leader = leader if leader is None or callable(leader) else _series(leader)

    def paths(self) -> list[Path]:
        return [Path(range(self.sites), closed=False)]

    def bump(self) -> dict[int, float]:
        return {} if self.leader else {self.sites - 1: 1.0}

    def _arguments(self) -> list[str]:
        return [str(self.sites), *["leader=..."] * bool(self.leader)]


def _series(leader: Any) -> Any:
    if len(getattr(leader, "dims", ())) == 1:
        leader = leader[leader.dims[0]], leader
    elif hasattr(leader, "index") and hasattr(leader, "to_numpy"):
        leader = leader.index, leader
    if not isinstance(leader, tuple | list) or len(leader) != 2:
        _checks.wrong_type("leader", leader, "a function of time or a pair (times, fluxes)")
    times = numbers("the leader's times", leader[0], None, "in rising order")
    fluxes = numbers("the leader's fluxes", leader[1], (len(times),), "one for each time")
    if any(later <= earlier for earlier, later in itertools.pairwise(times)):
        raise ValueError("the leader's times must rise: sort them and drop repeats")
    return functools.partial(_between, times, fluxes)


def _between(times: tuple[float, ...], fluxes: tuple[float, ...], time: float) -> float:
    after = bisect.bisect(times, time)
    if not 0 < after < len(times):
        return fluxes[-1 if after else 0]
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return fluxes[after - 1] + share * (fluxes[after] - fluxes[after - 1])
