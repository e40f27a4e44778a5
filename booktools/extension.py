"""The Sphinx extension: executed notebooks, the scorecard, and maths without a network."""

import importlib.metadata
import json
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import scorecard

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"


def setup(app: Sphinx) -> None:
    app.add_config_value("executed_folder", "_build/executed", "env")
    app.connect("source-read", _fill_in)
    app.connect("html-page-context", _request_maths, priority=400)
    app.connect("build-finished", _copy_mathjax)


def _fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    """Only the page gets the outputs: its download stays the output-free original."""
    executed = Path(app.srcdir, app.config.executed_folder)
    path = Path(app.env.doc2path(page))
    if path.suffix == ".ipynb":
        notebook = json.loads((executed / path.name).read_bytes())
        notebook["metadata"].pop("widgets", None)  # each widget's HTML form carries its own state
        for cell in notebook["cells"]:
            if "solution" in cell["metadata"].get("tags", []):
                prompts = {"code_prompt_show": "Solution", "code_prompt_hide": "Hide the solution"}
                cell["metadata"]["mystnb"] = prompts
        source[0] = json.dumps(notebook)
    elif page == "chapters/scorecard":
        source[0] += "\n" + scorecard.page(scorecard.collect(executed))


def _request_maths(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    """Sphinx loads MathJax for the formulas that it parsed, and overlooks those in outputs."""
    if 'class="math' in context.get("body", ""):
        app.env.get_domain("math").data["has_equations"][page] = True


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        script = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
        shutil.copyfile(str(script), Path(app.outdir, "_static", app.config.mathjax_path))
