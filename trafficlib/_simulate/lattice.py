"""Runs of lattice models: the start, the history, and how fast neighbouring runs part."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._symbolic.model import RING, Lattice, LatticeModel, time_step
from ..models._junction import Junction
from .frames import FRAMES, provenance, schedule
from .stepper import Stepper


def kick(
    model: Lattice, size: float | None = None, *, sites: int | None = None, width: int = 1
) -> Array:
    """Uniform traffic at the model's mean density, disturbed in the middle of the ring.

    ``width`` sites gain ``size`` (by default a quarter of the mean) and the next ``width`` lose it.
    A ring has 100 ``sites`` unless told otherwise. On a junction only the junction site gains.
    """
    _checks.instance("model", model, Lattice, RING)
    mean = model.density
    size = mean / 4 if size is None else _checks.number("the kick's size", size)
    if abs(size) >= mean:
        raise ValueError(f"the kick's size must be below the mean density {mean:g}, got {size:g}")
    total = model.sites if isinstance(model, Junction) else 100
    sites = total if sites is None else _checks.count("sites", sites, minimum=2)
    _checks.size("a road of so many sites", 10.0 * sites, "lower sites")
    density = np.full(sites, mean)
    if isinstance(model, Junction):
        if (sites, _checks.count("width", width)) != (total, 1):
            raise ValueError("sites and width are for rings: set the Junction's own trunk_sites")
        density[model.trunk_sites - 1] += size
        return density
    middle, width = sites // 2, _checks.count("width", width, maximum=sites // 2)
    density[middle - width : middle] += size
    density[middle : middle + width] -= size
    return density


def starting_density(model: Lattice, initial: ArrayLike | None) -> Array:
    if initial is None:
        return kick(model)
    density = _checks.array("initial", initial, above=0)
    if isinstance(model, Junction) and len(density) != model.sites:
        raise ValueError(
            f"initial must have {model.sites} densities (trunk, x road, y road), got {len(density)}"
        )
    if len(density) < 2:
        raise ValueError("initial must give the densities of at least 2 sites")
    return density


def simulate_lattice(
    model: LatticeModel | Junction,
    *,
    t_end: float,
    dt: float | None = None,
    scheme: str = "euler",
    initial: ArrayLike | None = None,
    initial_flux: ArrayLike | None = None,
    initial_rate: ArrayLike | None = None,
    frames: int = FRAMES,
    record_from: float = 0.0,
) -> xr.Dataset:
    dt = time_step(model, dt, scheme)
    density = starting_density(model, initial)
    steps, times, remainder = schedule(t_end, dt, frames, record_from, len(density))
    flux = _per_site("initial_flux", initial_flux, model, len(density))
    rate = _per_site("initial_rate", initial_rate, model, len(density))
    if rate is not None and flux is not None:
        raise ValueError("initial_flux and initial_rate both set the flux: give one of them")
    if rate is not None and abs(rate.sum()) > 1e-9 * np.abs(rate).sum():
        raise ValueError(f"initial_rate must sum to 0 to conserve vehicles, got {rate.sum():g}")

    densities, fluxes = Stepper(model, dt, scheme, density, flux, rate, remainder).run(steps)
    coords: dict[str, Any] = {"time": pd.Index(times), "site": pd.Index(np.arange(len(density)))}
    if isinstance(model, Junction):
        lengths = [model.trunk_sites, model.x_sites, model.y_sites]
        coords["road"] = ("site", np.repeat(["trunk", "x", "y"], lengths))
    # Given bare arrays, xarray would spend half a second importing Dask to see if they are its own.
    return xr.Dataset(
        {
            name: xr.Variable(("time", "site"), values, fastpath=True)
            for name, values in (("density", densities), ("flux", fluxes))
        },
        coords,
        provenance(model, scheme=scheme, dt=dt),
    )


def _per_site(name: str, values: ArrayLike | None, model: Lattice, sites: int) -> Array | None:
    if values is None:
        return None
    if isinstance(model, Junction):
        raise ValueError(f"{name} is for rings: leave it out for a Junction")
    result = _checks.array(name, values)
    if len(result) != sites:
        raise ValueError(f"{name} must have one value for each of {sites} sites, got {len(result)}")
    return result


class Lyapunov(NamedTuple):
    """The largest Lyapunov exponent, per unit time, and its standard error."""

    exponent: float
    error: float


def lyapunov(
    model: LatticeModel,
    *,
    t_end: float,
    dt: float | None = None,
    scheme: str = "euler",
    initial: ArrayLike | None = None,
    transient: float | None = None,
    seed: int = 0,
) -> Lyapunov:
    """How fast two almost equal runs move apart: positive for chaos, zero for a steady wave.

    The twin run is pulled back to a tiny distance again and again (Benettin's method). The first
    ``transient`` of time, by default half, is left out. Ten blocks of the rest give the error.
    """
    _checks.instance("model", model, LatticeModel, "a ring model such as tl.models.Passing()")
    dt, density = time_step(model, dt, scheme), starting_density(model, initial)
    t_end = _checks.number("t_end", t_end, above=0)
    transient = t_end / 2 if transient is None else transient
    transient = _checks.number("transient", transient, minimum=0, maximum=t_end)
    _checks.work(2 * t_end / dt * len(density))
    # Pulling back within 100 reaction times keeps the gap small enough to evolve linearly.
    per_block = int((t_end - transient) / dt / 10)
    if per_block < 1:
        raise ValueError("t_end must exceed transient by at least 10 steps: raise t_end")
    rounds = min(per_block, math.ceil(per_block * model.a * dt / 100))
    stride = per_block // rounds

    noise = np.random.default_rng(_checks.count("seed", seed, minimum=0)).normal(size=len(density))
    distance = 1e-8 * density.mean()
    run = Stepper(model, dt, scheme, density)
    twin = Stepper(model, dt, scheme, density + distance * (noise - noise.mean()))

    def stretch() -> float:
        for stepper in (run, twin):
            stepper.run([stepper.step + stride])
        gaps = [b - a for a, b in zip(run.views(), twin.views(), strict=True)]
        gaps[0][0] -= gaps[0][0].mean()  # rounding must not give the twin extra vehicles
        factor = max(float(np.linalg.norm(gaps[0])) / distance, 1e-12)
        for a, b, gap in zip(run.views(), twin.views(), gaps, strict=True):
            b[...] = a + gap / factor
        return math.log(factor) / (stride * dt)

    for _ in range(1 + int(transient / dt / stride)):
        stretch()
    blocks = np.reshape([stretch() for _ in range(10 * rounds)], (10, rounds)).mean(axis=1)
    return Lyapunov(float(blocks.mean()), float(blocks.std(ddof=1) / math.sqrt(10)))
