"""Run cars round a ring."""

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._kernels.bando import advance
from ..models._bando import Bando
from .frames import FRAMES, bursts, history_of, marched, provenance, schedule


def simulate_bando(
    model: Bando,
    *,
    t_end: float,
    initial: Any,
    dt: float | None = None,
    frames: int = FRAMES,
    record_from: float = 0.0,
) -> xr.Dataset:
    began, usual = 0.0, 0.05
    if isinstance(initial, xr.Dataset):
        last = history_of(initial, model, "position", "velocity", "headway").isel(time=-1)
        began, usual = float(last.time), initial.attrs.get("dt", usual)
        headway = _checks.array("the headway of initial", last.headway, above=0)
        length = float(initial.attrs.get("length", headway.sum()))
        if abs(length - headway.sum()) > 1e-6 * length:
            raise ValueError("initial holds only a part of its ring: pass the run with every car")
        state = _checks.array("initial", [last.position.values, last.velocity.values], ndim=2)
    else:
        headway = _checks.array("initial", initial, above=0)
        length = _checks.number("the sum of initial", headway.sum())
        speed = model.optimal_velocity(length / headway.size)
        state = np.array([np.cumsum(headway) - headway, np.full(headway.size, speed)])
    cars = headway.size
    # The rates of a linearised mode satisfy |z|² ≤ a|z| + a v_max, and RK4 needs |z| dt ≤ 2.6.
    largest = 5.2 / model.a / (1 + (1 + 4 * model.v_max / model.a) ** 0.5)
    dt = _checks.number("dt", usual if dt is None else dt, above=0, maximum=largest)
    steps, times, remainder = schedule(t_end, dt, frames, record_from, cars, 3, began)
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
    for frame in marched(march, steps, dt, remainder, began):
        position[frame], velocity[frame] = state
    headway = np.diff(position, append=position[:, :1] + length)
    fields = {"position": position, "velocity": velocity, "headway": headway}
    return xr.Dataset(
        {name: (("time", "car"), values) for name, values in fields.items()},
        coords={"time": times, "car": np.arange(cars)},
        attrs=provenance(model, scheme="rk4", dt=dt, length=length),
    )
