"""The models: frozen, validated parameters and the equations they enter."""

from ._base import Model, parameter

__all__ = ["Model", "parameter"]
