"""The widget for the fluid models: a queue on a ring road."""

from typing import Any

from .._simulate.continuum import SCHEMES
from .._symbolic.parameters import Model, parameter
from ..models._continuum import Continuum, DriverInteraction
from ._base import Widget, source


class Settings(Model):
    light: float = parameter(0.1, "density before 1 km", minimum=0, maximum=1, slider=(0, 1))
    dense: float = parameter(0.8, "density after 1 km", minimum=0, maximum=1, slider=(0, 1))
    t_end: float = parameter(
        10.0, "length of the run (s)", symbol="T", above=0, maximum=1e5, slider=(1, 120)
    )
    dt: float = parameter(0.01, "time step (s)", symbol="Δt", minimum=1e-5, slider=(0.002, 0.3))
    cells: int = parameter(
        200, "on the 2 km ring", minimum=2, maximum=10_000, slider=(50, 2000), integer=True
    )
    scheme: str = parameter("force", "discretisation", choices=SCHEMES)


class Comparison(Settings):
    c0: float = parameter(14.969, "Jiang and Zheng: rearward speed", minimum=0, slider=(0, 60))
    zeta: float = parameter(0.011, "Zheng: sensitivity", symbol="ζ", above=0, slider=(0.005, 0.2))
    rivals: str = parameter("force", "Jiang and Zheng: discretisation", choices=SCHEMES)


def continuum_widget(model: Continuum, shell: dict[str, Any], /, **options: Any) -> Widget:
    """``DriverInteraction`` runs beside Jiang's and Zheng's models; the others run alone."""
    names = [
        kind.__name__ for kind in type(model).__mro__ if kind.__module__ == Continuum.__module__
    ]
    rivals = ["Jiang", "Zheng"] if isinstance(model, DriverInteraction) else []
    return Widget(
        model,
        (Comparison if rivals else Settings)(**options),
        simulator=source("continuum-step.js"),
        view=source("continuum-view.js"),
        data={"models": [names[0], *rivals], "length": 2000},
        **shell,
    )
