"""The models: frozen, validated parameters and the equations they enter."""

from ._bando import Bando
from ._base import Model, parameter
from ._continuum import LWR, DriverInteraction, Jiang, PayneWhitham, Zheng
from ._junction import Junction
from ._lateral import BilateralGap, FluxMemory, UnilateralGap
from ._lattice import LatticeModel
from ._multiclass import MultiClass2D
from ._road import Road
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
