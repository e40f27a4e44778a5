"""Run cars round a ring."""

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._kernels.bando import advance
from ..models._bando import Bando
from .frames import FRAMES, bursts, marched, provenance, schedule


def simulate_bando(
    model: Bando,
    *,
    t_end: float,
    initial: Any,
    dt: float = 0.05,
    frames: int = FRAMES,
    record_from: float = 0.0,
) -> xr.Dataset:
    headway = _checks.array("initial", initial, above=0)
    cars, length = headway.size, _checks.number("the sum of initial", headway.sum())
    # The rates of a linearised mode satisfy |z|² ≤ a|z| + a v_max, and RK4 needs |z| dt ≤ 2.6.
    largest = 5.2 / model.a / (1 + (1 + 4 * model.v_max / model.a) ** 0.5)
    dt = _checks.number("dt", dt, above=0, maximum=largest)
    steps, times, remainder = schedule(t_end, dt, frames, record_from, cars, fields=3)
    speed = model.optimal_velocity(length / cars)
    state = np.array([np.cumsum(headway) - headway, np.full(cars, speed)])
    scratch, law = np.zeros((3, 2, cars)), (model.a, model.v_max, model.h_c)

    def march(count: int, step: float, start: float) -> None:
        for burst in bursts(count, 4 * cars):
            done, car = advance(state, scratch, burst, step, length, law)
            start += done * step
            if car >= 0:
                raise _checks.DivergedError(
                    f"car {car} ran into the car ahead at t = {start:.6g}: raise a or lower dt",
                    start,
                    car,
                )

    position, velocity = np.empty((2, len(steps), cars))
    for frame in marched(march, steps, dt, remainder):
        position[frame], velocity[frame] = state
    headway = np.diff(position, append=position[:, :1] + length)
    fields = {"position": position, "velocity": velocity, "headway": headway}
    return xr.Dataset(
        {name: (("time", "car"), values) for name, values in fields.items()},
        coords={"time": times, "car": np.arange(cars)},
        attrs=provenance(model, scheme="rk4", dt=dt, length=length),
    )
