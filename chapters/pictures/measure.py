"""Make the book's pictures and summaries of real traffic from the public files.

Run as ``python chapters/pictures/measure.py FOLDER [PART ...]``. docs/measured-data.md
says where the files come from. Only pictures and statistics are written, never rows.
"""

import argparse
import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import trafficlib as tl

HERE = Path(__file__).parent
MILE, FOOT = 1609.344, 0.3048
SLOW = 55  # km/h: anything slower on I-405 is in the queue
METRIC = {"flow": "veh/h", "density": "veh/km", "speed": "km/h"}
DETECTORS: dict[str, tuple[str, Any]] = {
    "GA 400": ("ga400.txt", {"columns": list(METRIC), "units": METRIC}),
    "S3 freeway": (
        "s3-freeway.csv",
        {"units": METRIC | {"density": "veh/mile", "speed": "mph"}},
    ),
    "M1, all lanes": ("m1-england.csv", {"units": METRIC | {"flow": "veh/15min"}}),
    "Marseille": ("marseille.csv", {"units": METRIC | {"flow": "veh/6min"}}),
}
CURVES = {
    "tanh": (tl.data.Tanh, "-"),
    "Greenshields": (tl.data.Greenshields, ":"),
    "double exponential": (tl.data.DoubleExponential, "--"),
}


def save(figure: Figure, name: str, credit: str) -> None:
    figure.supxlabel(f"Data: {credit}", x=0.99, ha="right", fontsize=7, color="0.4")
    figure.savefig(HERE / f"{name}.png", dpi=150, facecolor="white")
    plt.close(figure)


def i405(folder: Path) -> dict[str, Any]:
    """The afternoon queue: the median of all weekdays, and the speed of its tail."""
    path = folder / "i405n-2019-04.csv.gz"
    field = tl.data.read_field(path, min_observed=50).to_pandas()
    days, hours = field.index // 86_400, field.index % 86_400 / 3600
    typical = field.groupby(hours).median()
    queued = typical.columns[(typical < SLOW).sum() >= 6]
    head, tail = queued.max(), queued.min()
    beyond = typical.columns[typical.columns > head].min()

    growth = []  # of each day's queue, from when it reaches each station and stays
    for _, day in field.loc[:, tail:head].groupby(days):
        stays = (day < SLOW).rolling(6).sum() == 6
        arrives = stays.idxmax()[stays.any()]
        if len(arrives) >= 5:
            growth.append(3.6 / stats.linregress(arrives.index, arrives).slope)

    table = tl.data.read_detector(
        path, columns={"station": "postmile"}, min_observed=50
    )
    table["x"] = table.station.astype(float) * MILE
    slow = typical.index[typical[head] < SLOW]
    peak = typical.index[typical[tail] < SLOW]
    clock = pd.to_datetime(table.time)
    table = table[(clock.dt.hour + clock.dt.minute / 60).between(peak[0], peak[-1])]
    lanes = pd.read_csv(path).groupby("postmile").lanes.first()

    def state(x: float) -> dict[str, float]:
        rows = table.loc[np.isclose(table.x, x), ["flow", "speed", "density"]]
        postmile = round(x / MILE, 3)
        place = {"postmile": postmile, "lanes": int(lanes[postmile])}
        return place | rows.median().to_dict()

    figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    stations = lanes.index[lanes.index <= beyond / MILE + 0.01]
    shown = typical.rename(columns=lambda x: round(x / MILE, 3)).reindex(
        columns=stations
    )
    ax.set_facecolor("0.85")
    colours = {"cmap": "OrRd_r", "vmin": 20, "vmax": 115}
    image = ax.pcolormesh(shown.columns, shown.index, shown, **colours)
    ax.plot(stations, np.full(len(stations), shown.index[0]), "k|", clip_on=False)
    ax.text(13.6, 15.5, "no working detector", rotation=90, ha="center", va="center")
    ax.set(xlabel="postmile (traffic drives to the right)", ylabel="time of day")
    ax.yaxis.set_major_formatter("{x:.0f}:00")
    ax.grid(False)
    figure.colorbar(image, label="median speed (km/h)")
    save(
        figure, "i405-queue", "Caltrans PeMS, I-405 north, April 2019, via ASU cbi_plus"
    )
    return {
        "units": "km/h, and veh/h and veh/km per lane; medians while the queue is longest",
        "days": days.nunique(),
        "bottleneck_between_postmiles": [head / MILE, beyond / MILE],
        "queue_km": (head - tail) / 1000,
        "queue_hours": [slow[0], slow[-1]],
        "tail_speed": {
            "median": np.median(growth),
            "fastest": min(growth),
            "slowest": max(growth),
            "days": len(growth),
        },
        "upstream": state(typical.columns[typical.columns < tail].max()),
        "inside": state(head),
        "discharge": state(beyond),
    }


def curves(folder: Path) -> dict[str, Any]:
    """Three curves through each of four detectors' records, and the jams they imply."""
    figure, axes = tl.plots.panels(list(DETECTORS), height=2.7, share=False)
    summary: dict[str, Any] = {}
    for ax, (road, (name, options)) in zip(axes, DETECTORS.items(), strict=True):
        table = tl.data.read_detector(folder / name, **options)
        shading = {"bins": "log", "cmap": "Greys", "vmin": 0.1, "linewidths": 0}
        ax.hexbin(table.density, table.flow, gridsize=60, mincnt=1, **shading)
        k = np.linspace(0.5, table.density.max(), 200)
        summary[road] = {"rows": len(table)}
        for label, (kind, line) in CURVES.items():
            fit = tl.data.fit(table, kind)
            ax.plot(k, k * fit.curve.speed(k), line, label=label)
            summary[road][label] = {
                "parameters": fit.curve.parameters,
                "errors": fit.errors,
                "rmse": fit.rmse,
            }
        ax.set(xlabel="density (veh/km)", ylabel="flow (veh/h)", xlim=0, ylim=0)
    figure.legend(handles=ax.lines, loc="outside upper center", ncols=3)
    credit = "GA 400 via Y. Lei; ASU Trans+AI Lab; M1 via Shx777; SIREDO via N. Mony"
    save(figure, "curves", credit)
    return summary


def us101(folder: Path) -> dict[str, Any]:
    """The waves, the falling branch of the flow curve, and the contest."""
    speed, density = (
        np.loadtxt(folder / f"ngsim-us101-{name}.txt").T
        for name in ("speed", "density")
    )
    time, x = 5.0 * np.arange(len(speed)), 20 * FOOT * np.arange(speed.shape[1])
    whole = xr.DataArray(3.6 * FOOT * speed, coords={"time": time, "x": x})
    wave = 3.6 * tl.data.wave_speed(whole)
    credit = "FHWA NGSIM, US-101, binned by Avila and Mezić"

    figure, ax = plt.subplots(figsize=(6.4, 4))
    image = ax.pcolormesh(x, time / 60, whole, cmap="OrRd_r", vmin=0, vmax=70)
    ax.set(xlabel="position (m; traffic drives to the right)", ylabel="time (min)")
    figure.colorbar(image, label="speed (km/h)", extend="max")
    save(figure, "us101-waves", credit)

    inner = whole[:, 5:99]  # the cameras lose vehicles at the very ends
    k = whole.copy(data=density * 1000 / FOOT)[:, 5:99]
    slopes = {below: branch_slope(k, inner, below) for below in (40, 50, np.inf)}
    searched = tl.data.ENTRIES["lattice, congested branch"]
    held = replace(searched, ranges={**searched.ranges, "w": (-slopes[50],) * 2})
    result = tl.data.contest(inner, tl.data.ENTRIES | {"lattice, measured slope": held})
    shown = replace(result, scores=result.scores.drop("lattice, curve refitted"))
    save(shown.plot(start=24 * 60, stop=36 * 60), "us101-contest", credit)
    best = tl.data.contest(inner, hindsight=True).scores.error
    scores = result.scores.assign(hindsight=best).replace(np.nan, None)
    scored = inner.sel(time=slice(result.split, time[-1] - 180))
    return {
        "wave_speed": wave,
        "contest": {
            "metres": float(inner.x[-1] - inner.x[0]),
            "mean_speed_at_ends": scored[:, [0, -1]].mean("time").values.tolist(),
            "wave_speed": result.wave_speed,
            "branch_slope_below": slopes,
            "scores": scores.to_dict("index"),
        },
    }


def branch_slope(density: xr.DataArray, speed: xr.DataArray, below: float) -> float:
    """Flow against density in the first third, over patches of 60 m by 20 s this slow."""
    first_third = slice(180, float(speed.time[-1]) / 3)
    k, q = (
        field.sel(time=first_third).coarsen(time=4, x=10, boundary="trim").mean().values
        for field in (density, density * speed)
    )
    return stats.linregress(k[q < below * k], q[q < below * k]).slope


PARTS = {"i405": i405, "curves": curves, "us101": us101}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of public files")
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"parts must be among {list(PARTS)}, got {sorted(unknown)}")
    warnings.filterwarnings("ignore", ".*Dropped")
    tl.plots.style()
    for name in arguments.parts or PARTS:
        try:
            exact = json.dumps(PARTS[name](arguments.folder))
        except FileNotFoundError as error:
            parser.error(f"{error}: see docs/measured-data.md")
        summary = json.loads(
            exact, parse_float=lambda text: float(f"{float(text):.5g}")
        )
        (HERE / f"{name}.json").write_text(json.dumps(summary, indent=1) + "\n")


if __name__ == "__main__":
    main()
