"""A closed loop."""

from collections.abc import Mapping
from typing import Any

from .. import _checks
from ._layout import Layout, Path


class Ring(Layout):
    """A loop of ``sites``, on which ``varying={"a": values}`` gives each site its own parameters.

    Site j's target flux and relaxation use site j's values throughout, as does the diffusion
    between sites j and j + 1.
    """

    def __init__(self, sites: int = 100, *, varying: Mapping[str, Any] | None = None) -> None:
        super().__init__((_checks.count("sites", sites, minimum=2),), varying)

    def paths(self) -> list[Path]:
        return [Path(range(self.sites))]
