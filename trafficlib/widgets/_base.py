"""The Python half of every widget: checked values, their controls, and a kernel-free page."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from .. import _checks
from .._symbolic.parameters import Model, Parameter, field_name

Sliders = Sequence[str] | Mapping[str, tuple[float, float] | None]


def source(*names: str) -> str:
    """The text of some files in this folder."""
    return "\n".join((Path(__file__).parent / "js" / name).read_text(encoding="utf-8") for name in names)


class Widget(anywidget.AnyWidget):
    """A live simulation, made by :func:`trafficlib.widget`.

    ``parameters`` and ``settings`` are dictionaries that follow the controls. Assign a dictionary
    to either to change the values it names. ``model`` is the model now on show.
    """

    _css = source("shell.css")
    _config = traitlets.Dict().tag(sync=True)
    parameters = traitlets.Dict().tag(sync=True)
    settings = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        model: Model,
        settings: Model,
        *,
        simulator: str,
        view: str,
        data: Any = None,
        sliders: Sliders | None = None,
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        labels: Mapping[str, Sequence[str]] | None = None,
        compact: bool = False,
    ) -> None:
        _checks.instance("compact", compact, bool, "True or False")
        self._start = {"parameters": model, "settings": settings}
        self._script = source("plot.js", "controls.js", "shell.js") + view
        self._esm = self._script + "\nexport default { render };"
        config = {
            "name": type(model).__name__,
            "simulator": simulator,
            "worker": source("worker.js"),
            "data": data,
            "controls": self._controls(sliders, {} if labels is None else labels),
            "presets": self._presets({} if presets is None else presets),
            "compact": compact,
        }
        super().__init__(_config=config, parameters=_plain(model), settings=_plain(settings))

    @property
    def model(self) -> Model:
        """The model with the parameters now on show."""
        return self._start["parameters"].replace(**self.parameters)

    def to_html(self) -> str:
        """The widget as self-contained HTML, which needs neither Python nor a network."""
        traits = {name: getattr(self, name) for name in ("_config", "parameters", "settings")}
        state = json.dumps(traits).replace("<", "\\u003c")
        return (
            f"<style>{self._css}</style>"
            "<div><noscript>This live simulation needs JavaScript.</noscript></div>"
            f"<script>(() => {{\n{self._script}\n"
            f"render({{ model: standIn({state}), "
            "el: document.currentScript.previousElementSibling });\n})();</script>"
        )

    def __repr__(self) -> str:
        return f"Widget({self.model!r})"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return {**data, "text/html": self.to_html()}, metadata

    def set_state(self, sync_data: dict[str, Any]) -> None:
        try:
            for group in self._start.keys() & sync_data.keys():
                self._changed(group, sync_data[group])
        except (TypeError, ValueError) as error:  # a rule that only the model knows
            self.send_state(["parameters", "settings"])
            self.send({"refused": str(error)})
        else:
            super().set_state(sync_data)

    @traitlets.validate("parameters", "settings")
    def _check(self, proposal: Any) -> dict[str, Any]:
        group = proposal["trait"].name
        changes = {field_name(name): value for name, value in proposal["value"].items()}
        return self._changed(group, {**getattr(self, group), **changes})

    def _changed(self, group: str, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Every value of ``group`` after ``changes``, checked."""
        start = self._start[group]
        values = _plain(start.replace(**changes))
        for name, value in start.parameters.items():
            if isinstance(value, tuple) and len(values[name] or ()) != len(value):
                raise ValueError(
                    f"{name} must keep its {len(value)} elements: make a new widget to change that"
                )
        return values

    def _find(self, what: str, name: Any) -> tuple[str, str]:
        """The group that holds ``name``, and its key there. The model has the first claim."""
        groups = {
            key: group for group in reversed(self._start) for key in self._start[group]._specs
        }
        key = _checks.choice(what, field_name(name) if isinstance(name, str) else name, groups)
        return groups[key], key

    def _presets(self, presets: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
        example = "a dictionary such as {'Jam': {'a': 1.5}}"
        _checks.instance("presets", presets, Mapping, example)
        result = []
        for label, values in presets.items():
            _checks.instance("presets", values, Mapping, example)
            changes: dict[str, dict[str, Any]] = {group: {} for group in self._start}
            for name, value in values.items():
                group, key = self._find(f"a name in preset {label!r}", name)
                changes[group][key] = value
            checked = {group: self._changed(group, changes[group]) for group in changes}
            result.append({"label": str(label), **checked})
        return result

    def _controls(
        self, sliders: Sliders | None, labels: Mapping[str, Sequence[str]]
    ) -> list[dict[str, Any]]:
        if sliders is None:
            sliders = [
                name
                for owner in self._start.values()
                for name, value in owner.parameters.items()
                if value is not None
            ]
        _checks.instance("sliders", sliders, (list, tuple, Mapping), "a list of names")
        _checks.instance("labels", labels, Mapping, "a dictionary such as {'mix': ['car', 'bus']}")
        labels = {self._find("a name in labels", name)[1]: labels[name] for name in labels}
        controls = []
        for name in sliders:
            group, key = self._find("a name in sliders", name)
            span = sliders[name] if isinstance(sliders, Mapping) else None
            for control in _describe(self._start[group], key, span, labels.get(key)):
                controls.append({"group": group, "name": key, **control})
        return controls


def _plain(model: Model) -> dict[str, Any]:
    """A model's values as they come back from JSON."""
    return json.loads(json.dumps(model.parameters))


def _describe(owner: Model, name: str, span: Any, labels: Any) -> list[dict[str, Any]]:
    """The control for one parameter, or one for each element of a tuple."""
    spec, value = owner._specs[name], getattr(owner, name)
    control: dict[str, Any] = {
        "symbol": spec.symbol or name.removesuffix("_"),
        "meaning": spec.meaning,
    }
    if value is None:
        raise ValueError(f"{name} needs a value before it can have a slider")
    if spec.choices or isinstance(value, bool):
        return [{**control, "choices": list(spec.choices or (False, True))}]
    bounds: dict[str, Any] = {"above": spec.above, "minimum": spec.minimum, "maximum": spec.maximum}
    if span is not None:
        span = list(_checks.interval(f"sliders[{name!r}]", span, **bounds))
    values = value if isinstance(value, tuple) else (value,)
    control |= {**bounds, "integer": spec.integer, "span": span or _span(spec, values)}
    if not isinstance(value, tuple):
        return [control]
    labels = range(1, len(value) + 1) if labels is None else labels
    if not isinstance(labels, list | tuple | range) or len(labels) != len(value):
        raise ValueError(f"labels[{name!r}] must be a list of {len(value)} names, got {labels!r}")
    control["shares"] = spec.minimum == 0 and len(value) > 1 and math.isclose(sum(value), 1)
    return [{**control, "index": i, "element": str(label)} for i, label in enumerate(labels)]


def _span(spec: Parameter, values: tuple[float, ...]) -> list[float]:
    """The declared slider range, or else up to twice the value, within the bounds."""
    if spec.slider:
        return list(spec.slider)
    reach = 2 * max(map(abs, values)) or 1.0
    low = -reach if min(values) < 0 else 0.0
    high = reach if spec.maximum is None else min(reach, spec.maximum)
    if spec.minimum is not None:
        low = max(low, spec.minimum)
    if spec.above is not None and low <= spec.above:
        low = spec.above + (high - spec.above) / 20
    return [low, high]
