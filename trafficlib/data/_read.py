"""A detector export as a table of flow, speed and density, with an account of what was done."""

import os
import re
import statistics
import warnings
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._checks import Array
from . import _columns, _text

_SAMPLE = 300  # lines searched for the layout
# Beyond any road, even with ten lanes counted as one.
_LIMITS = {"flow": (30_000, "veh/h"), "speed": (250, "km/h"), "density": (2_000, "veh/km")}
_CODES = re.compile(r"9{2,}(\.9+)?|25[45]|32767|65535")
_SUMMARY = re.compile(
    r"\W*(grand |sub-?)?(totals?|sum|summe|gesamt|average|avg|mean|moyenne|mittelwert|median"
    r"|min|minimum|max|maximum|std|count)\b|#(?!N/?[AV]|\S+[!?])",
    re.IGNORECASE,
)


def read_detector(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | Sequence[str | None] | None = None,
    units: Mapping[str, str] | None = None,
    lanes: int = 1,
    missing: Sequence[float] = (),
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a text table, gzipped or not, that holds any two of flow, speed and density.

    ``columns`` names headings, as ``{"flow": "Volume"}``, or lists what each column holds, as
    ``[None, "flow", "speed"]``. ``units`` gives those that the headings do not state, as
    ``{"flow": "veh/15min", "speed": "mph"}``. Flow and density are divided by ``lanes``, unless
    their unit is per lane. ``missing`` lists numbers that stand for no reading. ``decimal``
    (``"."`` or ``","``) and ``encoding`` are needed only when the file leaves them in doubt.

    Returns ``flow`` (veh/h), ``speed`` (km/h) and ``density`` (veh/km), indexed by line number.
    ``attrs["dropped"]`` counts the unusable rows by reason, and a warning gives the same counts;
    ``attrs["report"]`` says in words how the file was read. Anything ambiguous is a ValueError.
    """
    _checks.instance("path", path, (str, os.PathLike), "the path of a file")
    _checks.instance("columns", columns, (Mapping, list, tuple, type(None)), "a dict or a list")
    _checks.instance("missing", missing, (list, tuple), "a list of numbers, such as [9999]")
    _checks.instance("encoding", encoding, (str, type(None)), "a name such as 'cp1252'")
    if decimal is not None:
        _checks.choice("decimal", decimal, (".", ","))
    lanes = _checks.count("lanes", lanes, maximum=20)
    missing = [_checks.number("each of missing", code) for code in missing]
    named = _by_quantity("columns", columns if isinstance(columns, Mapping) else None)
    listed = None if isinstance(columns, Mapping) or not columns else list(columns)
    given = _by_quantity("units", units)
    try:
        text = _text.decode(Path(path).expanduser(), encoding)
        table = _read(text, named, listed, given, lanes, missing, decimal)
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from None
    if set(table.attrs["dropped"]) - {"blank row"}:
        warnings.warn(f"{Path(path).name}: {table.attrs['report']}", stacklevel=2)
    return table


def _by_quantity(name: str, given: Any) -> dict[str, str]:
    _checks.instance(name, given, (Mapping, type(None)), "a dict such as {'speed': ...}")
    for quantity, value in (given or {}).items():
        _checks.choice(f"each key of {name}", quantity, _LIMITS)
        _checks.instance(f"{name}[{quantity!r}]", value, str, "text")
    return dict(given or {})


def _read(
    text: str,
    named: dict[str, str],
    listed: list[str | None] | None,
    given: dict[str, str],
    lanes: int,
    missing: list[float],
    decimal: str | None,
) -> pd.DataFrame:
    lines = text.rstrip().split("\n", _SAMPLE)
    separator = _text.find_separator(lines[:_SAMPLE])
    headings, start, width = _layout(lines[:_SAMPLE], separator, named)
    if listed:
        where = _positions(listed, headings, width)
        headings = headings if len(headings) == width else [""] * width
    elif not headings:
        raise ValueError(
            f"it has no header above line {start + 1}: list what its {width} columns hold, in "
            "order, as columns=['flow', 'density', 'speed'], with None for one to skip"
        )
    elif len(headings) < width or (separator == " " and len(headings) > width):
        raise ValueError(
            f"the header has {len(headings)} cells, {headings}, but the rows have {width}: quote "
            "cells that contain the separator, or list what every column holds in columns="
        )
    else:
        where, width = _columns.locate(headings, named), len(headings)
    units = _columns.find_units({name: headings[i] for name, i in where.items()}, given)

    body = "\n".join(lines[start:])
    cells = _text.read_cells(body, separator, width, start + 1)
    dropped = {"line inside a quoted cell": body.count("\n") + 1 - len(cells)}

    def drop(reason: str, rows: Any) -> None:
        dropped[reason] = int(np.sum(keep & rows))
        keep[np.asarray(rows)] = False

    keep = np.ones(len(cells), dtype=bool)
    grid = cells.to_numpy()
    blank = grid == ""
    drop("blank row", blank.all(axis=1))
    labels = grid[np.arange(len(grid)), blank.argmin(axis=1)]  # each row's first filled cell
    summary = np.array([not cell[:1].isdigit() and bool(_SUMMARY.match(cell)) for cell in labels])
    drop("summary or comment", summary & (summary.mean() < 0.9))  # or else it is the site's name
    if separator == " ":  # with blanks between cells, a missing one shifts the rest
        drop("too few cells", blank[:, width - 1])
    for line, row in cells[keep & ~blank[:, width]].iterrows():
        if _text.count_numbers(row.tolist()) >= 2:
            raise ValueError(
                f"line {line} has more than {width} cells: quote cells that contain {separator!r}"
            )
    drop("too many cells", ~blank[:, width])
    texts = {name: cells[i].where(keep, "") for name, i in where.items()}
    values = _text.parse_numbers(texts, decimal, small="speed")
    wordy = keep & np.isnan(list(values.values())).all(axis=0)
    for line, row in cells[wordy].drop_duplicates().iterrows():
        heads = sum(any(_columns.mentions(name, cell) for name in _LIMITS) for cell in row)
        if heads >= 2 and not all(
            _columns.is_called(name, headings[i], row[i]) for name, i in where.items()
        ):
            raise ValueError(f"line {line} starts a table with another header: split the file")
    for name, raw in values.items():
        drop(f"{name} is blank or not a number", ~np.isfinite(raw))
        for code in missing + _suspected_codes(raw[keep]):
            if np.any(keep & (raw == code)):
                drop(f"{name} is {code:g}, taken as a code for no reading", raw == code)
        drop(f"{name} is negative", raw < 0)
        per_lane = name == "speed" or units[name].per_lane
        values[name] = raw * units[name].factor / (1 if per_lane else lanes)

    with np.errstate(all="ignore"):
        flow = values["flow"] if "flow" in values else values["density"] * values["speed"]
        speed = values["speed"] if "speed" in values else flow / values["density"]
        density = values["density"] if "density" in values else flow / speed
        ratio = flow / (density * speed)
    table = pd.DataFrame({"flow": flow, "speed": speed, "density": density}, cells.index)
    drop("vehicles were counted at zero speed", (flow > 0) & (speed == 0))
    drop("no vehicles", ~(density > 0))
    for name in sorted(_LIMITS, key=lambda name: name not in values):
        limit, unit = _LIMITS[name]
        if np.sum(keep & (table[name] > limit)) > 0.2 * keep.sum() + 1:
            raise ValueError(
                f"{name} is often above {limit} {unit}: check columns, units and lanes, or list "
                f"codes for no reading in missing= (the largest is {table[name][keep].max():g})"
            )
        drop(f"{name} is above {limit} {unit}", table[name] > limit)

    dropped = {reason: rows for reason, rows in dropped.items() if rows}
    reasons = "; ".join(f"{reason}: {rows:,}" for reason, rows in dropped.items())
    if not keep.any():
        raise ValueError(f"no row is usable ({reasons}): check columns=")
    ratio = ratio[keep & np.isfinite(ratio)]
    if ratio.size and not 0.75 < np.median(ratio) < 1 / 0.75:
        raise ValueError(
            f"flow is typically {np.median(ratio):.3g} times density × speed, and should equal it: "
            "check columns, units and lanes, or name only the two columns to trust"
        )
    sources = ", ".join(
        f"{name} from column {i + 1} ({units[name].text})" for name, i in where.items()
    )
    table = table[keep].rename_axis("line")
    table.attrs = {
        "dropped": dropped,
        "report": f"Read {len(table):,} rows, starting at line {start + 1}: {sources}. "
        + (f"Dropped {sum(dropped.values()):,} ({reasons})." if dropped else "Dropped none."),
    }
    return table


def _layout(lines: list[str], separator: str, named: dict[str, str]) -> tuple[list[str], int, int]:
    """The headings (or none), the index of the first line of data, and the rows' usual width."""
    rows = [_text.split(line, separator) for line in lines]
    data = [i for i, cells in enumerate(rows) if _text.count_numbers(cells) >= 2]
    if not data:
        raise ValueError(f"no line holds two numbers separated by {separator!r}")
    width = statistics.mode(len(rows[i]) for i in data)
    data = [i for i in data if len(rows[i]) == width]
    # A preamble can hold numbers too, so the header is sought down to the third row of them.
    above = range(data[min(2, len(data) - 1)])
    titles = {i: rows[i] for i in above if any(rows[i]) and i not in data}
    if separator == " ":
        titles = {i: _spaced_headings(lines[i], width) for i in titles}

    def recognised(i: int) -> int:
        return sum(
            any(_columns.mentions(quantity, cell) for quantity in _LIMITS)
            or any(_columns.is_called(quantity, cell, name) for quantity, name in named.items())
            for cell in titles[i]
        )

    def is_header(i: int) -> bool:
        full = sum(map(bool, titles[i])) >= max(2, width - 1) and i < data[0]
        return recognised(i) >= 2 or (full and not _text.count_numbers(titles[i]))

    candidates = list(filter(is_header, titles))
    if not candidates:
        return [], data[0], width
    header = max(candidates, key=lambda i: (min(recognised(i), 2), i))
    header = next(i for i in candidates if titles[i] == titles[header])  # it may be repeated
    headings, below = titles[header], titles.get(header + 1, [])
    if any(_columns.split_unit(quantity, cell)[1] for quantity in _LIMITS for cell in below):
        if len(below) != len(headings):
            raise ValueError(f"the units on line {header + 2} do not line up with the header")
        headings = [f"{name} {unit}".strip() for name, unit in zip(headings, below, strict=True)]
        header += 1
    if all(not any(rows[i][len(headings) :]) for i in data):  # rows that end in a separator
        width = min(width, len(headings))
    return headings, header + 1, width


def _spaced_headings(line: str, width: int) -> list[str]:
    """Headings between blanks may hold blanks themselves: "Mean speed (km/h)"."""
    line = line.strip().lstrip("#%").strip()
    padded = re.split(r"\s{2,}", line)
    if len(padded) == width:
        return padded
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[].*?[)\]])?', line)]


def _positions(listed: list[str | None], headings: list[str], width: int) -> dict[str, int]:
    used = [_checks.choice("each of columns", name, _LIMITS) for name in listed if name]
    if len(listed) != width or len(set(used)) < max(2, len(used)):
        raise ValueError(
            f"columns must have one entry for each of the file's {width} columns: two or three "
            f"of 'flow', 'speed' and 'density', once each, and None for the rest; got {listed}"
        )
    for name, heading in zip(listed, headings, strict=False):
        if name and any(_columns.means(other, heading) for other in _LIMITS.keys() - {name}):
            raise ValueError(f"columns puts {name} where the header says {heading!r}")
    return {name: i for i, name in enumerate(listed) if name}


def _suspected_codes(values: Array) -> list[float]:
    """Values such as 255 or 9999 that stand well clear of all the real readings."""
    top = np.unique(values)[::-1][:4].tolist()
    codes = list(takewhile(lambda value: _CODES.fullmatch(f"{value:.12g}"), top[:-1]))
    return [code for code in codes if code > 1.3 * top[len(codes)]]
