"""Write and compile the time loop of a lattice law."""

import functools
import hashlib
import inspect

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from .._symbolic.law import Law
from .._symbolic.recipe import flux, recipe, row, statements
from . import elementary

TILE = 512  # sites per pair of passes: their scratch rows stay in the first-level cache
LANES = 8  # loops run over whole vectors; the surplus falls on ghost cells

# x[slot, route, field, cell] holds the state, with ghost cells at both ends of each route. Slots 0
# and 1 take turns as the present, and RK4 keeps its stages in slots 2 to 4. A ring is one route; a
# junction is two, which share their first `trunk` sites and keep their joint rate in a third field.
# Indices are unsigned (`u`) to spare numba its test for negative ones, which blocks vectorising.
_TEMPLATE = '''\
# Written by trafficlib. Inlined functions: {fingerprint}
import math
from numba import uint64 as u
from trafficlib._kernels.cache import inline, kernel
from trafficlib._kernels.elementary import exp, stack, tanh

ROUTES, GHOSTS, TERMS = {routes}, {ghosts}, {terms}


@inline
def wrap(x, slot, r, field, n):
    for j in range({ahead}):
        x[u(slot), r, field, u(GHOSTS + n + j)] = x[u(slot), r, field, u(GHOSTS + j)]
    for j in range({behind}):
        x[u(slot), r, field, u(GHOSTS - 1 - j)] = x[u(slot), r, field, u(GHOSTS + n - 1 - j)]


@inline
def join(x, src, c, sizes, trunk):
    for r in range(ROUTES):
        {unpack}
        for i in range(GHOSTS, GHOSTS + sizes[r]):
            x[src, r, 2, u(i)] = {own_rate}
        for i in range(GHOSTS + trunk, GHOSTS + sizes[r]):
            x[src, r, 2, u(i)] *= c[r, -1]
    for i in range(GHOSTS, GHOSTS + trunk):
        x[src, 0, 2, u(i)] = x[src, 1, 2, u(i)] = x[src, 0, 2, u(i)] + x[src, 1, 2, u(i)]
    for r in range(ROUTES):
        wrap(x, src, r, 2, sizes[r])


@inline
def stage(x, src, base, dst, h, r, n, c, past, weights, step, s):
    """Set x[dst] to x[base] plus h times the slope at x[src], and say if x[src] is physical."""
    {unpack}
    w = stack({rows} * {pitch})
    lags, sound = past.shape[1], True
    for start in range(GHOSTS, GHOSTS + n, {tile}):
        span = (min({tile}, GHOSTS + n - start) + {spread} + {lanes} - 1) // {lanes} * {lanes}
        for j in range(span):
            i = start + j + {first}
            {prepare}
        span = min(span, {tile})
        if TERMS and s == 0:
            for lag in range(lags if step == 0 else 1):  # the past begins as a copy of the start
                now = u((step + lag) % lags)
                for j in range(span):
                    i = start + j
                    {remember}
        for term in range(TERMS):
            at = ({rows} - TERMS + term) * {pitch} - {first}
            for j in range(span):
                w[at + j] = 0.0
            for lag in range(lags):
                weight, then = weights[s, term, lag], u((step - lag) % lags)
                if weight != 0.0:
                    for j in range(span):
                        w[at + j] += weight * past[term, then, u(start + j)]
        for j in range(span):
            i = start + j
            {update}
    return sound


@inline
def march(stages, x, past, c, weights, sizes, trunk, h, step, stop, marks, frames):
    k = 0
    while True:
        now = u(step & 1)
        while k < len(marks) and marks[k] == step:
            for r in range(ROUTES):
                for field in range(2):
                    for j in range(sizes[r]):
                        frames[k, r, field, j] = x[now, r, field, GHOSTS + j]
            k += 1
        if step == stop:
            return step
        for s in range(stages):
            src, base, dst = now if s == 0 else u(s + 1), now, u(s + 2)
            part = h if s == 2 else h / 2
            if s == stages - 1:
                dst, part = u(1 - (step & 1)), h
            if s == 3:  # the first three stages are held as states, not as slopes
                base, part = u(2), h / 6
                for r in range(ROUTES):
                    for field in range(2):
                        for i in range(x.shape[3]):
                            y = x[now, r, field, i]
                            rise = (x[2, r, field, i] - y) + (x[4, r, field, i] - y)
                            x[2, r, field, i] = y + (rise + 2 * (x[3, r, field, i] - y)) * (1 / 3)
            for r in range(ROUTES):
                wrap(x, src, r, 0, sizes[r])
                wrap(x, src, r, 1, sizes[r])
            if ROUTES > 1:
                join(x, src, c, sizes, trunk)
            for r in range(ROUTES):
                sound = stage(x, src, base, dst, part, r, sizes[r], c, past, weights, step, s)
                if s == 0 and not sound:
                    return step
        step += 1


@kernel
def advance(x, past, c, weights, sizes, trunk, h, step, stop, marks, frames):
    """Step to `stop`, filling frames[k] at step marks[k]. Ends early at an unphysical state."""
    if len(weights) == 1:  # a constant lets the optimiser strip Euler's copy of all that is RK4's
        return march(1, x, past, c, weights, sizes, trunk, h, step, stop, marks, frames)
    return march(4, x, past, c, weights, sizes, trunk, h, step, stop, marks, frames)
'''


def ghosts(law: Law) -> int:
    """How many ghost cells the kernel needs at each end of a route."""
    steps = recipe(law)
    return -(-(steps.reach + steps.last - steps.first + LANES - 1) // LANES) * LANES


@functools.lru_cache(maxsize=256)
def source(law: Law, routes: int) -> str:
    """The Python source of the law's kernel."""
    steps = recipe(law)
    pitch = TILE + ghosts(law)
    spelling = {
        "density": "x[src, r, 0, u(i + {})]".format,
        "flux": "x[src, r, 1, u(i + {})]".format,
        "row": lambda number, offset: f"w[j + {int(number) * pitch + int(offset) - steps.first}]",
        "tanh": "tanh({})".format,
        "exp": "exp({})".format,
    }

    def block(assignments: dict[str, sp.Expr], depth: int, *extra: str) -> str:
        shared, final = statements(assignments, PythonCodePrinter, spelling)
        return ("\n" + "    " * depth).join([*shared, *extra, *final]) or "pass"

    rate = steps.rate if routes == 1 else sp.Symbol("x[src, r, 2, u(i)]")
    prepared = {f"w[j + {n * pitch}]": value for n, value in enumerate([rate, *steps.prepared])}
    remembered = {f"past[{n}, now, u(i)]": value for n, value in enumerate(steps.remembered)}
    h, rho, q = sp.Symbol("h"), *(sp.Symbol(f"x[base, r, {field}, u(i)]") for field in (0, 1))
    updated = {
        "pull": steps.sensitivity * h * (steps.target - flux(0)),
        "x[dst, r, 0, u(i)]": rho + h * row(0, 0),
        "x[dst, r, 1, u(i)]": q + sp.Symbol("pull"),
    }
    return _TEMPLATE.format(
        fingerprint=hashlib.sha256(inspect.getsource(elementary).encode()).hexdigest(),
        routes=routes,
        ghosts=ghosts(law),
        ahead=steps.reach + steps.last + LANES - 1,
        behind=steps.reach - steps.first,
        terms=len(law.history),
        rows=steps.rows,
        pitch=pitch,
        tile=TILE,
        lanes=LANES,
        first=steps.first,
        spread=steps.last - steps.first,
        unpack="; ".join(f"c{n} = c[r, {n}]" for n in range(len(steps.constants))),
        own_rate=block({"": steps.rate}, 0).removeprefix(" = "),
        prepare=block(prepared, 3, "sound &= x[src, r, 0, u(i)] > 0.0"),
        remember=block(remembered, 5),
        update=block(updated, 3),
    )
