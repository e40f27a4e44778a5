"""Live simulations that run in the reader's browser, with or without a Python kernel."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from .._symbolic.model import LatticeModel
from .._symbolic.parameters import Model
from ..models._continuum import Continuum
from ..models._junction import Junction
from ..models._multiclass import MultiClass2D
from ._base import Sliders, Widget
from ._continuum import continuum_widget
from ._junction import junction_widget
from ._lattice import lattice_widget
from ._multiclass import multiclass_widget

__all__ = ["Widget", "widget"]


@functools.singledispatch
def _builder(model: Any, shell: dict[str, Any], /, **settings: Any) -> Widget:
    _checks.wrong_type("model", model, "a model that has a widget, such as tl.models.Nagatani()")


def widget(
    model: Model,
    *,
    show: str | Sequence[str] | None = None,
    sliders: Sliders | None = None,
    presets: Mapping[str, Mapping[str, Any]] | None = None,
    labels: Mapping[str, Sequence[str]] | None = None,
    compact: bool = False,
    **settings: Any,
) -> Widget:
    """Show ``model`` as a live simulation with sliders.

    Every kind of model takes ``sliders`` (the names to offer, or ``{name: (low, high)}``),
    ``presets`` (``{label: {name: value}}``), ``labels`` (names for the elements of tuple
    parameters) and ``compact``. The other options are the run's settings, such as ``t_end``.
    """
    if show is not None and isinstance(model, LatticeModel):
        compact, sliders = True, sliders or ["a"]
    for name in ("metres", "seconds", "push"):
        settings.pop(name, None)
    labels = labels and {k: v for k, v in labels.items() if not isinstance(v, str)}
    shell = {"sliders": sliders, "presets": presets, "labels": labels}
    given = {name: value for name, value in shell.items() if value is not None}
    return _builder(model, {**given, "compact": compact}, **settings)


_builder.register(Continuum, continuum_widget)
_builder.register(Junction, junction_widget)
_builder.register(LatticeModel, lattice_widget)
_builder.register(MultiClass2D, multiclass_widget)
