"""Time the lattice engine beside its peers, on the same work and with the results checked equal.

python benchmarks/lattice.py [run] [sweep] [sizes] [start]
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import peers
from peers import DT

import trafficlib as tl

MODEL = tl.models.Passing()


class OwnPassing(tl.LatticeModel):
    """Chapter 2's law as a reader might declare it."""

    def target_flux(self, road):
        near, far = (
            road.V(road.density(k)) + peers.HORIZON * road.dV(road.density(k)) * road.rate(k)
            for k in (1, 2)
        )
        return self.rho0 * near + peers.ETA * self.rho0 * (near - far)


def timed(work):
    start = time.perf_counter()
    result = np.asarray(work())
    return time.perf_counter() - start, result


def compare(title, contenders, steps, sites, rounds):
    """Each contender maps a number of steps to a result. Rounds interleave, and the best counts."""
    for work in contenders.values():
        work(10)  # compile
    best, results = {}, {}
    for _ in range(rounds):
        for name, work in contenders.items():
            if best.get(name, 0) < 90:  # minutes of running average the noise out by themselves
                seconds, results[name] = timed(lambda work=work: work(steps))
                best[name] = min(seconds, best.get(name, seconds))
    print(f"\n| {title} | seconds | ns per site-step | times ours | largest difference |")
    print("|---|--:|--:|--:|--:|")
    for name, seconds in best.items():
        gap = np.abs(results[name] - results["trafficlib"]).max()
        assert gap < 1e-8, f"{name} differs by {gap}"
        each, ratio = 1e9 * seconds / steps / sites, seconds / best["trafficlib"]
        print(f"| {name} | {seconds:.3g} | {each:.3g} | {ratio:.1f} | {gap:.0e} |")


def run():
    start = tl.kick(MODEL)

    def ours(model):
        return lambda steps: tl.simulate(model, t_end=steps * DT, dt=DT).density.values[-1]

    def peer(function):
        return lambda steps: function(MODEL.a, MODEL.rho0, start, steps)

    contenders = {
        "trafficlib": ours(MODEL),
        "trafficlib, a reader's declaration": ours(OwnPassing()),
        "JAX, `jit`": peer(peers.with_jax),
        "plain numba, `math.tanh`": peer(peers.with_numba),
        "NumPy": peer(peers.with_numpy),
    }
    compare("One chapter 2 run", contenders, 285_714, 100, rounds=3)


def sweep():
    grid = {"a": np.linspace(1.5, 3, 64), "rho0": np.linspace(0.15, 0.3, 64)}
    a, rho0 = (axis.ravel() for axis in np.meshgrid(*grid.values(), indexing="ij"))
    starts = np.array([tl.kick(MODEL.at_density(x)) for x in rho0])

    def amplitudes(ends):
        return np.ptp(np.asarray(ends), axis=1) / 2

    contenders = {
        "trafficlib": lambda steps: tl.sweep(
            MODEL, grid, t_end=steps * DT, dt=DT, progress=False
        ).amplitude.values.ravel(),
        "JAX, `jit` and `vmap`": lambda steps: amplitudes(
            peers.with_batched_jax(a, rho0, starts, steps)
        ),
        "plain numba, `math.tanh`": lambda steps: amplitudes(
            [peers.with_numba(*point, steps) for point in zip(a, rho0, starts, strict=True)]
        ),
    }
    compare("A 64 × 64 sweep", contenders, 20_000, starts.size, rounds=3)


def sizes():
    print("\n| Sites | ns per site-step |\n|--:|--:|")
    for sites in (10**n for n in range(2, 7)):
        steps, start = 3 * 10**8 // sites, tl.kick(MODEL, sites=sites)
        options = {"t_end": steps * DT, "dt": DT, "initial": start, "frames": 2}
        best = min(timed(lambda o=options: tl.simulate(MODEL, **o).density)[0] for _ in range(3))
        print(f"| {sites:,} | {1e9 * best / steps / sites:.2f} |")


def start():
    program = (
        "import time, trafficlib as tl;"
        "tl.simulate(tl.models.Passing(), t_end=20_000, dt=0.07); print(time.time())"
    )

    def launch(cache):
        launched, settings = time.time(), {**os.environ, "TRAFFICLIB_CACHE": cache}
        answer = subprocess.check_output([sys.executable, "-c", program], env=settings)
        return float(answer) - launched

    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (launch(folder) for _ in range(4))
    print("\n| From starting Python to a chapter 2 result | seconds |\n|---|--:|")
    print(
        f"| a model never compiled before | {cold:.1f} |\n| with a warm cache | {min(warm):.1f} |"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (run, sweep, sizes, start)}
    for name in sys.argv[1:] or parts:
        parts[name]()
