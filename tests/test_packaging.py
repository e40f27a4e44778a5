"""The wheel, the pins, and installing outside the checkout."""

import os
import re
import subprocess
import sys
import tomllib
import venv
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from booktools import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
FIRST_USE = """
import importlib.util, sys
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
import trafficlib as tl

assert tl.__file__.startswith(sys.prefix)
assert not any(map(importlib.util.find_spec, ["booktools", "sphinx", "papermill", "dask"]))
model = tl.models.Nagatani(a=1.5)
run = tl.simulate(model, t_end=500, dt=0.1, initial=model.rho0 + 0.01 * np.sin(np.arange(50)))
run.to_netcdf("run.nc")
assert xr.load_dataset("run.nc").density.equals(run.density)
run.density.plot()
tl.Chapter(None, {}).figure(plt.gcf(), None, "A jam.", alt="Stripes.")
bundle = tl.widget(model)._repr_mimebundle_()
assert "<script" in (bundle[0] if isinstance(bundle, tuple) else bundle)["text/html"]
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_whole_library_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = [path for path in ROOT.glob("trafficlib/**/[!.]*") if path.is_file()]
    wanted = {f.relative_to(ROOT).as_posix() for f in files if "__pycache__" not in f.parts}
    assert packed == wanted
    assert "trafficlib/py.typed" in packed


def test_requirements_pin_every_dependency_and_name_no_index():
    lines = re.findall(r"(?m)^[^#\n].*", (ROOT / "requirements.txt").read_text("utf-8"))
    matches = [re.fullmatch(r"([\w-]+)==([\w.]+)( ; .+)?", line) for line in lines]
    assert all(matches)
    pins = {match[1]: match[2] for match in matches}
    extras = PROJECT["optional-dependencies"]
    for text in [*PROJECT["dependencies"], *extras["book"], *extras["dev"], *extras["dask"]]:
        wanted = Requirement(text)
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


@pytest.mark.skipif(os.environ.get("CI") != "true", reason="downloads packages: set CI=true")
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_clean_environment_simulates_plots_and_shows_a_widget(origin, wheel, tmp_path):
    if origin == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    target = wheel if origin == "wheel" else f"git+{ROOT.as_uri()}"
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, "-c", ROOT / "requirements.txt", target], check=True)
    subprocess.run([python, "-I", "-c", FIRST_USE], cwd=tmp_path, check=True)
