"""What a worker does: run each point of a batch and keep a few numbers."""

import copy
import math
import threading

import numpy as np

from .._checks import Array, DivergedError
from .._simulate.stepper import Stepper

SUMMARIES = ("amplitude", "mean_flux", "wave_speed", "trend", "diverged_at")
_SAMPLES = 8


def summarise(batch: list[Stepper], stop: threading.Event | None) -> Array:
    """One row of ``SUMMARIES`` for each stepper."""
    return np.array([_point(stepper, stop) for stepper in batch])


def _point(stepper: Stepper, stop: threading.Event | None) -> list[float]:
    steps, dt = stepper.clock.steps, stepper.clock.dt
    # Pairs of consecutive steps through the last quarter: no wave can alias within one step.
    samples = [steps - steps * k // (4 * (_SAMPLES - 1)) for k in reversed(range(_SAMPLES))]
    marks = sorted([*samples, *(max(step - 1, 0) for step in samples), steps])
    try:
        fields = copy.copy(stepper).run(marks, stop)  # the copy's memory is freed at once
    except DivergedError as error:
        return [*[math.nan] * 4, error.time]
    density, flux = fields["density"], fields["flux"]
    amplitude, first = float(density[-1].max() - density[-1].min()) / 2, float(density[1].std())
    speed, trend = math.nan, math.nan
    if amplitude > 1e-9 * density[-1, 0] and first > 0:
        trend = float(density[-1].std()) / first
        if steps and stepper.cells.ring:
            waves = np.fft.rfft(density)[:, 1:]
            before = waves[[marks.index(max(step - 1, 0)) for step in samples]]
            turns = (waves[[marks.index(step) for step in samples]] * before.conj()).sum(axis=0)
            mode = int(np.abs(turns).argmax())
            speed = -np.angle(turns[mode]) * stepper.cells.sites / (2 * np.pi * (mode + 1) * dt)
    return [amplitude, float(flux.mean()), speed, trend, math.nan]
