"""Drawings of a mechanism: cars, sites, and who looks at whom."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Polygon, Rectangle
from matplotlib.transforms import Affine2D

from .. import _checks
from ._canvas import COLOURS, JAM, axes_or_new

_WINDSCREEN = [(0.08, -0.19), (0.25, -0.16), (0.25, 0.16), (0.08, 0.19)]
_REAR_WINDOW = [(-0.26, -0.17), (-0.37, -0.14), (-0.37, 0.14), (-0.26, 0.17)]


def car(
    ax: Axes, x: float, y: float, *, length: float = 0.3, colour: str = "0.45", angle: float = 0
) -> Axes:
    """A car seen from above, centred on (x, y) and heading ``angle`` degrees left of +x."""
    ax, x, y = axes_or_new(ax), _checks.number("x", x), _checks.number("y", y)
    length, angle = _checks.number("length", length, above=0), _checks.number("angle", angle)
    place = Affine2D().scale(length).rotate_deg(angle).translate(x, y) + ax.transData
    body = FancyBboxPatch((-0.38, -0.12), 0.76, 0.24, boxstyle="round,pad=0.12", fc=colour)
    glass = [Polygon(corners, fc="white", alpha=0.8) for corners in (_WINDSCREEN, _REAR_WINDOW)]
    for part in (body, *glass):
        part.set(transform=place, linewidth=0, zorder=3)
        ax.add_patch(part)
    return ax


def sketch(
    looks: Mapping[int, str], new: Mapping[int, str] | None = None, ax: Axes | None = None
) -> Axes:
    """A row of sites, with a labelled arrow from site j to each that its drivers look at.

    ``looks`` and ``new`` map an offset from j to a label; 0 is the site itself. The arrows of
    ``looks`` are grey and run above the road, and those of ``new`` are blue and run below.
    """
    new = {} if new is None else new
    for name, arrows in {"looks": looks, "new": new}.items():
        _checks.instance(name, arrows, Mapping, 'a dict such as {1: "density ahead"}')
        for offset in arrows:
            _checks.count(f"an offset in {name}", offset, minimum=-8, maximum=8)
    offsets = range(min([-1, *looks, *new]), max([2, *looks, *new]) + 1)
    ax = plt.subplots(figsize=(6.4, 2.6 if new else 1.9))[1] if ax is None else axes_or_new(ax)
    for offset in offsets:
        cars = {0: 2, 1: 3, 2: 2}.get(offset, 1)
        shade = plt.get_cmap(JAM)(0.13 * cars - 0.08)
        ax.add_patch(Rectangle((offset - 0.5, -0.17), 1, 0.34, fc=shade, ec="0.5", lw=0.8))
        for x in (np.arange(cars) + 0.5) / cars - 0.5:
            car(ax, offset + x, 0.055, length=0.26, colour="0.45" if offset else "black")
        ax.text(offset, -0.1, f"$j{offset:+d}$" if offset else "$j$", ha="center", va="center")
    top, bottom = _arrows(ax, looks, 1, "0.3"), _arrows(ax, new, -1, COLOURS[0])
    ax.text(offsets[0] - 0.5, 0.21, "traffic →", color="0.3", size="small")
    ax.set(xlim=(offsets[0] - 0.55, offsets[-1] + 0.55), ylim=(-bottom, top), aspect="equal")
    ax.set_axis_off()
    return ax


def _arrows(ax: Axes, labels: Mapping[int, str], side: int, colour: str) -> float:
    """Draw nested arcs on one side of the road, and return how far from it they reach."""
    reach, edge = 0.35, 0.18 * side
    for level, offset in enumerate(sorted(labels, key=lambda offset: (offset == 0, abs(offset)))):
        rise = 0.17 + 0.27 * level * bool(offset)
        start, end = (0.1 * np.sign(offset), offset) if offset else (-0.05, -0.35)
        bend = f"arc3,rad={-2 * side * rise / (end - start)}"
        arrow = FancyArrowPatch((start, edge), (end, edge), arrowstyle="-|>", connectionstyle=bend)
        arrow.set(color=colour, linewidth=1.4, mutation_scale=13)
        ax.add_patch(arrow)
        x, y = (start + end) / 2, edge + side * (rise + 0.02)
        align = {"ha": "center" if offset else "right", "va": "bottom" if side > 0 else "top"}
        ax.text(x, y, labels[offset], align, color=colour)
        reach = max(reach, 0.4 + rise)
    return reach
