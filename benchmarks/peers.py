"""Chapter 2's Euler step, as one would write it in NumPy, in plain numba and in JAX.

Each takes the sensitivity, rho0, the first densities and a number of steps, and returns the last
densities. All evaluate tanh once per site and step, as trafficlib does.
"""

import math

import jax
import numba
import numpy as np

jax.config.update("jax_enable_x64", True)

ETA, HORIZON, HEADWAY, DT = 0.05, 0.04, 5.0, 0.07
OFFSET = math.tanh(HEADWAY)


def _start(xp, rho0, rho):
    return rho, xp.full_like(rho, rho0 * (xp.tanh(1 / rho0 - HEADWAY) + OFFSET))


def _step(xp, a, rho0, rho, q):
    rate = rho0 * (xp.roll(q, 1) - q)
    curve = xp.tanh(1 / rho - HEADWAY)
    speed = curve + OFFSET + HORIZON * (curve * curve - 1) / (rho * rho) * rate
    target = rho0 * ((1 + ETA) * xp.roll(speed, -1) - ETA * xp.roll(speed, -2))
    return rho + DT * rate, q + DT * a * (target - q)


def with_numpy(a, rho0, rho, steps):
    state = _start(np, rho0, rho)
    for _ in range(steps):
        state = _step(np, a, rho0, *state)
    return state[0]


@numba.njit
def with_numba(a, rho0, rho, steps):
    n, rho = len(rho), rho.copy()
    q = np.full(n, rho0 * (math.tanh(1 / rho0 - HEADWAY) + OFFSET))
    rate, speed = np.empty(n), np.empty(n)
    for _ in range(steps):
        for j in range(n):
            rate[j] = rho0 * (q[j - 1] - q[j])
            curve = math.tanh(1 / rho[j] - HEADWAY)
            speed[j] = curve + OFFSET + HORIZON * (curve * curve - 1) / rho[j] ** 2 * rate[j]
        for j in range(n):
            target = rho0 * ((1 + ETA) * speed[j + 1 - n] - ETA * speed[j + 2 - n])
            rho[j] += DT * rate[j]
            q[j] += DT * a * (target - q[j])
    return rho


def _jax(a, rho0, rho, steps):
    def body(_, state):
        return _step(jax.numpy, a, rho0, *state)

    return jax.lax.fori_loop(0, steps, body, _start(jax.numpy, rho0, rho))[0]


with_jax = jax.jit(_jax)
with_batched_jax = jax.jit(jax.vmap(_jax, (0, 0, 0, None)))
