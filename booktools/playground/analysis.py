"""All that the playground says about a reader's code. It runs in the browser, on SymPy alone."""

import contextlib
import io
import json
import linecache
import math
import sys
import traceback
import types
from collections.abc import Callable
from typing import Any

import sympy

import trafficlib as tl
from trafficlib._symbolic.long_waves import long_wave_threshold
from trafficlib.widgets._blueprint import Blueprint
from trafficlib.widgets._lattice import lattice_widget

_FILE = "<your model>"
_MAX_PRINTED = 20_000


def analyse(source: str) -> dict[str, Any]:
    """The model's results, or the mistake and its line, and whatever the code printed."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            model = _model(source)
            result = {
                "name": type(model).__name__,
                "equations": str(model.equations()),
                "threshold": _or_reason(_threshold, model),
                "kink": _or_reason(_kink, model),
                "widget": _or_reason(lambda law: blueprint(law).traits, model),
            }
    except (Exception, SystemExit) as error:
        result = _mistake(error)
    return result | {"printed": printed.getvalue()[:_MAX_PRINTED]}


def analyse_to_json(source: str) -> str:
    return json.dumps(analyse(source))


def blueprint(model: tl.LatticeModel) -> Blueprint:
    """The full widget on a ring, without the Jupyter half that a browser lacks."""
    return lattice_widget(model, {"compact": False})


def _model(source: str) -> tl.LatticeModel:
    linecache.cache[_FILE] = (len(source), None, source.splitlines(keepends=True), _FILE)
    module = sys.modules["your_model"] = types.ModuleType("your_model")
    exec(compile(source, _FILE, "exec"), vars(module))
    laws = [
        value
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, tl.LatticeModel)
        if value.__module__ == module.__name__
    ]
    model = vars(module)["model"] if "model" in vars(module) else laws and laws[-1]()
    if not isinstance(model, tl.LatticeModel):
        raise TypeError("write a subclass of tl.LatticeModel, and end with model = YourClass()")
    return model


def _or_reason(derive: Callable[[tl.LatticeModel], Any], model: tl.LatticeModel) -> Any:
    """A law may run and yet have no threshold or no kink."""
    try:
        return derive(model)
    except ValueError as error:
        return {"reason": str(error)}


def _threshold(model: tl.LatticeModel) -> dict[str, Any]:
    value = long_wave_threshold(model)
    if math.isinf(value):
        text = "With these parameters, long waves grow however quickly drivers react."
    else:
        fate = "fade" if model.a > value else "grow" if model.a < value else "are on the edge"
        text = f"With these parameters it is {value:.4g}, so at a = {model.a:g} long waves {fate}."
    return {"latex": f"a_c = {sympy.latex(tl.neutral_formula(model))}", "text": text}


def _kink(model: tl.LatticeModel) -> dict[str, Any]:
    kink = tl.mkdv(model)
    if not kink.amplitude:
        return {"reason": kink.caveats[0]}
    steepness = math.sqrt((kink.critical_sensitivity / model.a - 1) * kink.mu / 2)
    return {
        "latex": rf"\rho_j = {kink.critical_density:.3g} \pm {kink.amplitude:.3g} "
        rf"\tanh\left[{steepness:.3g} \left(j {-kink.speed:+.3g}\,t\right)\right]",
        "text": f"The selected speed is μ = {kink.mu:.4g}."
        + (f" Take care: {'; '.join(kink.caveats)}." if kink.caveats else ""),
        "steepness": steepness,
        "plateaus": [kink.critical_density + side * kink.amplitude for side in (-1, 1)],
    }


def _mistake(error: BaseException) -> dict[str, Any]:
    lines, cause = [], error
    while cause is not None:  # the library rewords some errors, and the original has the line
        lines += [
            f.lineno for f in traceback.extract_tb(cause.__traceback__) if f.filename == _FILE
        ]
        cause = cause.__cause__ or cause.__context__  # type: ignore[assignment]
    message = str(error)
    if isinstance(error, SyntaxError):
        lines, message = [error.lineno], error.msg
    elif isinstance(error, ModuleNotFoundError):
        message += ". The playground has SymPy and trafficlib's formulas alone; for the rest, "
        message += "download the notebook"
    return {"error": f"{type(error).__name__}: {message}", "line": lines[-1] if lines else None}
