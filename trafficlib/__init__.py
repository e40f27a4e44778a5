"""Traffic-flow models: declare an equation once, then simulate and analyse it."""

from . import models
from ._checks import DivergedError
from ._version import __version__

__all__ = ["DivergedError", "__version__", "models"]
