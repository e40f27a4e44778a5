"""Chapter 2's Euler step on 100 sites, in the fastest C and JAX that we could write.

Each takes ``a[ring]``, ``rho0[ring]``, ``density[ring, site]`` and a number of steps, and returns
the last densities. All evaluate tanh once per site and step, as trafficlib does.
"""

import ctypes

import jax
import jax.numpy as jnp
import numpy as np
from harness import compiled

jax.config.update("jax_enable_x64", True)

ETA, HORIZON, HEADWAY, DT = 0.05, 0.04, 5.0, 0.07


def _in_batches(function, rings):
    """``function`` takes ``rings`` at a time, with the rings as the last axis."""

    def run(a, rho0, density, steps):
        batches = (slice(start, start + rings) for start in range(0, len(a), rings))
        return np.hstack([function(a[b], rho0[b], density[b].T.copy(), steps) for b in batches]).T

    return run


def with_c(rings, inlined):
    library = compiled("peers.c", f"-DRINGS={rings}", *["-DINLINED"] * inlined)
    library.run.argtypes = [*[np.ctypeslib.ndpointer(float, flags="C")] * 3, ctypes.c_long]

    def run(a, rho0, density, steps):
        library.run(a, rho0, density, steps)
        return density

    return _in_batches(run, rings)


def with_jax(rings, through_exp):
    """The flux is eliminated. The speed is carried, or XLA would repeat tanh for each reader."""

    def speed(rho, rate):
        inverse = 1 / rho
        x = inverse - HEADWAY
        curve = 1 - 2 / (jnp.exp(2 * x) + 1) if through_exp else jnp.tanh(x)
        return curve + HORIZON * (curve * curve - 1) * inverse * inverse * rate

    @jax.jit
    def run(a, rho0, density, steps):
        def step(_, state):
            rho, rate, here = state
            ring = jnp.concatenate([here, here[:2]])
            gap = (1 + 2 * ETA) * ring[1:-1] - ETA * ring[2:] - (1 + ETA) * here
            rho, rate = rho + DT * rate, rate - DT * a * (rho0 * rho0 * gap + rate)
            return rho, rate, speed(rho, rate)

        return jax.lax.fori_loop(0, steps, step, (density, 0 * density, speed(density, 0)))[0]

    return _in_batches(run, rings)
