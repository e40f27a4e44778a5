"""Hold a lattice model's theory against its own simulation."""

import dataclasses
import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import sympy as sp
from matplotlib.figure import Figure

from . import _checks, plots
from ._checks import DivergedError
from ._simulate import simulate
from ._simulate.lattice import kick
from ._stability.kink import NoKinkError, mkdv
from ._stability.long_waves import critical_sensitivity, neutral_formula
from ._stability.modes import RING, dispersion
from ._sweep.phases import phase_map
from .models._lattice import Equations, LatticeModel, time_step

_SITES = 100
_RIPPLE = 1e-6  # of the mean density: small enough to be linear, large enough to outlast rounding


@dataclasses.dataclass(frozen=True)
class Report:
    """What :func:`report` found. A notebook displays all of it, and ``print`` gives the table."""

    equations: Equations
    neutral_formula: sp.Expr | None
    table: pd.DataFrame
    notes: tuple[str, ...]
    figure: Figure

    def __str__(self) -> str:
        return "\n".join([f"a_c = {self.neutral_formula}", self.table.to_string(), *self.notes])

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self.equations, Equations(f"a_c = {sp.latex(self.neutral_formula)}"))
        display(self.table, self.figure)
        print(*self.notes, sep="\n")


def report(model: LatticeModel, *, dt: float | None = None) -> Report:
    """Check what the theory predicts for ``model`` by simulating a ring of 100 sites.

    The table compares the growth rate and speed of the fastest wave, the threshold and the kink
    amplitude. The figure shows a simulated phase diagram, the growth rates and a run. Continuous
    models use RK4, by default with ``dt`` = 0.4/a. This takes a few seconds.
    """
    _checks.instance("model", model, LatticeModel, RING)

    def stepping(m: LatticeModel) -> dict[str, Any]:
        if m.discrete_time:
            return {"dt": time_step(m, dt, "euler")}
        return {"dt": 0.4 / m.a if dt is None else dt, "scheme": "rk4"}

    theory, measured = _fastest_wave(model, stepping(model))
    rows = {
        "growth rate of the fastest wave": (theory[0], measured[0], 0.01),
        "its speed, in sites per unit time": (theory[1], measured[1], 0.01),
    }
    notes, formula = [], None
    a_c = critical_sensitivity(model, sites=_SITES)
    try:
        formula, long_waves = neutral_formula(model), critical_sensitivity(model)
    except ValueError as error:
        notes.append(str(error))
    else:
        if a_c > 1.01 * long_waves:
            notes.append(f"short waves decide stability: the ring needs a > {a_c:.4g}")
        if 0 < a_c < math.inf:
            near = [model.replace(a=a_c * factor) for factor in (0.998, 1.002)]
            above, below = (_fastest_wave(m, stepping(m))[1][0] for m in near)
            crossing = a_c * (0.998 + 0.004 * above / (above - below))
            rows["long-wave threshold a_c"] = (long_waves, crossing, 0.01)
        try:
            kink = mkdv(model)
            near_critical = model.replace(
                a=kink.critical_sensitivity / 1.03,
                rho0=model.rho_c,
                mean_density=kink.critical_density,
            )
            kink = mkdv(near_critical)
            notes += kink.caveats
            start = kick(near_critical, kink.amplitude, width=_SITES // 2)
            length = 60_000 / near_critical.a
            end = simulate(
                near_critical, t_end=length, initial=start, frames=1, **stepping(near_critical)
            )
            rows["kink amplitude at ε² = 0.03"] = (
                kink.amplitude,
                np.ptp(end.density.values) / 2,
                0.02,
            )
        except (NoKinkError, DivergedError) as error:
            notes.append(str(error))

    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["theory", "simulation", "tolerance"]
    )
    table["agrees"] = np.isclose(table.simulation, table.theory, rtol=table.tolerance, atol=1e-8)
    figure, (plane, waves, history, last) = plots.panels(
        ["phase diagram", f"a = {model.a:g}", "a disturbed ring", "its final state"], share=False
    )
    plt.close(figure)
    plots.growth(model, waves)
    if formula is not None:
        top = 1.3 * (a_c if 0 < a_c < math.inf else model.a)
        options = {} if model.discrete_time else stepping(model.replace(a=top))
        densities = np.linspace(0.7, 1.4, 15) * model.rho_c / model.density_scale()
        sensitivities = np.linspace(0.35, 1, 12) * top
        phases = phase_map(
            model, densities, sensitivities, t_end=4000 / top, progress=False, **options
        )
        plots.phase_diagram(model, plane, simulated=phases)
        legend: Any = plane.get_legend()
        figure.legend(handles=legend.legend_handles, loc="outside upper center", ncols=5)
        legend.remove()
    try:
        run = simulate(model, t_end=4000 / model.a, record_from=3600 / model.a, **stepping(model))
        plots.space_time(run, history)
        plots.profile(run, last)
    except DivergedError as error:
        notes.append(str(error))
    return Report(model.equations(), formula, table, tuple(notes), figure)


def _fastest_wave(model: LatticeModel, stepping: dict[str, Any]) -> tuple[list[float], list[float]]:
    """Growth rate and speed of the ring's fastest mode: predicted, then measured from a ripple."""
    k = 2 * np.pi * np.arange(1, _SITES // 2 + 1) / _SITES
    rates, dt = dispersion(model, k).values, stepping["dt"]
    mode = int(rates.real.argmax())
    omega, wave = rates[mode], np.exp(1j * k[mode] * np.arange(_SITES))
    # Long enough for the slower branch to die out, and no longer than the ripple stays linear.
    steps = 2 * max(2, int(min(100 / model.a, 5 / (abs(omega.real) + 1e-12)) / dt))
    size = _RIPPLE * math.exp(-max(omega.real, 0) * steps * dt)
    start = model.density * (1 + size * wave.real)
    run = simulate(model, t_end=steps * dt, initial=start, frames=steps + 1, **stepping)
    history = ((run.density.values - model.density) @ wave.conj())[steps // 2 :]
    found = np.log(history[1:] / history[:-1]).mean() / dt
    return [omega.real, -omega.imag / k[mode]], [found.real, -found.imag / k[mode]]
