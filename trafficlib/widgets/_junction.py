"""The widget for a junction: the three roads from above, coloured by density."""

from typing import Any

from .. import _checks
from .._symbolic.javascript import javascript
from .._symbolic.parameters import Model, parameter
from ..models._junction import Junction
from ._base import Widget, source
from ._lattice import Stepped

_MAX_SITES = 4000


class Settings(Stepped):
    t_end: float = parameter(
        10_300.0, "length of the run", symbol="T", above=0, maximum=1e7, slider=(100, 30_000)
    )
    kick: float = parameter(0.1, "extra density at the junction", slider=(0, 0.15))


def junction_widget(model: Junction, shell: dict[str, Any], /, **options: Any) -> Widget:
    """Both streams obey one law, so the page needs only a version for each form of V."""
    shell.setdefault("sliders", ["a", "d", "beta", "xi", "kappa", "kick", "dt", "scheme"])
    settings: Model = Settings(**{"kick": 0.4 * model.density, **options})
    _checks.count("trunk_sites + x_sites + y_sites", model.sites, maximum=_MAX_SITES)
    if abs(kick := settings.parameters["kick"]) >= model.density:
        raise ValueError(f"kick must be smaller than the density {model.density:g}, got {kick}")
    laws = ", ".join(
        f"{form}: {javascript(model.replace(velocity=form)._routes()[0])}"
        for form in model._specs["velocity"].choices
    )
    constants = f"const LAWS = {{{laws}}}, MAX_SITES = {_MAX_SITES};\n"
    simulator = constants + source("lattice-step.js", "junction-run.js")
    view = source("junction-view.js")
    return Widget(model, settings, simulator=simulator, view=view, **shell)
