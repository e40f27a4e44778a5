"""Make the book's pictures and summaries of real traffic from the public files.

Run as ``python chapters/pictures/measure.py FOLDER [PART ...]``. docs/measured-data.md
says where the files come from. Only pictures and statistics are written, never rows.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import trafficlib as tl

HERE = Path(__file__).parent
MILE = 1609.344
SLOW = 55  # km/h: anything slower on I-405 is in the queue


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


PARTS = {"i405": i405}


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
