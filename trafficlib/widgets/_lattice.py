"""The widget for any lattice model, built in or a reader's own."""

import contextlib
import itertools
import json
import math
from collections.abc import Mapping
from typing import Any

from .. import _checks
from .._symbolic.javascript import javascript
from .._symbolic.model import Lattice, LatticeModel, time_step
from .._symbolic.parameters import Model, parameter
from ._base import Widget, source

_MAX_LAWS = 32


class Ring(Model):
    t_end: float = parameter(
        10_000.0, "length of the run", symbol="T", above=0, maximum=1e7, slider=(100, 30_000)
    )
    sites: int = parameter(
        100, "sites", symbol="N", minimum=2, maximum=2000, slider=(20, 400), integer=True
    )
    kick: float = parameter(0.05, "at the start", slider=(0, 0.1))
    kick_width: int = parameter(
        1, "in sites", symbol="kick width", minimum=1, slider=(1, 50), integer=True
    )


class Stepped(Model):
    dt: float = parameter(0.1, "time step", symbol="Δt", minimum=1e-4, slider=(0.01, 0.5))
    scheme: str = parameter("euler", "for time stepping", choices=("euler", "rk4"))


class Perceived(Model):
    density: float = parameter(0.2, "as drivers perceive it", above=0, slider=(0.1, 0.4))


def lattice_widget(model: LatticeModel, shell: dict[str, Any], /, **options: Any) -> Widget:
    """Choose the settings that suit ``model``, and sliders for what is particular to it."""
    kinds: list[type[Model]] = [Ring]
    sliders = ["a", *(name for name in model._specs if name not in Lattice._specs)]
    sliders = [name for name in sliders if getattr(model, name) is not None]
    if model._law.scale == 1:
        sliders.append(model._density_name)
    else:
        kinds.append(Perceived)
        sliders.append("density")
        options.setdefault("density", model._scale * model.density)
        model = model.replace(mean_density=None)
    if model.discrete_time:
        time_step(model, options.pop("dt", None), options.pop("scheme", "euler"))
    else:
        kinds.append(Stepped)
        sliders += [] if shell["compact"] is True else ["dt", "scheme"]

    shell.setdefault("sliders", list(dict.fromkeys(sliders)))
    settings = type("the widget", tuple(kinds), {})(**options)
    density = getattr(settings, "density", model.density)
    settings = settings.replace(kick=options.get("kick", density / 4))
    if abs(settings.kick) >= density:
        raise ValueError(f"kick must be smaller than the density {density:g}, got {settings.kick}")
    _checks.count("kick_width", settings.kick_width, maximum=settings.sites // 2)
    return LatticeWidget(model, settings, **shell)


class LatticeWidget(Widget):
    """Choices and whole numbers are built into a law, so the page gets one for each combination."""

    def __init__(self, model: LatticeModel, settings: Model, **shell: Any) -> None:
        self._laws: dict[str, str] = {}
        self._shape = [n for n in model._specs if n not in {*model._law.symbols, "mean_density"}]
        view = source("lattice-view.js")
        super().__init__(model, settings, simulator="", view=view, **shell)
        offered = {
            control["name"]: control.get("choices")
            or range(math.floor(control["span"][0]), math.ceil(control["span"][1]) + 1)
            for control in self._config["controls"]
            if control["group"] == "parameters" and control["name"] in self._shape
        }
        if math.prod(map(_checks.length, offered.values())) > _MAX_LAWS:
            raise ValueError(
                f"the sliders for {', '.join(offered)} need more than {_MAX_LAWS} versions of the "
                "law: offer fewer with sliders=[...], or narrow them with {name: (low, high)}"
            )
        starts = [self.parameters, *(preset["parameters"] for preset in self._config["presets"])]
        every = itertools.product(*offered.values())
        combinations = [{}, *(dict(zip(offered, values, strict=True)) for values in every)]
        self._prepare([{**start, **changes} for start in starts for changes in combinations])
        self.observe(lambda change: self._prepare([change.new]), "parameters")

    @property
    def model(self) -> Model:
        model: Any = super().model
        if "density" not in self.settings:
            return model
        return model.replace(mean_density=self.settings["density"] / model._scale)

    def _changed(self, group: str, changes: Mapping[str, Any]) -> dict[str, Any]:
        if isinstance(self._start["settings"], Perceived) and changes.get("mean_density"):
            raise ValueError("mean_density follows the perceived density here: set density instead")
        return super()._changed(group, changes)

    def _prepare(self, cases: list[dict[str, Any]]) -> None:
        """Send the browser the law for each of these sets of parameters."""
        for values in cases:
            key = json.dumps([[name, values[name]] for name in self._shape])
            if key not in self._laws:
                with contextlib.suppress(ValueError):  # the page says that it has no such law
                    model: Any = self._start["parameters"].replace(**values)
                    self._laws[key] = javascript(model)
        laws = ",\n".join(f"[{key}, {law}]" for key, law in self._laws.items())
        code = f"const LAWS = [{laws}];\n" + source("lattice-step.js", "lattice-run.js")
        self._config = {**self._config, "simulator": code}
