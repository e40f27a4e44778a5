"""A long table of time, position and speed as a space-time field."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks
from .._checks import Array
from . import _layout
from ._table import LIMITS, Columns, Table, by_station, loose_numbers, naming

_DAY = 86_400
_NEEDED = ("time", "position", "speed")


def read_field(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    units: Mapping[str, str] | None = None,
    where: Mapping[Any, Any] | None = None,
    positions: Mapping[Any, float] | None = None,
    reverse: bool = False,
    dayfirst: bool | None = None,
    min_observed: float = 100,
    missing: Sequence[float] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> xr.DataArray:
    """Read a table with a row for each time and position, as speed (km/h) over ``time`` and ``x``.

    The files and options are those of :func:`read_detector`; the columns needed are ``time``,
    ``position`` and ``speed``. A file that only names its stations needs ``positions``, in metres,
    as ``{"S1": 0, "S2": 450}``. Set ``reverse`` if traffic drives towards smaller positions, and
    ``dayfirst`` if dates such as 01/02/2030 leave it in doubt.

    ``x`` is in metres and ``time`` in seconds; dates and clock times count from the first day's
    midnight. Nothing is interpolated: where there is no reading, the speed is NaN.
    """
    _checks.instance("positions", positions, (Mapping, type(None)), "a dict such as {'S1': 0}")
    _checks.instance("reverse", reverse, bool, "True or False")
    _checks.instance("dayfirst", dayfirst, (bool, type(None)), "True or False")
    with naming(path):
        table = Table(path, columns, units, where, missing, decimal, encoding, sheet)
        table.drop_filled_in(min_observed)
        times = table.times()
        found = {role: i for role in _NEEDED if (i := table.find(role)) is not None}
        given = {"time": times is not None, "position": bool(positions)}
        if absent := [role for role in _NEEDED if role not in found and not given.get(role)]:
            hint = " (or give positions= by station)" * ("position" in absent)
            table.refuse(f"it is not clear which column holds {' or '.join(absent)}{hint}", absent)
        assert times is not None
        on_clock = times[table.keep].str.contains(r"\d:\d|\d[-/.]\w+[-/.]\d").any()
        elsewhere = {"time": on_clock, "position": bool(positions)}
        values, _ = table.measure({r: i for r, i in found.items() if not elsewhere.get(r)})
        table.drop_above("speed", values["speed"], *LIMITS["speed"])
        table.drop("time is blank", (times == "").to_numpy())
        x = _placed(table, positions) if positions else values["position"]
        table.require_rows()
        if dayfirst is None and (table.headings == _layout.PEMS or "5 Minutes" in table.headings):
            dayfirst = False
        keep = table.keep
        time = _seconds(times[keep], dayfirst) if on_clock else values["time"][keep]
        rows = {"time": time, "x": -x[keep] if reverse else x[keep], "speed": values["speed"][keep]}
        field = _pivot(pd.DataFrame(rows, table.cells.index[keep]))
    field.attrs = {"units": "km/h", "report": table.account()["report"]}
    return field


def _placed(table: Table, positions: Mapping[Any, float]) -> Array:
    """Each row's position, from its station's."""
    metres = {s: _checks.number(f"positions[{s!r}]", x) for s, x in positions.items()}
    if (stations := table.text("station")) is None:
        raise ValueError("positions is by station: name their column, as columns={'station': ...}")
    x = by_station(stations, metres)
    table.drop("the station is not in positions", np.isnan(x))
    return x


def _seconds(times: pd.Series, dayfirst: bool | None) -> Array:
    """Dates and clock times as seconds after the first day's midnight."""
    codes, distinct = pd.factorize(times)
    text = pd.Series(distinct, dtype=object).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    late = text.str.contains(r"(?:^|[ T])24:00")  # the end of a day
    text = text.str.replace(r"(^|[ T])24:00", r"\g<1>00:00", regex=True)
    undated = text.str.match(r"\d\d?:\d\d").all()
    parts = text.str.extract(r"^(\d\d?)([-/.])(\d\d?)[-/.]\d").dropna()
    if len(parts):
        first, second = loose_numbers(parts[0]).max(), loose_numbers(parts[2]).max()
        if dayfirst is None and max(first, second) <= 12 and len(parts.drop_duplicates()) > 1:
            raise ValueError(
                f"dates such as {distinct[parts.index[0]]!r} may start with the day or the month: "
                "pass dayfirst=True or dayfirst=False"
            )
        dayfirst = bool(first > 12) if dayfirst is None else dayfirst
        if (second if dayfirst else first) > 12:
            raise ValueError(f"some dates do not fit dayfirst={dayfirst}: write them all one way")
    moments = pd.to_datetime(
        "2000-01-01 " + text if undated else text,
        format="mixed",
        dayfirst=bool(len(parts) and dayfirst),
        utc=True,
        errors="coerce",
    )
    if (unread := moments.isna() | text.str.match(r"\d\d?:\d\d").ne(undated)).any():
        row = np.argmax(codes == unread.argmax())
        raise ValueError(
            f"{times.iloc[row]!r} (time, line {times.index[row]}) is not a time like the others: "
            "write it as 2030-01-31 06:05"
        )
    seconds = ((moments - moments.min().floor("D")).dt.total_seconds() + _DAY * late).to_numpy()
    ordered = np.sort(seconds)
    if undated and np.diff(ordered).max(initial=0) > _DAY / 2 and seconds[0] > _DAY / 2:
        seconds = seconds + _DAY * (seconds < _DAY / 2)  # the record runs past midnight
    return seconds[codes]


def _pivot(rows: pd.DataFrame) -> xr.DataArray:
    rows = rows.drop_duplicates()
    if (again := rows.duplicated(["time", "x"])).any():
        raise ValueError(
            f"line {again.idxmax()} gives a second speed for one time and position: choose one "
            "lane, direction or day with where=, or name the dates, as columns={'date': ...}"
        )
    cells = rows["time"].nunique() * rows["x"].nunique()
    if cells > max(10**6, 100 * len(rows)):
        raise ValueError(
            f"its {len(rows):,} rows would fill a grid of {cells:,} cells, as vehicles' tracks "
            "do: round times and positions to a grid, and average the speeds in each cell"
        )
    grid = rows.pivot(index="time", columns="x", values="speed")
    return xr.DataArray(grid, dims=("time", "x"), name="speed")
