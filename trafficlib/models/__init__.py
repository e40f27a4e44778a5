"""The models: frozen, validated parameters and the equations they enter."""

from .._symbolic.model import LatticeModel
from .._symbolic.parameters import Model, parameter
from .._symbolic.vocabulary import Road
from ._bando import Bando
from ._continuum import LWR, DriverInteraction, Jiang, PayneWhitham, Zheng
from ._junction import Junction
from ._lateral import BilateralGap, FluxMemory, UnilateralGap
from ._multiclass import MultiClass2D
from ._thesis import AreaOccupancy, Nagatani, Passing, TwoLane, UncertainHistory

__all__ = [
    "LWR",
    "AreaOccupancy",
    "Bando",
    "BilateralGap",
    "DriverInteraction",
    "FluxMemory",
    "Jiang",
    "Junction",
    "LatticeModel",
    "Model",
    "MultiClass2D",
    "Nagatani",
    "Passing",
    "PayneWhitham",
    "Road",
    "TwoLane",
    "UncertainHistory",
    "UnilateralGap",
    "Zheng",
    "parameter",
]
