"""Write the time loop of a lattice law.

The kernel knows one line of cells, on which a road's paths lie end to end with ghost cells between
them, and tables that say where each ghost takes its value and which cells share a site.
"""

import functools
import hashlib
import inspect
import itertools
import re

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from .._symbolic.law import Law
from .._symbolic.recipe import flux, recipe, row, statements
from .._symbolic.vocabulary import Memory
from . import elementary, past, pointers
from .history import STAGES

TILE = 512  # cells per pair of passes: their scratch rows stay in the first-level cache
LANES = 8  # loops run over whole vectors; the surplus falls on ghost cells

# A line that ends in "# if feature" is left out, with its block, unless the run has that feature.
_TEMPLATE = '''\
# Written by trafficlib. Inlined functions: {fingerprint}
import math
from trafficlib._kernels.cache import bare_kernel
from trafficlib._kernels.elementary import exp, tanh
from trafficlib._kernels.past import recall, remember
from trafficlib._kernels.pointers import at, stack

DENSITY, FLUX = 0, 1
TILE, LANES, STAGES = {tile}, {lanes}, {stages}
FIRST, LAST = {first}, {last}  # the second pass reads the rows of these sites ahead


@bare_kernel
def advance(
    state, constants, local, begin, end, ghosts, partners, own_rates, past, lags, weights,
    leader, origin, dt, h, step, stop, marks, frames,
):
    """Step to `stop`, filling frames[k] at step marks[k]. Ends early at an unphysical state.

    In state[slot, field, cell], slots 0 and 1 take turns as the present, and 2 to 4 hold the
    stages of RK4. Cells from `begin` to `end` are stepped by `h`.
    """
    {constants}
    scratch = stack({scratch})
    {rows}
    cells, frame, first_step = state.shape[2], 0, step
    while True:
        now = step % 2
        present = at(state, (now, 0, 0))
        while frame < len(marks) and marks[frame] == step:
            record = at(frames, (frame, 0, 0))
            for j in range(2 * cells):
                record[j] = present[j]
            frame += 1
        if step == stop:
            return step

        # A stage sets slot `new` to slot `base` plus `length` times the slope in slot `old`.
        old, base, new, length, halves = now, now, 1 - now, h, 0
        for stage in range(STAGES):
            if stage < 3:  # if rk4
                old, new = stage + 1 if stage else now, stage + 2
                length, halves = h if stage == 2 else h / 2, min(stage, 1)
            else:  # if rk4
                old, base, new, length, halves = 4, 2, 1 - now, h / 6, 2
                one, two, three = at(state, (2, 0, 0)), at(state, (3, 0, 0)), at(state, (4, 0, 0))
                for j in range(2 * cells):  # the first three slopes, recovered from their states
                    y = present[j]
                    one[j] = y + ((one[j] - y) + (three[j] - y) + 2 * (two[j] - y)) * (1 / 3)
            time = origin + step * dt + halves * h / 2  # if timed

            density, flux = at(state, (old, DENSITY, 0)), at(state, (old, FLUX, 0))
            ghost, original = at(ghosts, (0, 0)), at(ghosts, (1, 0))
            for j in range(ghosts.shape[1]):
                density[ghost[j]] = density[original[j]]
                flux[ghost[j]] = flux[original[j]]

            start, own_rate = 0, at(own_rates, 0)  # if joined
            weight, portion = at(local, ({locals}, 0)), at(local, ({locals} + 1, 0))  # if joined
            {local_rows}  # if joined
            for j in range(begin, end):  # if joined
                {own_rate}

            sound = True
            for start in range(begin, end, TILE):
                density, flux = at(state, (old, DENSITY, start)), at(state, (old, FLUX, start))
                {local_rows}
                size = min(TILE, end - start)
                wider = (size + LAST - FIRST + LANES - 1) // LANES * LANES
                size = (size + LANES - 1) // LANES * LANES

                # First pass: the rate, and each costly function once per site.
                {partners}  # if joined
                for j in range(FIRST, FIRST + wider):  # if joined
                    row0[j] = {joined_rate}
                for j in range(FIRST, FIRST + wider):
                    sound &= density[j] > 0.0
                    {prepare}

                if stage == 0:  # if history
                    for j in range(size):
                        {remembered}
                    {remember}
                {recall}  # if history

                # Second pass: the target flux, and the step.
                base_density = at(state, (base, DENSITY, start))
                base_flux = at(state, (base, FLUX, start))
                new_density = at(state, (new, DENSITY, start))
                new_flux = at(state, (new, FLUX, start))
                for j in range(size):
                    {update}

            if stage == 0 and not sound:
                return step
            if len(leader):  # if joined
                due = {leader_index}
                state[new, FLUX, end - 1] = leader[min(due, len(leader) - 1)]
        step += 1
'''


@functools.lru_cache(maxsize=256)
def source(law: Law, scheme: str, varying: frozenset[str] = frozenset(), partners: int = 0) -> str:
    """The Python source of a kernel, in which a site's rate is the sum over ``partners`` cells.

    With no partners the line is one closed path, and each cell computes its own rate.
    """
    steps = recipe(law, varying, partners > 0)
    pitch = TILE + -(-(steps.last - steps.first) // LANES) * LANES

    def read(array: str, ahead: str) -> str:
        return f"{array}[j{f' + {ahead}' if int(ahead) else ''}]".replace("+ -", "- ")

    spelling = {
        "density": functools.partial(read, "density"),
        "flux": functools.partial(read, "flux"),
        "row": lambda number, ahead: read(f"row{number}", ahead),
        "local": lambda number, ahead: read(f"local{number}", ahead),
        "tanh": "tanh({})".format,
        "exp": "exp({})".format,
    }

    def block(assignments: dict[str, sp.Expr]) -> list[str]:
        return [*itertools.chain(*statements(assignments, PythonCodePrinter, spelling))]

    weight, portion, length, pull = sp.symbols(["weight[j]", "portion[j]", "length", "pull"])
    base = "base_" if scheme == "rk4" else ""  # Euler's base is the present
    rho, q = sp.symbols([f"{base}density[j]", f"{base}flux[j]"])
    first_rows = [*enumerate([steps.rate, *steps.prepared])][partners > 0 :]
    memories = [isinstance(term, Memory) for term in law.history.values()]
    terms = [*enumerate(range(steps.rows - len(memories), steps.rows))]
    place = "past, {}, start, size, step, row{}".format
    blocks = {
        "constants": [f"c{n} = constants[{n}]" for n in range(len(steps.constants))],
        "rows": [f"row{n} = at(scratch, {n * pitch - steps.first})" for n in range(steps.rows)],
        "local_rows": [f"local{n} = at(local, ({n}, start))" for n in range(len(steps.locals))],
        "own_rate": block({"own_rate[j]": weight * steps.transport + portion * steps.source}),
        "partners": [f"partner{n} = at(partners, ({n}, start))" for n in range(partners)],
        "prepare": block({f"row{n}[j]": value for n, value in first_rows}),
        "remembered": block({f"row{n}[j]": steps.remembered[term] for term, n in terms}),
        "remember": [f"remember({place(term, n)}, {memories[term]})" for term, n in terms],
        "recall": [f"recall({place(term, n)}, lags, weights[stage])" for term, n in terms],
        "update": block(
            {
                "pull": steps.sensitivity * length * (steps.target - flux(0)),
                "new_density[j]": rho + length * row(0, 0),
                "new_flux[j]": q + pull,
            }
        ),
    }
    features = {"rk4": base, "timed": law.timed, "joined": partners, "history": terms}
    inlined = "".join(map(inspect.getsource, (elementary, past, pointers)))
    return _filled(_TEMPLATE, {name for name in features if features[name]}, blocks).format(
        fingerprint=hashlib.sha256(inlined.encode()).hexdigest(),
        tile=TILE,
        lanes=LANES,
        stages=len(STAGES[scheme]),
        first=steps.first,
        last=steps.last,
        scratch=steps.rows * pitch,
        locals=len(steps.locals),
        joined_rate=" + ".join(f"own_rate[partner{n}[j]]" for n in range(partners)),
        leader_index="2 * (step - first_step) + 1 + stage // 2"
        if base
        else "step - first_step + 1",
    )


def _filled(template: str, features: set[str], blocks: dict[str, list[str]]) -> str:
    """The template without the features that a run lacks, and with its blocks of statements."""
    lines, skipped = [], None
    for line in template.splitlines():
        code, _, feature = line.partition("  # if ")
        indent = code[: len(code) - len(code.lstrip())]
        if skipped is not None and len(indent) > len(skipped):
            continue
        skipped = indent if feature and feature not in features else None
        if skipped is None:
            slot = re.fullmatch(r" *\{(\w+)\}", code)
            lines += [indent + statement for statement in blocks[slot[1]]] if slot else [code]
    return "\n".join(lines) + "\n"
