"""Time the FORCE solver against NumPy, a plain numba loop and py-pde, on the same work.

    pip install py-pde
    python benchmarks/continuum.py

Each solves Jiang's model on a ring with the same scheme in float64, on one core, and must give the
same answer. Times are the best of five and leave out compilation. Ours is the whole public call,
with its input checks and its test of every cell at every step.
"""

import importlib.util
import timeit

import numba
import numpy as np

import trafficlib as tl

C0, TAU, V_MAX, DX, DT = 34.0, 3.0, 30.0, 10.0, 0.01
WORK = {200: 20_000, 20_000: 500}  # cells: steps


def flux(rho, v):
    return rho * v, v * v / 2 - C0 * v


def force_with(flux):
    """The FORCE flux between two states, which may be numbers or arrays."""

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

    return force


force, compiled_force = force_with(flux), numba.njit(force_with(numba.njit(flux)))


def with_trafficlib(state, steps):
    model = tl.models.Jiang(c0=C0, tau=TAU, v_max=V_MAX)
    run = tl.simulate(model, t_end=steps * DT, dt=DT, dx=DX, initial=state[0], frames=1)
    return np.array([run.density.values[-1], run.velocity.values[-1]])


def with_numpy(state, steps):
    rho, v = state
    for _ in range(steps):
        f, g = force(rho, v, np.roll(rho, -1), np.roll(v, -1))
        v = v - DT / DX * (g - np.roll(g, 1)) + DT * (V_MAX * (1 - rho) - v) / TAU
        rho = rho - DT / DX * (f - np.roll(f, 1))
    return np.array([rho, v])


@numba.njit
def with_numba(state, steps):
    state = state.copy()
    rho, v, cells = state[0], state[1], state.shape[1]
    f, g = np.empty(cells), np.empty(cells)
    for _ in range(steps):
        for i in range(cells):
            ahead = i + 1 if i + 1 < cells else 0
            f[i], g[i] = compiled_force(rho[i], v[i], rho[ahead], v[ahead])
        for i in range(cells):
            v[i] += DT * (V_MAX * (1 - rho[i]) - v[i]) / TAU - DT / DX * (g[i] - g[i - 1])
            rho[i] -= DT / DX * (f[i] - f[i - 1])
    return state


@numba.njit
def rate(state, t):
    rho, v, cells = state[0], state[1], state.shape[1]
    result = np.empty_like(state)
    f, g = compiled_force(rho[-1], v[-1], rho[0], v[0])
    for i in range(cells):
        ahead = i + 1 if i + 1 < cells else 0
        f_ahead, g_ahead = compiled_force(rho[i], v[i], rho[ahead], v[ahead])
        result[0, i] = (f - f_ahead) / DX
        result[1, i] = (g - g_ahead) / DX + (V_MAX * (1 - rho[i]) - v[i]) / TAU
        f, g = f_ahead, g_ahead
    return result


def make_py_pde(cells):
    """py-pde's compiled Euler stepper, built once, over a numba rate."""
    import pde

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


def main():
    rows = {}
    for cells, steps in WORK.items():
        rho = np.repeat([0.1, 0.8], cells // 2)
        state = np.array([rho, V_MAX * (1 - rho)])
        solvers = {"trafficlib": with_trafficlib, "numba loop": with_numba, "NumPy": with_numpy}
        if importlib.util.find_spec("pde"):
            solvers["py-pde"] = make_py_pde(cells)
        expected = with_numpy(state, steps)
        for name, solver in solvers.items():
            np.testing.assert_allclose(solver(state, steps), expected, rtol=1e-10, err_msg=name)
            names = {"solver": solver, "state": state, "steps": steps}
            best = min(timeit.repeat("solver(state, steps)", globals=names, number=1, repeat=5))
            rows.setdefault(name, []).append(1e9 * best / (cells * steps))

    print("| ns per cell and step |", " | ".join(f"{cells:,} cells" for cells in WORK), "|")
    print("|---" * (len(WORK) + 1) + "|")
    for name, times in rows.items():
        pairs = zip(times, rows["trafficlib"], strict=True)
        print(f"| {name} |", " | ".join(f"{t:.2f} ({t / ours:.1f}×)" for t, ours in pairs), "|")
    if "py-pde" not in rows:
        print("\npy-pde is not installed, so it was left out.")


if __name__ == "__main__":
    main()
