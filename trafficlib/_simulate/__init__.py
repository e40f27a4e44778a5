"""One ``simulate`` for every kind of model."""

import functools
from typing import Any

import xarray as xr

from ..models._bando import Bando
from ..models._base import Model
from ..models._continuum import Continuum
from ..models._junction import Junction
from ..models._lattice import LatticeModel
from ..models._multiclass import MultiClass2D
from .bando import simulate_bando
from .continuum import simulate_continuum
from .lattice import simulate_lattice
from .multiclass import simulate_multiclass


@functools.singledispatch
def _solver(model: Any, **options: Any) -> xr.Dataset:
    raise TypeError(f"model must be a model such as tl.models.Nagatani(a=1.5), got {model!r}")


def simulate(model: Model, **options: Any) -> xr.Dataset:
    """Run ``model`` up to ``t_end`` and return its history."""
    return _solver(model, **options)


# One line per solver: _solver.register(Kind, simulate_kind)
_solver.register(LatticeModel, simulate_lattice)
_solver.register(Junction, simulate_lattice)
_solver.register(MultiClass2D, simulate_multiclass)
_solver.register(Continuum, simulate_continuum)
_solver.register(Bando, simulate_bando)
