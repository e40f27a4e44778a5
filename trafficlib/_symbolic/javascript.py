"""Print a lattice law as JavaScript, from the same recipe as the numba kernel."""

import functools
import json
from collections.abc import Iterable

import sympy as sp
from sympy.printing.jscode import JavascriptCodePrinter

from .._stability.modes import slopes
from .law import DENSITY, Law
from .long_waves import threshold_polynomial
from .model import LatticeModel
from .recipe import recipe, statements
from .vocabulary import Memory


def javascript(model: LatticeModel) -> str:
    """A JavaScript expression for the ``law`` object that ``lattice-step.js`` runs."""
    return _javascript(model._law)


@functools.lru_cache(maxsize=256)
def _javascript(law: Law) -> str:
    steps = recipe(law)
    spelling = {
        "density": "rho[i + {}]".format,
        "flux": "q[i + {}]".format,
        "row": "w{}[i + {}]".format,
        "tanh": "tanh({})".format,
    }

    def block(assignments: dict[str, sp.Expr]) -> str:
        shared, final = statements(assignments, JavascriptCodePrinter, spelling)
        return "".join([*(f"const {line}; " for line in shared), *(f"{line}; " for line in final)])

    def numbers(expressions: Iterable[sp.Expr]) -> str:
        # Values arrive by position, so no parameter's name ever reaches the code.
        safe = {old: sp.Symbol(f"v[{n}]") for n, old in enumerate(law.arguments)}
        safe[DENSITY] = sp.Symbol("mean")
        bodies = {f"out[{n}]": law.explicit(e).xreplace(safe) for n, e in enumerate(expressions)}
        return f"(v, mean) => {{ const out = []; {block(bodies)}return out; }}"

    def loop(assignments: dict[str, sp.Expr]) -> str:
        constants = ", ".join(f"c{n} = c[{n}]" for n in range(len(steps.constants)))
        rows = ", ".join(f"w{n} = w[{n}]" for n in range(steps.rows))
        return (
            f"(rho, q, w, c, from, to, out) => {{ const {constants}, {rows}; "
            f"for (let i = from; i < to; i++) {{ {block(assignments)}}} }}"
        )

    try:
        threshold = numbers(threshold_polynomial(law))
    except ValueError:  # no closed form
        threshold = "null"
    tables, terms = slopes(law)[0], list(law.history)
    leaves = [
        [n, "history", terms.index(leaf)] if leaf in terms else [n, leaf.kind, leaf.offset]
        for n, table in enumerate(tables)
        for leaf in table
    ]
    spans = [past.args[1] for past in law.history.values()]
    members = {
        "names": json.dumps(list(law.symbols)),
        "discrete": json.dumps(law.discrete),
        "memories": json.dumps([isinstance(past, Memory) for past in law.history.values()]),
        "leaves": json.dumps(leaves),
        **{name: getattr(steps, name) for name in ("rows", "first", "last", "reach")},
        "constants": numbers(steps.constants),
        "uniform": numbers([law.uniform_flux, law.diffusion, *spans]),
        "scale": numbers([law.scale]),
        "threshold": threshold,
        "slopes": numbers(slope for table in tables for slope in table.values()),
        "prepare": loop({f"w{n}[i]": e for n, e in enumerate([steps.rate, *steps.prepared])}),
        "remember": loop({f"out[{n}][i]": e for n, e in enumerate(steps.remembered)}),
        "target": loop({"out[i]": steps.target}),
    }
    return "{\n" + "".join(f"  {name}: {code},\n" for name, code in members.items()) + "}"
