"""Traffic-flow models: declare an equation once, then simulate and analyse it."""

import importlib
from typing import TYPE_CHECKING, Any

from . import models
from ._checks import DivergedError
from ._simulate import simulate
from ._version import __version__

__all__ = [
    "DivergedError",
    "__version__",
    "models",
    "simulate",
]

# These bring in matplotlib, anywidget or scipy, so they load on first use.
_LAZY = {
    "Chapter": "claims",
    "claims": "",
    "data": "",
    "plots": "",
    "widget": "widgets",
    "widgets": "",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'trafficlib' has no attribute {name!r}")
        module = importlib.import_module(f".{_LAZY[name] or name}", __name__)
        return getattr(module, name) if _LAZY[name] else module
