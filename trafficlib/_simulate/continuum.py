"""Run a fluid model on a ring or an open road."""

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._checks import Array
from .._kernels.continuum import EQUILIBRIUM, MOMENTUM, VELOCITY, Law, advance, speeds
from ..models._continuum import Continuum, PayneWhitham, SecondOrder, Zheng
from .frames import FRAMES, bursts, marched, provenance, schedule

# Only the first converges to the model. The second evolves ρv with the flux ρv (v − c0), and the
# third has dt/dx for dx/dt in the Lax–Friedrichs flux.
SCHEMES = ("force", "force-momentum", "force-misprint")


def simulate_continuum(
    model: Continuum,
    *,
    t_end: float,
    dx: float,
    initial: Any,
    dt: float | None = None,
    initial_velocity: Any = None,
    boundary: str = "ring",
    scheme: str = "force",
    frames: int = FRAMES,
    record_from: float = 0.0,
) -> xr.Dataset:
    dx = _checks.number("dx", dx, above=0)
    ring = _checks.choice("boundary", boundary, ("ring", "open")) == "ring"
    form, law = _equations(model, _checks.choice("scheme", scheme, SCHEMES))
    rho = _checks.array("initial", initial, minimum=0, maximum=model.rho_max)
    v = _initial_velocity(model, rho, initial_velocity)
    dt = _time_step(model, rho, dt, dx)
    steps, times, remainder = schedule(t_end, dt, frames, record_from, rho.size)

    state = np.pad([rho, rho * v if form == MOMENTUM else v], ((0, 0), (1, 1)))
    faces = np.zeros((2, rho.size + 1))
    x = (np.arange(rho.size) + 0.5) * dx

    def march(count: int, step: float, start: float) -> None:
        smoothing = step / dx if scheme == "force-misprint" else dx / step
        for burst in bursts(count, rho.size):
            done, cell = advance(form, law, state, faces, ring, burst, step, dx, smoothing)
            start += done * step
            if cell >= 0:
                remedy = "lower dt" if scheme == "force" else "use scheme='force'"
                raise _checks.DivergedError(
                    f"the run broke down at t = {start:.6g}, x = {x[cell]:g}, where the density is "
                    f"{state[0, cell + 1]:.3g} and the speed "
                    f"{speeds(form, law, *state)[cell + 1]:.3g}: {remedy}",
                    start,
                    cell,
                )

    density, velocity = np.empty((2, len(steps), rho.size))
    for frame in marched(march, steps, dt, remainder):
        density[frame] = np.maximum(state[0, 1:-1], 0)  # rounding, beside an empty road
        velocity[frame] = speeds(form, law, *state)[1:-1]
    return xr.Dataset(
        {"density": (("time", "x"), density), "velocity": (("time", "x"), velocity)},
        coords={"time": times, "x": x},
        attrs=provenance(model, scheme=scheme, dt=dt, dx=dx, boundary=boundary),
    )


def _equations(model: Any, scheme: str) -> tuple[int, Law]:
    law = Law(model.v_max, model.rho_max)
    if not isinstance(model, SecondOrder):
        return EQUILIBRIUM, law
    if isinstance(model, PayneWhitham):  # ρv is its conserved variable under every scheme
        return MOMENTUM, law._replace(sonic=model.c0, tau=model.tau)
    form = MOMENTUM if scheme == "force-momentum" else VELOCITY
    if isinstance(model, Zheng):  # ζ (1/ρ − 1/ρ_e) = (V − v) ζ / (ρ (v_max − v))
        return form, law._replace(rearward=model.c0, spacing=1 / model.zeta)
    return form, law._replace(rearward=model.c0, tau=model.parameters["tau"])


def _initial_velocity(model: Continuum, rho: Array, given: Any) -> Array:
    if given is None:
        return model.equilibrium_speed(rho)
    if not isinstance(model, SecondOrder):
        raise ValueError("LWR's speed follows from its density: leave initial_velocity out")
    v = _checks.array("initial_velocity", given, minimum=0, maximum=model.v_max)
    if v.size != rho.size:
        raise ValueError(f"initial_velocity must have {rho.size} values like initial, got {v.size}")
    return v


def _time_step(model: Continuum, rho: Array, dt: float | None, dx: float) -> float:
    """No wave may cross a cell in one step, from an empty road to a standing queue."""
    fastest = float(np.abs(model.characteristic_speeds([0, model.rho_max])).max())
    largest = dx / fastest
    if dt is None:
        if isinstance(model, PayneWhitham):  # a gas that expands gains c0 ln(ρ before / ρ after)
            fastest += model.c0 * float(np.ptp(np.log(rho / model.rho_max + 1e-20)))
        return 0.9 * dx / fastest
    dt = _checks.number("dt", dt, above=0)
    if dt > largest * (1 + 1e-12):
        raise ValueError(
            f"dt = {dt:g} breaks the CFL condition: waves of up to {fastest:.4g} m/s would cross a "
            f"cell of dx = {dx:g} in one step. The largest allowed step is dt = {largest:.13g}"
        )
    return dt
