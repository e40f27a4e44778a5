"""A sweep's partial result on disk: an ordinary NetCDF file with a ``done`` flag per point.

A checksum follows the NetCDF content, where readers do not look. Files of format 1 have none, and
know their law only by a ``PROBE``: the results of a few steps.
"""

import hashlib
import io
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .summary import SUMMARIES

FINGERPRINT = "trafficlib_fingerprint"  # a hash of the laws, the road and the starts
PROBE = "trafficlib_probe"
_SEAL = b"trafficlib checksum"
_REMEDY = "delete it or choose another path"


def _seal(content: bytes) -> bytes:
    return _SEAL + hashlib.sha256(content).digest()


def save(path: Path, partial: xr.Dataset) -> None:
    """Write whole or not at all, so that an interruption never costs the last checkpoint."""
    # In memory first: h5py cannot recover from a failed write, and crashes when Python exits.
    content = bytes(partial.to_netcdf(engine="h5netcdf"))
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content + _seal(content))
        draft.replace(path)
    except OSError as error:
        remedy = (
            "make room or choose another path"
            if path.parent.is_dir()
            else "choose a folder that exists"
        )
        raise OSError(
            f"checkpoint {path} cannot be written ({error.strerror}): {remedy}"
        ) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def resume(path: Path, partial: xr.Dataset, agrees: Callable[[xr.Dataset], bool]) -> None:
    """Fill ``partial`` from the file, if there is one and it belongs to the same sweep.

    ``agrees`` says whether a file of format 1 has the same law and start.
    """
    if path.exists():
        saved = _load(path)
        wanted, found = _identity(partial), _identity(saved)
        for name in sorted({*wanted, *found} - {"trafficlib_version", FINGERPRINT, PROBE}):
            if wanted.get(name) != found.get(name):
                raise ValueError(
                    f"checkpoint {path} is from a sweep with another {name}: {_REMEDY}"
                )
        if not (agrees(saved) if PROBE in found else wanted[FINGERPRINT] == found.get(FINGERPRINT)):
            raise ValueError(
                f"checkpoint {path} is from a sweep with another flux law, road or initial "
                f"density: {_REMEDY}"
            )
        for column in partial:
            partial[column].values[...] = saved[column].values
    for draft in path.parent.glob("*.tmp"):  # left by a sweep that was killed
        if re.fullmatch(re.escape(path.name) + r"\.\d+\.tmp", draft.name):
            draft.unlink(missing_ok=True)


def _load(path: Path) -> xr.Dataset:
    try:
        stored = path.read_bytes()
        content = stored.rpartition(_SEAL)[0]
        if stored != content + _seal(content) and PROBE.encode() not in stored:
            raise ValueError("the checksum is missing or wrong")
        saved = xr.load_dataset(io.BytesIO(content or stored), engine="h5netcdf")
        return saved[[*SUMMARIES, "done"]]
    except Exception as error:  # h5py raises all sorts
        raise ValueError(
            f"checkpoint {path} is damaged, or not a readable NetCDF checkpoint: {_REMEDY}"
        ) from error


def _identity(sweep: xr.Dataset) -> dict[str, list]:
    """What tells one sweep from another. An axis may share its name with a setting, such as dt."""

    def plain(value: Any) -> Any:  # NetCDF stores None as NaN, or among nothing else as ""
        return None if value == "" or (isinstance(value, float) and math.isnan(value)) else value

    axes = {f"{name} axis": values for name, values in sweep.coords.items()}
    about = {**sweep.attrs, **axes, "grid": [*sweep.done.dims]}
    return {name: [*map(plain, np.ravel(values).tolist())] for name, values in about.items()}
