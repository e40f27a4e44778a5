"""What a fluid is told from outside: values that follow time, and a road that varies."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks
from .._checks import Array
from ..models._continuum import Continuum, SecondOrder

Series = Callable[[Array], Array]
_KINDS = "a number, a function of time, (times, values), or a DataArray or Series over time"


def series(name: str, given: Any, span: tuple[float, float], **bounds: Any) -> Series:
    """Read ``given`` as a function of an array of times, which lie in ``span``."""
    if isinstance(given, xr.DataArray) and given.ndim == 1 and given.dims[0] in given.coords:
        given = (given[given.dims[0]].values, given.values)
    elif isinstance(given, pd.Series):
        given = (given.index, given.to_numpy())
    if callable(given):
        return lambda at: np.array(
            [_checks.number(f"{name} at t = {t:.6g}", given(t), **bounds) for t in at.tolist()]
        )
    if not isinstance(given, tuple | list):
        if np.ndim(given) or isinstance(given, str):
            _checks.wrong_type(name, given, _KINDS)
        value = _checks.number(name, given, **bounds)
        return lambda at: np.full(at.size, value)
    if len(given) != 2 or np.isscalar(given[0]):
        _checks.wrong_type(name, given, _KINDS)
    times = _checks.array(f"{name}'s times (in seconds)", given[0])
    values = _checks.array(name, given[1], **bounds)
    if times.size != values.size or (np.diff(times) < 0).any():
        raise ValueError(f"{name} needs one value for each time, and its times in increasing order")
    slack = 1e-9 * span[1]
    if times[0] > span[0] + slack or times[-1] < span[1] - slack:
        raise ValueError(
            f"{name} is known from t = {times[0]:g} to {times[-1]:g}, but the run lasts from "
            f"{span[0]:g} to {span[1]:g}: shift or extend its times, or lower t_end"
        )
    return lambda at: np.interp(at, times, values)


def along(name: str, given: Any, x: Array) -> Array:
    """A positive value for each cell, from a number, an array or a function of position."""
    if callable(given):
        given = [given(at) for at in x.tolist()]
    values = _checks.array(name, given, ndim=None, above=0)
    if values.shape not in ((), x.shape):
        raise ValueError(f"{name} must be one number or {x.size}, one for each cell of initial")
    return np.broadcast_to(values, x.shape).copy()


@dataclasses.dataclass(frozen=True)
class Outside:
    """The values at the two ends and on the ramps, in the columns that the kernels read."""

    columns: list[Series | None]
    ramp_positions: list[float]

    def at(self, times: Array) -> Array:
        table = np.full((times.size, len(self.columns)), np.nan)
        for column, values in enumerate(self.columns):
            if values:
                table[:, column] = values(times)
        return table


def outside(
    model: Continuum, given: Mapping[str, Any], limit: Array, dx: float, span: tuple[float, float]
) -> Outside:
    """Check the arguments in ``given``, for a road with the speed limit ``limit``."""

    def end(name: str, cell: int) -> list[Series | None]:
        speed = f"{name}_velocity"
        if speed in given and not isinstance(model, SecondOrder):
            raise ValueError(f"LWR's speed follows from its density: leave {speed} out")
        if name not in given:
            if speed in given:
                raise ValueError(f"{speed} needs the density there too: pass {name}")
            return [None, None]
        density = series(name, given[name], span, minimum=0, maximum=model.rho_max)
        if speed in given:
            return [density, series(speed, given[speed], span, minimum=0, maximum=model.v_max)]
        return [density, lambda at: limit[cell] * (1 - density(at) / model.rho_max)]

    if "inflow" in given and "upstream" in given:
        raise ValueError("inflow and upstream both say what enters: pass only one")
    inflow = series("inflow", given["inflow"], span, minimum=0) if "inflow" in given else None
    ramps = given.get("ramps", {})
    _checks.instance("ramps", ramps, Mapping, "a dictionary {position: vehicles per second}")
    length = limit.size * dx
    positions = [_checks.number("a position in ramps", x, minimum=0, maximum=length) for x in ramps]
    flows = [series(f"ramps[{x}]", flow, span) for x, flow in ramps.items()]
    return Outside([*end("upstream", 0), *end("downstream", -1), inflow, *flows], positions)
