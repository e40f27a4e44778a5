"""Every public call, with one argument at a time made wrong, must refuse and name that argument."""

import functools
import math
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trafficlib as tl
from trafficlib import data, models, plots

RING, FORK, FLUID = models.Passing(), models.Junction(), models.Jiang()
CARS, MIXED, CURVE = models.Bando(), models.MultiClass2D(), data.Tanh()
FIELD = np.sin(np.arange(40) / 3 + np.arange(40)[:, None] / 5)
RUN = xr.Dataset({"density": (("time", "site"), 2 + FIELD)}, {"time": range(40), "site": range(40)})
TABLE = pd.DataFrame({"density": range(1, 99), "speed": CURVE.speed(range(1, 99))})
with plt.rc_context():
    PAGE = tl.Chapter(None, {})

# What is wrong for each kind of argument.
ALIEN = [object(), "?", 1j, RUN, models.Nagatani]
REAL = [*ALIEN, math.nan, math.inf, 10**400, [1.0], True]
NOT_NEGATIVE = [*REAL, -1]
POSITIVE = [*NOT_NEGATIVE, 0]
STEP = [*POSITIVE, 1e-300]
LENGTH = [*POSITIVE, None, 1e300]
COUNT = [*POSITIVE, 1.5]
SIZE = [*COUNT, 10**12]
ARRAY = [*ALIEN, [], [1, math.nan], [[1], [1, 2]], range(10**30), np.ma.masked_less([1, 2], 2)]
LEVELS = [*ARRAY, [0.2, -1]]
DENSITIES = [*LEVELS, [0.2, 0]]
SPAN = [*ARRAY, 1, (1, 2, 3), (2, 1)]
OTHER = [*ALIEN, None, 1, []]
OPTIONAL = [*ALIEN, 1]
TEXT = [object(), 1, models.Nagatani]
NO_LATTICE = [*OTHER, FLUID, CARS]
NO_RING = [*NO_LATTICE, FORK]
SCHEME = {"dt": POSITIVE, "scheme": OTHER}
CHOICE = [*OPTIONAL, []]  # None means the default, or what a continued run used
STEPPING = {"t_end": LENGTH, "dt": STEP, "scheme": CHOICE}
FRAMES = {"frames": COUNT, "record_from": [*NOT_NEGATIVE, 11]}
START = [*DENSITIES, [0.2], [[0.2, 0.2]]]
SHELL = {"sliders": [*OPTIONAL, ["?"], {"?": (0, 1)}], "presets": OPTIONAL, "labels": OPTIONAL}
SHELL |= {"compact": OTHER, "t_end": [*POSITIVE, None], "t_edn": [1]}


def given(function, **arguments):
    return functools.partial(function, **arguments)


def running(function, model, **arguments):
    return given(function, model=model, t_end=10, **arguments)


CALLS = [
    (running(tl.simulate, RING, dt=0.1), {"model": OTHER, **STEPPING, **FRAMES, "initial": START}),
    (running(tl.simulate, RING, dt=0.1), {"initial_flux": [*ARRAY, [1, 2]], "t_edn": [1]}),
    (running(tl.simulate, RING, dt=0.1), {"initial_rate": [*ARRAY, np.ones(100)], "dt": [None]}),
    (running(tl.simulate, models.FluxMemory()), {"dt": [0.1], "scheme": ["rk4"]}),
    (running(tl.simulate, FORK, dt=0.1), {"initial": [[0.2] * 9], "initial_flux": [[0.2] * 549]}),
    (
        running(tl.simulate, FLUID, dx=10, initial=[0.1, 0.2]),
        {**STEPPING, **FRAMES, "dx": POSITIVE, "boundary": CHOICE, "initial": [*LEVELS, [1, 2]]}
        | {"initial_velocity": [*LEVELS, [1], [1, 1e9]]},
    ),
    (
        running(tl.simulate, CARS, initial=[2, 2]),
        {"t_end": LENGTH, "dt": [*STEP, 1e9], **FRAMES, "initial": DENSITIES},
    ),
    (
        running(tl.simulate, MIXED),
        {**STEPPING, **FRAMES, "seed": NOT_NEGATIVE, "initial": [*LEVELS, np.ones((4, 2, 2))]}
        | {"cells": [*DENSITIES, 5, (1, 2, 3), (10**8, 10**8)]},
    ),
    (
        given(tl.kick, model=RING),
        {"model": NO_LATTICE, "size": [*REAL, 0.2], "sites": [*SIZE, 1], "width": SIZE},
    ),
    (given(tl.kick, model=FORK), {"sites": SIZE, "width": SIZE}),
    (
        running(tl.lyapunov, RING, dt=0.1),
        {"model": NO_RING, **STEPPING, "initial": START, "seed": NOT_NEGATIVE}
        | {"transient": [*NOT_NEGATIVE, 10, 1e308]},
    ),
    (
        running(tl.sweep, RING, grid={"a": [1, 2]}, dt=0.1, progress=False),
        {"model": NO_LATTICE, **STEPPING, "initial": [*START[:4], *START[5:], lambda m: None]}
        | {"executor": OPTIONAL, "checkpoint": TEXT, "progress": OTHER}
        | {"grid": [*OTHER, {}, {"a": []}, {"a": 2}, {"?": [1]}, {1: [1]}, {"a": range(10**30)}]},
    ),
    (
        running(tl.phase_map, RING, densities=[0.2], a=[1], dt=0.1, progress=False),
        {"model": NO_RING, "densities": DENSITIES, "a": DENSITIES, "sites": SIZE}
        | {"checkpoint": TEXT, "initial": [[0.2, 0.2]], **STEPPING},
    ),
    *(
        (given(function, model=model), {"model": NO_LATTICE, "sites": [*SIZE, 1], **SCHEME})
        for function in (tl.growth_rate, tl.critical_sensitivity, tl.stable_range)
        for model in (RING, FORK)
    ),
    (given(tl.dispersion, model=RING), {"model": NO_RING, "k": ARRAY, **SCHEME}),
    (
        given(tl.neutral_curve, model=RING),
        {"model": NO_LATTICE, "densities": [*DENSITIES, range(1, 2 * 10**6)]},
    ),
    (given(tl.stable_range, model=RING), {"road": [*OPTIONAL, tl.roads.Ring]}),
    (given(tl.transfer_function), {"model": NO_RING}),
    (given(tl.neutral_formula, model=RING), {"condition": OTHER}),
    (given(tl.amplitude), {"run": [x for x in OTHER if x is not RUN]}),
    *((given(f), {"model": NO_RING}) for f in (tl.neutral_formula, tl.mkdv, tl.mkdv_formulas)),
    (
        given(tl.check_formulas, model=RING, printed={"h1": 0}),
        {"model": NO_RING, "printed": [*OTHER, {"?": 1}, {"h1": "p"}]},
    ),
    (given(tl.report, model=RING), {"model": NO_RING, "dt": STEP}),
    (given(tl.mkdv(RING).coexisting), {"densities": LEVELS}),
    (given(RING.at_density), {"density": [*POSITIVE, None]}),
    (
        given(tl.parameter, default=1.0),
        {"default": [*ALIEN, math.nan, [], ()], "meaning": TEXT, "symbol": TEXT, "slider": SPAN}
        | {"above": REAL, "minimum": REAL, "maximum": REAL, "integer": OTHER}
        | {"choices": [*OPTIONAL, (1, 2)]},
    ),
    (given(models.AreaOccupancy), {"fractions": [*LEVELS, [0, 0], [1, 2, 3]]}),
    (given(FLUID.equilibrium_speed), {"density": LEVELS}),
    (given(FLUID.stability_margin), {"density": LEVELS}),
    (
        given(FLUID.characteristic_speeds, density=[0.1, 0.2]),
        {"density": LEVELS, "velocity": [*ARRAY, [1, 2, 3]]},
    ),
    *((given(f), {"headway": LEVELS}) for f in (CARS.optimal_velocity, CARS.critical_sensitivity)),
    (given(MIXED.speed), {"occupancy": LEVELS}),
    (given(MIXED.characteristic_speeds), {"density": [*LEVELS, [1]]}),
    (given(plots.panels, titles=["a"]), {"titles": [*OTHER[:3], None, [], range(10**12)]}),
    (given(plots.panels, titles=["a"]), {"columns": COUNT, "height": LENGTH, "share": OTHER}),
    (
        given(plots.space_time, run=RUN),
        {"run": [None, RUN.density, RUN.isel(time=0), RUN.isel(time=[])], "ax": OPTIONAL}
        | {"limits": SPAN},
    ),
    (given(plots.profile), {"run": [None, RING]}),
    (given(plots.orbit, run=RUN), {"run": [None], "site": [*NOT_NEGATIVE, 40], "lag": SIZE}),
    (given(plots.growth, model=RING), {"model": NO_RING, **SCHEME}),
    (
        given(plots.phase_diagram, models=RING),
        {"models": [*NO_RING, {}, {"x": FLUID}], "densities": DENSITIES, "simulated": OPTIONAL},
    ),
    (
        given(tl.widget, model=RING),
        {"model": [*OTHER, CARS], **SHELL, "dt": STEP, "sites": SIZE, "kick": [*REAL, 1]}
        | {"kick_width": SIZE},
    ),
    *((given(tl.widget, model=m), {**SHELL, "scheme": OTHER}) for m in (FORK, FLUID, MIXED)),
    (given(tl.widget, model=MIXED), {"mix": [*LEVELS, [1]]}),
    (
        given(data.read_detector, path="unread.csv"),
        {"path": TEXT, "columns": OPTIONAL, "units": [*OPTIONAL, {"?": "mph"}], "lanes": SIZE}
        | {"missing": [*OPTIONAL, ["?"]], "decimal": OPTIONAL, "encoding": TEXT},
    ),
    (
        given(data.fit, table=TABLE),
        {"table": [*OTHER, TABLE[:3], TABLE[["speed"]]], "curve": [*OTHER, CURVE]},
    ),
    (
        given(data.calibrate, curve=CURVE, density=30, reaction_time=1, reading="places"),
        {"curve": [*OTHER, data.Tanh], "density": LENGTH, "reaction_time": POSITIVE}
        | {"reading": OTHER},
    ),
    (
        given(data.calibrate(CURVE, density=30, reaction_time=1, reading="places").on_road),
        {"run": OTHER},
    ),
    (
        given(data.wave_speed, field=FIELD, dx=1, dt=1),
        {"field": [*ARRAY, 0 * FIELD], "dx": [*POSITIVE, None], "dt": POSITIVE, "ring": OTHER},
    ),
    *((given(f), {"density": DENSITIES}) for f in (CURVE.speed, CURVE.critical_reaction_time)),
    (given(CURVE.unstable_densities), {"reaction_time": POSITIVE}),
    (given(PAGE.say), {"text": [*TEXT, " "]}),
    (given(PAGE.figure, number=None, caption="c", alt="a"), {"figure": OTHER}),
    (
        given(PAGE.table, frame=TABLE, number=None, caption="c"),
        {"frame": OTHER, "number": TEXT, "caption": TEXT, "digits": SIZE},
    ),
    (given(PAGE.omit, kind="table", number="1", reason="r"), {"kind": OTHER, "number": [1, []]}),
    (
        given(PAGE.claim, place="p", statement="s", claimed=1, computed=2),
        {"place": TEXT, "claimed": [{}], "computed": [{}, [], pd.NA], "tolerance": NOT_NEGATIVE},
    ),
]
KINDS = [getattr(models, name) for name in models.__all__ if name[0].isupper()]
KINDS = [kind for kind in KINDS if kind not in (models.Road, models.Model, tl.LatticeModel)]
KINDS += [data.Greenshields, data.Tanh, data.DoubleExponential]
CALLS += [(given(k), dict.fromkeys(k().parameters, (*ALIEN, math.nan, 10**400))) for k in KINDS]
CALLS += [(given(models.Passing), dict.fromkeys(RING.parameters, NOT_NEGATIVE))]


@pytest.mark.parametrize(("call", "wrong"), CALLS, ids=[call.func.__name__ for call, _ in CALLS])
def test_a_wrong_argument_is_named(call, wrong):
    missed = []
    for name, values in wrong.items():
        for value in values:
            try:
                outcome = call(**{name: value})
            except (TypeError, ValueError) as error:
                outcome = error
                if re.search(rf"\b{name}\b", str(error)):
                    continue
            finally:
                plt.close("all")
            missed.append(f"{name}={value!r:.40} gave {outcome!r:.150}")
    assert not missed, "\n".join(missed)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: models.Passing(betta=1), "did you mean 'beta'"),
        (lambda: tl.simulate(RING, t_end=1, dt=0.1, scheme="rk5"), "did you mean 'rk4'"),
        (lambda: tl.simulate(RING, t_end=1, dt=0.1, initial=[1, 1, -1]), r"initial\[2\]"),
        (lambda: tl.simulate(RING, t_end=1e8, dt=0.1, frames=10**9), "lower frames"),
        (lambda: tl.simulate(models.Passing, t_end=1), r"call it, as Passing\(\)"),
        (lambda: tl.sweep(RING, {"a": [1, math.nan, 2]}, t_end=1, dt=0.1), "a must be a finite"),
        (lambda: tl.simulate(models.FluxMemory(tau0=1e9), t_end=1), "tau0 must lie between"),
        (lambda: tl.growth_rate(models.FluxMemory(tau0=1e4)), "shorten the delay"),
        (lambda: tl.models.Road().past(math.nan, None), "delay must be"),
        (lambda: tl.parameter(0, above=0, integer=True), "greater than 0"),
        (
            lambda: models.AreaOccupancy(
                **dict.fromkeys(["fractions", "areas", "speeds", "reactions"], range(1, 10**5))
            ),
            "length of fractions",
        ),
    ],
)
def test_the_remedy_is_given(call, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy):
        call()


@pytest.mark.parametrize("wrap", [np.float32, np.int64, np.array, xr.DataArray])
def test_numpy_and_xarray_numbers_are_numbers(wrap, tmp_path):
    def results(n):
        model, options = models.Passing(a=n(1)), {"t_end": n(8), "dt": n(1)}
        start = xr.DataArray(tl.kick(model, 0.001, sites=n(20), width=n(2)))
        yield tl.simulate(model, initial=start, frames=n(3), record_from=n(2), **options)
        yield tl.sweep(model, {"a": [n(1)]}, initial=start, progress=False, **options)
        yield tl.simulate(CARS, t_end=n(1), initial=[n(2), n(3)])
        yield tl.simulate(FLUID, t_end=n(1), dx=n(50), initial=[n(0), n(1)])
        yield tl.simulate(MIXED, t_end=n(1), cells=(n(4), n(2)), seed=n(1))

    for found, expected in zip(results(wrap), results(int), strict=True):
        found.to_netcdf(tmp_path / "run.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc"), expected)
