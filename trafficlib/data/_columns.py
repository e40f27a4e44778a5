"""What a heading says: which quantity, and in what unit."""

import re
import unicodedata
from typing import NamedTuple

_MILE = 1.609344
_NAMES = {
    "flow": {"flow", "flux", "volume", "count", "q", "debit", "verkehrsstarke", "intensidad"},
    "speed": {"speed", "velocity", "v", "vitesse", "geschwindigkeit", "velocidad"},
    "density": {"density", "k", "densite", "dichte", "densidad"},
}
# Any other word may change the meaning, as in "speed limit".
_HARMLESS = {"average", "avg", "mean", "total", "value", "traffic", "vehicle", "rate", "in"}
_VEHICLES = "(?:veh|vehs|vehicles?|vehicules|counts?|cars|kfz|fz)"
_INTERVAL = rf"{_VEHICLES} (?:([1-9][\d.]*) )?"
# Patterns over words, with the factor to veh/h, km/h or veh/km.
_UNITS = {
    "flow": {
        f"{_INTERVAL}(?:h|hrs?|hours?)|vph": 1.0,
        f"{_INTERVAL}(?:mins?|minutes?)": 60.0,
        f"{_INTERVAL}(?:s|secs?|seconds?)": 3600.0,
    },
    "speed": {
        "km ?(?:h|hr|hour)|km?ph": 1.0,
        "mph|(?:mi|miles) (?:h|hr|hour)": _MILE,
        "m s|mps": 3.6,
        "ft s|fps": 3.6 * 0.3048,
    },
    "density": {
        f"{_VEHICLES} km": 1.0,
        f"{_VEHICLES} (?:mi|mile)": 1 / _MILE,
        f"{_VEHICLES} m": 1000.0,
    },
}
EXAMPLES = {
    "flow": "'veh/h', or counts per interval such as 'veh/15min' or 'veh/30s'",
    "speed": "'km/h', 'mph', 'm/s' or 'ft/s'",
    "density": "'veh/km', 'veh/mile' or 'veh/m'",
}


class Unit(NamedTuple):
    factor: float
    per_lane: bool
    text: str


def words(text: str) -> list[str]:
    """Lower-case words and numbers, without accents, padding or punctuation."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    plain = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold()
    return [word for word in re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", plain) if word != "per"]


def split_unit(quantity: str, text: str) -> tuple[list[str], Unit | None]:
    """Separate a heading into the words of its name and the unit that ends it, if any."""
    parts = words(text)
    for start in range(len(parts)):
        if start and parts[start - 1][0].isdigit():  # scaled, as in "0.1 km/h"
            continue
        tail = " ".join(parts[start:])
        for pattern, factor in _UNITS[quantity].items():
            if found := re.fullmatch(f"(?:{pattern})(?P<lane> lane| ln|pl)?", tail):
                interval = float(found[1] or 1) if quantity == "flow" else 1
                return parts[:start], Unit(factor / interval, bool(found["lane"]), text)
    return parts, None


def mentions(quantity: str, heading: str) -> bool:
    return not _NAMES[quantity].isdisjoint(words(heading))


def means(quantity: str, heading: str) -> bool:
    """Whether the heading names this quantity and nothing more."""
    name = set(split_unit(quantity, heading)[0]) - _HARMLESS
    return bool(name) and name <= _NAMES[quantity]


def is_called(quantity: str, heading: str, name: str) -> bool:
    return words(name) in (words(heading), split_unit(quantity, heading)[0])


def locate(headings: list[str], named: dict[str, str]) -> dict[str, int]:
    """Each quantity's position. Naming two columns switches off the search for the third."""
    found = {}
    for quantity in named if len(named) >= 2 else EXAMPLES:
        name = named.get(quantity)
        matches = [
            i
            for i, heading in enumerate(headings)
            if (is_called(quantity, heading, name) if name else mentions(quantity, heading))
        ]
        listed = ", ".join(repr(headings[i]) for i in matches)
        if name and not matches:
            raise ValueError(f"no column is called {name!r}; the headings are {headings}")
        if len(matches) > 1 or (matches and not name and not means(quantity, headings[matches[0]])):
            raise ValueError(
                f"it is not clear which column holds {quantity} ({listed}?): name it, as "
                f"columns={{{quantity!r}: ...}}, or list what every column holds, in order"
            )
        if matches:
            found[quantity] = matches[0]
    if len(set(found.values())) < max(2, len(found)):
        raise ValueError(
            f"two of flow, speed and density are needed, in different columns; the headings are "
            f"{headings}: name them, as columns={{'flow': ..., 'speed': ...}}"
        )
    return found


def find_units(headings: dict[str, str], given: dict[str, str]) -> dict[str, Unit]:
    """Each quantity's unit, from the caller or the heading, which must not disagree."""
    units = {}
    for quantity, heading in headings.items():
        unit = split_unit(quantity, heading)[1]
        if quantity in given:
            rest, stated = split_unit(quantity, given[quantity])
            if rest or not stated:
                raise ValueError(
                    f"the unit of {quantity} must be {EXAMPLES[quantity]}, got {given[quantity]!r}"
                )
            if unit and abs(unit.factor / stated.factor - 1) > 1e-9:
                raise ValueError(f"units says {stated.text!r} but the heading says {heading!r}")
            unit = stated._replace(per_lane=stated.per_lane or bool(unit and unit.per_lane))
        if unit:
            units[quantity] = unit
    if unknown := [quantity for quantity in headings if quantity not in units]:
        needed = "; ".join(f"for {quantity}, {EXAMPLES[quantity]}" for quantity in unknown)
        raise ValueError(
            f"it does not state every unit: pass units={{{unknown[0]!r}: ..., ...}} with, {needed}"
        )
    return units
