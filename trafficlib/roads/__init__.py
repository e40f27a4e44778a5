"""Where a law runs. A law says how people drive, and a road says where."""

from ._fork import Fork
from ._grid import Grid
from ._layout import Layout, Path
from ._platoon import Platoon
from ._ring import Ring

__all__ = ["Fork", "Grid", "Layout", "Path", "Platoon", "Ring"]
