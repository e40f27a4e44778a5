"""Live simulations that run in the reader's browser, with or without a Python kernel."""

import functools
import reprlib
from typing import Any

from ..models._base import Model
from ..models._continuum import Continuum
from ..models._junction import Junction
from ..models._lattice import LatticeModel
from ..models._multiclass import MultiClass2D
from ._base import Widget
from ._continuum import continuum_widget
from ._junction import junction_widget
from ._lattice import lattice_widget
from ._multiclass import multiclass_widget

__all__ = ["Widget", "widget"]


@functools.singledispatch
def _builder(model: Any, **options: Any) -> Widget:
    raise TypeError(
        "model must be a model that has a widget, such as tl.models.Nagatani(a=1.5), "
        f"got {reprlib.repr(model)}"
    )


def widget(model: Model, **options: Any) -> Widget:
    """Show ``model`` as a live simulation with sliders.

    Every kind of model takes ``sliders`` (the names to offer, or ``{name: (low, high)}``),
    ``presets`` (``{label: {name: value}}``), ``labels`` (names for the elements of tuple
    parameters) and ``compact``. The other options are the run's settings, such as ``t_end``.
    """
    return _builder(model, **options)


# One line per kind of model: _builder.register(Kind, kind_widget)
_builder.register(Continuum, continuum_widget)
_builder.register(Junction, junction_widget)
_builder.register(LatticeModel, lattice_widget)
_builder.register(MultiClass2D, multiclass_widget)
