"""A sweep's partial result on disk: an ordinary NetCDF file with a ``done`` flag per point."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

PROBE = "trafficlib_probe"  # the attribute that fingerprints the flux law and the start


def save(path: Path, partial: xr.Dataset) -> None:
    """Write whole or not at all, so that an interruption never costs the last checkpoint."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        partial.to_netcdf(draft, engine="h5netcdf")
        draft.replace(path)
    except OSError as error:
        raise OSError(
            f"checkpoint {path} cannot be written: choose a folder that exists"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _identity(sweep: xr.Dataset) -> dict:
    """What tells one sweep from another. An axis may share its name with a setting, such as dt."""
    axes = {f"{name} axis": values for name, values in sweep.coords.items()}
    return {**sweep.attrs, **axes, "grid": [*sweep.get("done", sweep).dims]}


def resume(path: Path, partial: xr.Dataset) -> None:
    """Fill ``partial`` from the file, if there is one and it belongs to the same sweep."""
    if not path.exists():
        return
    remedy = "delete it or choose another path"
    try:
        saved = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise ValueError(f"checkpoint {path} is not a readable NetCDF file: {remedy}") from error
    wanted, found = _identity(partial), _identity(saved)
    for name in sorted(wanted.keys() - {"trafficlib_version"}, key=lambda name: name == PROBE):
        ours, theirs = np.ravel(wanted[name]), np.ravel(found.get(name, []))
        if name == PROBE and ours.shape == theirs.shape:
            if np.allclose(ours, theirs, rtol=1e-10, atol=0, equal_nan=True):
                continue
        elif np.array_equal(ours, theirs):
            continue
        what = "flux law or initial density" if name == PROBE else name
        raise ValueError(f"checkpoint {path} is from a sweep with another {what}: {remedy}")
    for name in partial:
        partial[name].values[...] = saved[name].values
