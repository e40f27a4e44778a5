"""What a notebook of the book shows: checked parameters, figures, tables and verdicts."""

from ._chapter import Chapter

__all__ = ["Chapter"]
