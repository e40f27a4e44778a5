"""The playground: trafficlib's symbolic core, run by Pyodide in the reader's browser."""

import json
import shutil
import zipfile
from pathlib import Path

import trafficlib
from trafficlib.widgets._blueprint import source

from . import examples
from .analysis import analyse, blueprint

_HERE = Path(__file__).parent


def markup() -> str:
    """The page's controls, with the examples and the results of the first, as MyST Markdown."""
    sources = examples.collect()
    first = analyse(next(iter(sources.values())))
    data = json.dumps({"examples": sources, "first": first}).replace("<", "\\u003c")
    options = "".join(f'<option id="{name}">{name}</option>' for name in sources)
    controls = (_HERE / "controls.html").read_text("utf-8").format(options=options, data=data)
    return f"``````{{raw}} html\n{controls}``````"


def install(target: Path, runtime: Path | None) -> None:
    """Put the page's files in ``target``. Without a runtime it shows its example, and says why."""
    shutil.copytree(_HERE / "web", target)
    # The page's own script draws every widget, so a reader's code can only ever supply data.
    script = blueprint(trafficlib.models.Nagatani()).script
    script += "\nreturn (traits, el) => render({ model: standIn(traits), el });"
    (target / "widget.js").write_text(f"const mountWidget = (() => {{\n{script}\n}})();", "utf-8")
    (target / "widget.css").write_text(source("shell.css"), "utf-8")
    sizes = None
    if runtime:
        shutil.copytree(runtime, target, dirs_exist_ok=True)
        library = Path(trafficlib.__file__).parent
        files = {
            path.relative_to(library.parent): path
            for path in library.rglob("*")
            if path.suffix in (".py", ".js", ".css")
        }
        with zipfile.ZipFile(target / "python" / "trafficlib.zip", "w") as archive:
            for name, path in sorted(
                (files | {Path("analysis.py"): _HERE / "analysis.py"}).items()
            ):
                entry = zipfile.ZipInfo(name.as_posix())  # undated, so that builds are identical
                archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
        fetched = [path for path in (target / "python").iterdir() if path.suffix != ".mjs"]
        sizes = sum(path.stat().st_size for path in fetched)
    (target / "size.js").write_text(f"const runtimeBytes = {json.dumps(sizes)};\n")
