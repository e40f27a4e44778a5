"""Numbers read off a finished run."""

import xarray as xr

from . import _checks


def amplitude(run: xr.Dataset) -> float:
    """The size of the jam at the end of ``run``: half the range of its last frame's density."""
    if not (isinstance(run, xr.Dataset) and "density" in run and run.density.size):
        _checks.wrong_type("run", run, "a result of tl.simulate that holds densities")
    last = run.density.isel(time=-1, missing_dims="ignore").values
    return float(last.max() - last.min()) / 2
