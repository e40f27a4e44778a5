"""The standard pictures of lattice traffic. Each draws on ``ax``, or a new one, and returns it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .. import _checks
from .._stability.modes import dispersion
from .._stability.thresholds import neutral_curve
from .._sweep.phases import PHASES
from .._symbolic.kink import NoKinkError, mkdv
from .._symbolic.model import RING, LatticeModel

__all__ = [
    "COLOURS",
    "growth",
    "orbit",
    "panels",
    "phase_diagram",
    "profile",
    "space_time",
    "style",
]

#: The Okabe-Ito palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_PHASE_COLOURS = ("#FFFFFF", "#F6E27F", "#A9CBE8", "#8A8A8A")


def style() -> None:
    """Give all later figures the book's look."""
    plt.rcParams.update(
        {
            "axes.prop_cycle": plt.cycler(color=COLOURS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": "medium",
            "axes.formatter.useoffset": False,
            "figure.constrained_layout.use": True,
            "figure.figsize": (7.2, 3.6),
            "font.size": 10.5,
            "image.cmap": "viridis",
            "legend.fontsize": "small",
            "legend.frameon": False,
            "lines.linewidth": 1.6,
        }
    )


def panels(
    titles: Sequence[str], *, columns: int = 2, height: float = 2.5, share: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure with one lettered panel per title, in rows ``height`` inches high."""
    _checks.instance("share", share, bool, "True or False")
    listed = np.iterable(titles) and not isinstance(titles, str)
    titles = list(itertools.islice(titles, 27)) if listed else []
    if not 1 <= len(titles) <= 26:
        raise ValueError("titles must be a list of 1 to 26 strings, one for each panel")
    columns = min(_checks.count("columns", columns), len(titles))
    rows, height = -(-len(titles) // columns), _checks.number("height", height, above=0, maximum=20)
    figure = plt.figure(figsize=(7.2, rows * height), layout="constrained")
    axes: list[Axes] = []
    for n, title in enumerate(titles):
        first = axes[0] if share and axes else None
        axes.append(figure.add_subplot(rows, columns, n + 1, sharex=first, sharey=first))
        axes[-1].set_title(f"({chr(ord('a') + n)}) {title}", loc="left")
    return figure, axes


def space_time(
    run: xr.Dataset,
    ax: Axes | None = None,
    *,
    limits: tuple[float, float] | None = None,
    colorbar: bool = True,
) -> Axes:
    """Density over sites and time. ``limits`` fixes the ends of the colour scale.

    Frames must be a few time units apart to show how waves move: see ``record_from``.
    """
    density, ax = _density(run), _axes(ax)
    limits = _visible(density) if limits is None else limits
    low, high = _checks.interval("limits", limits, point=True)
    times = density.time.values
    image = ax.imshow(
        density.values,
        extent=(-0.5, density.sizes["site"] - 0.5, times[0] - 1e-9, times[-1]),
        **{"origin": "lower", "aspect": "auto", "vmin": low, "vmax": high},  # type: ignore[arg-type]
    )
    ax.set(xlabel="site $j$", ylabel="time $t$")
    ax.yaxis.set_major_locator(MaxNLocator(4))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label="density $\\rho$")
    return ax


def profile(run: xr.Dataset, ax: Axes | None = None, **line: Any) -> Axes:
    """The final density along the road. ``line`` goes to matplotlib's ``plot``."""
    density, ax = _density(run)[-1], _axes(ax)
    ax.plot(density.site, density, **line)
    ax.update_datalim([(0, level) for level in _visible(density)])
    ax.set(xlabel="site $j$", ylabel="density $\\rho$")
    return ax


def orbit(
    run: xr.Dataset, ax: Axes | None = None, *, site: int = 0, lag: int = 1, **dots: Any
) -> Axes:
    """One site's density against its change over ``lag`` frames: a loop if the wave is periodic."""
    density, ax = _density(run), _axes(ax)
    site = _checks.count("site", site, minimum=0, maximum=density.sizes["site"] - 1)
    lag = _checks.count("lag", lag, maximum=density.sizes["time"] - 1)
    series = density.values[:, site]
    size = 1.2 if np.ptp(series) > 0.01 * series.mean() else 6  # a fixed point must stay visible
    ax.plot(series[lag:], series[lag:] - series[:-lag], ".", **{"ms": size, "mew": 0, **dots})
    interval = lag * float(np.diff(density.time).mean())
    ax.set(xlabel="density $\\rho(t)$", ylabel=f"$\\rho(t) - \\rho(t - {interval:.2g})$")
    return ax


def growth(
    model: LatticeModel,
    ax: Axes | None = None,
    *,
    dt: float | None = None,
    scheme: str = "euler",
    **line: Any,
) -> Axes:
    """The growth rate at every wavenumber, of the equations or, given ``dt``, of the scheme."""
    omega, ax = dispersion(model, dt=dt, scheme=scheme), _axes(ax)
    ax.axhline(0, color="0.6", lw=0.8, zorder=1)
    ax.plot(omega.k, omega.real, **line)
    ax.set(xlabel="wavenumber $k$", ylabel="growth rate Re $\\omega$")
    return ax


def phase_diagram(
    models: LatticeModel | Mapping[str, LatticeModel],
    ax: Axes | None = None,
    *,
    densities: ArrayLike | None = None,
    simulated: xr.Dataset | None = None,
    perceived: bool = False,
) -> Axes:
    """Neutral curves (solid) and, where a kink exists, coexisting curves (dashed).

    ``models`` is one model or a dict of them by label. ``simulated`` is a result of
    :func:`~trafficlib.phase_map` for the first, laid underneath. With ``perceived``, the axis and
    ``densities`` are the density times each model's ``density_scale()``.
    """
    labelled = dict(models) if isinstance(models, Mapping) else {"neutral": models}
    for model in labelled.values() or [None]:
        _checks.instance("models", model, LatticeModel, f"{RING}, or a dict of them")
    ax, legend = _axes(ax), []
    scales = [model._scale if perceived else 1.0 for model in labelled.values()]
    if simulated is not None:
        if not isinstance(simulated, xr.Dataset) or "phase" not in simulated:
            raise TypeError("simulated must be a result of tl.phase_map")
        codes, x = np.vectorize(PHASES.index)(simulated.phase), simulated.density.values * scales[0]
        ax.pcolormesh(x, simulated.a, codes, cmap=ListedColormap(_PHASE_COLOURS), vmin=0, vmax=3)
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        densities = np.linspace(x.min(), x.max(), 126) if densities is None else densities
        legend = [Patch(fc=_PHASE_COLOURS[n], ec="0.5", label=PHASES[n]) for n in np.unique(codes)]
    for (label, model), scale in zip(labelled.items(), scales, strict=True):
        true = None if densities is None else _checks.array("densities", densities) / scale
        curve = neutral_curve(model, true)
        (line,) = ax.plot(curve.density * scale, curve, label=label)
        try:
            coexisting = mkdv(model).coexisting(curve.density)
        except NoKinkError:
            continue
        name = None if isinstance(models, Mapping) else "coexisting"
        ax.plot(curve.density * scale, coexisting, "--", color=line.get_color(), lw=1.1, label=name)
    ax.set(xlabel="perceived density" if perceived else "density $\\rho$", ylabel="sensitivity $a$")
    handles = ax.get_legend_handles_labels()[0] + legend
    if simulated is None:
        ax.set_ylim(bottom=0)
        ax.legend(handles=handles, handlelength=1.4, loc="upper right")
    else:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        return plt.subplots()[1]
    _checks.instance("ax", ax, Axes, "a matplotlib Axes")
    return ax


def _density(run: xr.Dataset) -> xr.DataArray:
    density = run.get("density") if isinstance(run, xr.Dataset) else None
    if density is None or density.dims != ("time", "site") or not density.size:
        raise TypeError("run must be the result of tl.simulate for a lattice model")
    return density


def _visible(density: xr.DataArray) -> tuple[float, float]:
    """The density's range, widened so that uniform flow does not show its rounding as a wave."""
    mean = float(density.mean())
    return min(float(density.min()), 0.98 * mean), max(float(density.max()), 1.02 * mean)
