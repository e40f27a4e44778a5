"""Time the FORCE solver beside tuned C and py-pde, and write the table of docs/performance.md.

    python benchmarks/continuum.py

Each solves Jiang's model on a ring with the same scheme in float64, and must give the same answer.
Ours is the whole public call, with its input checks and its test of every cell at every step.
"""

from harness import compiled, fastest, publish  # isort: skip

import ctypes
import functools

import numba
import numpy as np
import pde

import trafficlib as tl

C0, TAU, V_MAX, DX, DT = 34.0, 3.0, 30.0, 10.0, 0.01
WORK = {200: 100_000, 20_000: 1000}  # cells: steps


inline = numba.njit(fastmath=True, forceinline=True)


@inline
def flux(rho, v):
    return rho * v, v * (v / 2 - C0)


@inline
def force(rho, v, rho_ahead, v_ahead):
    (f, g), (f_ahead, g_ahead) = flux(rho, v), flux(rho_ahead, v_ahead)
    f_mid, g_mid = flux(
        (rho + rho_ahead + DT / DX * (f - f_ahead)) / 2,
        (v + v_ahead + DT / DX * (g - g_ahead)) / 2,
    )
    return (
        f_mid / 2 + (f + f_ahead + DX / DT * (rho - rho_ahead)) / 4,
        g_mid / 2 + (g + g_ahead + DX / DT * (v - v_ahead)) / 4,
    )


def with_trafficlib(state, steps):
    model = tl.models.Jiang(c0=C0, tau=TAU, v_max=V_MAX)
    run = tl.simulate(model, t_end=steps * DT, dt=DT, dx=DX, initial=state[0], frames=1)
    return np.array([run.density.values[-1], run.velocity.values[-1]])


def make_c():
    run = compiled("force.c").run
    run.argtypes = [*[np.ctypeslib.ndpointer(float, flags="C")] * 2, *[ctypes.c_long] * 2]

    def with_c(state, steps):
        padded = np.pad(state, ((0, 0), (1, 1)))
        run(*padded, state.shape[1], steps)
        return padded[:, 1:-1]

    return with_c


@numba.njit(fastmath=True)
def rate(state, t):
    rho, v, cells = state[0], state[1], state.shape[1]
    result, f, g = np.empty_like(state), np.empty(cells + 1), np.empty(cells + 1)
    f[0], g[0] = f[-1], g[-1] = force(rho[-1], v[-1], rho[0], v[0])
    for i in range(cells - 1):
        f[i + 1], g[i + 1] = force(rho[i], v[i], rho[i + 1], v[i + 1])
    for i in range(cells):
        result[0, i] = (f[i] - f[i + 1]) / DX
        result[1, i] = (g[i] - g[i + 1]) / DX + (V_MAX * (1 - rho[i]) - v[i]) / TAU
    return result


def make_py_pde(cells):
    """py-pde's compiled Euler stepper, built once, over a numba rate."""

    class Force(pde.PDEBase):
        def evolution_rate(self, state, t=0):
            return pde.FieldCollection.from_data(
                [pde.ScalarField] * 2, state.grid, rate(state.data, t), with_ghost_cells=False
            )

        def make_evolution_rate(self, state, backend):
            return rate

    grid = pde.CartesianGrid([(0, cells * DX)], cells, periodic=True)
    fields = pde.FieldCollection([pde.ScalarField(grid), pde.ScalarField(grid)])
    stepper = pde.EulerSolver(Force(), backend="numba", adaptive=False).make_stepper(fields, DT)

    def with_py_pde(state, steps):
        fields.data = state
        stepper(fields, 0.0, steps * DT)
        return fields.data.copy()

    return with_py_pde


def table():
    rows, with_c = {}, make_c()
    for cells, steps in WORK.items():
        rho = np.repeat([0.1, 0.8], cells // 2)
        state = np.array([rho, V_MAX * (1 - rho)])
        solvers = {"**trafficlib**": with_trafficlib, "C": with_c, "py-pde": make_py_pde(cells)}
        work = [(name, functools.partial(f, state, steps)) for name, f in solvers.items()]
        best, results = fastest(work)
        for name, seconds in best.items():
            np.testing.assert_allclose(results[name], results["C"], rtol=1e-9, err_msg=name)
            rows.setdefault(name, []).append(1e9 * seconds / (cells * steps))
    yield f"| | {' | '.join(f'{cells:,} cells' for cells in WORK)} |\n|---|--:|--:|"
    for name, times in rows.items():
        yield f"| {name} | {' | '.join(f'{each:.2f}' for each in times)} |"


if __name__ == "__main__":
    publish("fluid", table())
