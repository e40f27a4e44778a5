"""The errors of the fluid schemes against exact solutions, beside the method that Clawpack uses.

    python benchmarks/continuum_accuracy.py

Each problem is solved for 30 s on 2 km of road, with the default step. The error is the mean
absolute difference in density, with the jam density as 1.
"""

import numpy as np

import trafficlib as tl
from trafficlib.models import LWR, Jiang, PayneWhitham

LENGTH, T_END, NEVER = 2000, 30, 1e300
SQUEEZE = (0.25 + np.hypot(0.25, 1)) ** 2  # of two streams that meet at the sonic speed


def ripple(x):
    return 0.3 + 0.05 * np.sin(2 * np.pi * x / LENGTH)


def carried(x):
    rho = ripple(x)
    for _ in range(60):
        rho = ripple(x - 30 * (1 - 2 * rho) * T_END)
    return rho


def jump(left, right):
    return lambda x: np.where(x < 0, left, right)


# name: model, density, speed, exact density at T_END; x runs from -1 km to 1 km
PROBLEMS = {
    "LWR, shock from 0.1 to 0.8": (LWR(), jump(0.1, 0.8), None, lambda x: jump(0.1, 0.8)(x - 90)),
    "LWR, green light": (LWR(), jump(1.0, 0.0), None, lambda x: np.clip(0.5 - x / 1800, 0, 1)),
    "LWR, smooth wave": (LWR(), ripple, None, carried),
    "Jiang, shock and contact": (
        Jiang(c0=15, tau=NEVER),
        jump(0.3, 0.7),
        jump(20, 12),
        lambda x: np.select([x < 30, x < 360], [0.3, 0.3 * 19 / 11], 0.7),
    ),
    "Payne–Whitham, two shocks": (
        PayneWhitham(c0=10, tau=NEVER),
        jump(0.3, 0.3),
        jump(20, 10),
        lambda x: np.where(abs(x - 450) < 150 / (SQUEEZE - 1), 0.3 * SQUEEZE, 0.3),
    ),
}


def wave_propagation(rho, dx, ring):
    """LeVeque's method for LWR, with the MC limiter and a Courant number of 0.9."""
    left = T_END
    while left > 0:
        padded = np.pad(rho, 2, "wrap" if ring else "edge")
        waves, behind, ahead = np.diff(padded), padded[1:-2], padded[2:-1]
        speed, wave = 30 * (1 - behind - ahead), waves[1:-1]
        dt = min(left, 0.9 * dx / np.abs(30 * (1 - 2 * rho)).max())
        sent, taken = np.minimum(behind, 0.5), np.maximum(ahead, 0.5)
        flux = 30 * np.minimum(sent * (1 - sent), taken * (1 - taken))
        upwind = np.where(speed > 0, waves[:-2], waves[2:])
        ratio = np.divide(upwind, wave, out=np.zeros_like(wave), where=wave != 0)
        limited = wave * np.clip(np.minimum((1 + ratio) / 2, 2 * ratio), 0, 2)
        flux += abs(speed) * (1 - dt / dx * abs(speed)) * limited / 2
        rho, left = rho - dt / dx * np.diff(flux), left - dt
    return rho


def error(problem, scheme, cells):
    model, density, speed, exact = problem
    dx, ring = LENGTH / cells, density is ripple
    x = (np.arange(cells) + 0.5) * dx - LENGTH / 2
    if scheme == "wave propagation":
        result = wave_propagation(density(x), dx, ring)
    else:
        start = {"initial": density(x), "initial_velocity": speed and speed(x)}
        boundary = "ring" if ring else "open"
        run = tl.simulate(model, t_end=T_END, dx=dx, scheme=scheme, boundary=boundary, **start)
        result = run.density.values[-1]
    averages = exact(x[:, None] + dx * np.linspace(-0.495, 0.495, 100)).mean(axis=1)
    return np.abs(result - averages).mean()


def main():
    schemes = ["force", "muscl", "wave propagation"]
    print("| error at 200 cells (order) |", " | ".join(schemes), "|\n|---|--:|--:|--:|")
    for name, problem in PROBLEMS.items():
        row = [""] * 3
        for column, scheme in enumerate(schemes[: 3 if isinstance(problem[0], LWR) else 2]):
            coarse, fine = (error(problem, scheme, cells) for cells in (200, 1600))
            row[column] = f"{coarse:.1e} ({np.log2(coarse / fine) / 3:.1f})"
        print(f"| {name} |", " | ".join(row), "|")


if __name__ == "__main__":
    main()
