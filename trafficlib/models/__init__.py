"""The models: frozen, validated parameters and the equations they enter."""

from ._base import Model, parameter
from ._multiclass import MultiClass2D

__all__ = ["Model", "MultiClass2D", "parameter"]
