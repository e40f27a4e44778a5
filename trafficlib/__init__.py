"""Traffic-flow models: declare an equation once, then simulate and analyse it."""

import importlib
from typing import TYPE_CHECKING, Any

from . import models
from ._checks import DivergedError
from ._simulate import simulate
from ._simulate.lattice import kick, lyapunov
from ._stability.modes import dispersion
from ._stability.thresholds import critical_sensitivity, growth_rate, neutral_curve
from ._sweep.grid import sweep
from ._sweep.phases import phase_map
from ._symbolic.kink import Kink, NoKinkError, check_formulas, mkdv, mkdv_formulas
from ._symbolic.long_waves import neutral_formula
from ._version import __version__
from .models import LatticeModel, parameter

__all__ = [
    "DivergedError",
    "Kink",
    "LatticeModel",
    "NoKinkError",
    "__version__",
    "check_formulas",
    "critical_sensitivity",
    "dispersion",
    "growth_rate",
    "kick",
    "lyapunov",
    "mkdv",
    "mkdv_formulas",
    "models",
    "neutral_curve",
    "neutral_formula",
    "parameter",
    "phase_map",
    "simulate",
    "sweep",
]

# These bring in matplotlib, anywidget or scipy, so they load on first use.
_LAZY = {
    "Chapter": "claims",
    "claims": "",
    "data": "",
    "plots": "",
    "report": "_report",
    "widget": "widgets",
    "widgets": "",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'trafficlib' has no attribute {name!r}")
        module = importlib.import_module(f".{_LAZY[name] or name}", __name__)
        return getattr(module, name) if _LAZY[name] else module

    def __dir__() -> list[str]:
        return sorted([*__all__, *_LAZY])
