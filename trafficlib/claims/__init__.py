"""What a notebook of the book shows: checked parameters, figures, tables and verdicts."""

from ._chapter import Chapter
from ._verdicts import CAUSES

__all__ = ["CAUSES", "Chapter"]
