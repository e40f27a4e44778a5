"""Time the reading and fitting of a detector table with a million rows.

Run as ``python benchmarks/detector_table.py``. It fails if any form takes more than 10 s.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import trafficlib as tl

ROWS = 1_000_000
LIMIT = 10.0
FORMS = {
    "plain.csv": {},
    "semicolons-utf16.csv.gz": {"sep": ";", "decimal": ",", "encoding": "utf-16"},
}


def main() -> None:
    truth, random = tl.data.Tanh(), np.random.default_rng(0)
    density = random.uniform(3, 70, ROWS)
    speed = truth.speed(density) + random.normal(0, 2, ROWS)
    export = pd.DataFrame(
        {
            "Time": pd.date_range("2024-01-01", periods=ROWS, freq="30s"),
            "Flow (veh/h)": (density * speed).round(),
            "Speed (km/h)": speed.round(2),
            "Density (veh/km)": density.round(3),
        }
    )
    slowest = 0.0
    for name, options in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            export.to_csv(path, index=False, **options)
            start = time.perf_counter()
            table = tl.data.read_detector(path)
        times = {"read": time.perf_counter() - start}
        for curve in (tl.data.Greenshields, tl.data.DoubleExponential, tl.data.Tanh):
            start = time.perf_counter()
            found = tl.data.fit(table, curve).curve
            times[curve.__name__] = time.perf_counter() - start
        np.testing.assert_allclose(found.speed([10, 40, 70]), truth.speed([10, 40, 70]), rtol=5e-3)
        parts = ", ".join(f"{step} {seconds:.2f}" for step, seconds in times.items())
        print(f"{name}, {len(table):,} rows: {sum(times.values()):.2f} s ({parts})")
        slowest = max(slowest, sum(times.values()))
    if slowest > LIMIT:
        raise SystemExit(f"slower than {LIMIT:g} s")


if __name__ == "__main__":
    main()
