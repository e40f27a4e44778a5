"""The standard pictures of lattice traffic. Each draws on ``ax``, or a new one, and returns it."""

from ._canvas import COLOURS, panels, style
from ._runs import gallery, hysteresis, orbit, profile, space_time
from ._sketch import car, sketch
from ._theory import bode, growth, phase_diagram

__all__ = [
    "COLOURS",
    "bode",
    "car",
    "gallery",
    "growth",
    "hysteresis",
    "orbit",
    "panels",
    "phase_diagram",
    "profile",
    "sketch",
    "space_time",
    "style",
]
