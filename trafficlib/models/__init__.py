"""The models: frozen, validated parameters and the equations they enter."""

from ._bando import Bando
from ._base import Model, parameter
from ._continuum import LWR, DriverInteraction, Jiang, PayneWhitham, Zheng
from ._multiclass import MultiClass2D

__all__ = [
    "LWR",
    "Bando",
    "DriverInteraction",
    "Jiang",
    "Model",
    "MultiClass2D",
    "PayneWhitham",
    "Zheng",
    "parameter",
]
