"""Run the notebooks that have changed through papermill, side by side."""

import importlib.metadata
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from . import ROOT, BuildError, digest

# One thread per notebook, since the notebooks themselves fill the cores.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# jsonschema would spend two seconds a notebook on a grammar that notebooks have no use for.
_PAPERMILL = """
import sys
sys.modules["rfc3987_syntax"] = None
from papermill.cli import papermill
papermill()
"""


def outdated(notebooks: list[Path], folder: Path) -> dict[Path, str]:
    """The notebooks that ``folder`` holds no current run of, longest first, with fingerprints."""
    installed = sorted({f"{d.name} {d.version}" for d in importlib.metadata.distributions()})
    library = digest([ROOT / "trafficlib", Path(__file__)], f"{sys.version}{installed}")
    last = {path: _last_run(folder / path.name) for path in notebooks}
    # Until a notebook has been timed, its length is the best guess.
    order = sorted(notebooks, key=lambda path: -last[path].get("seconds", path.stat().st_size))
    prints = {path: digest([path], library) for path in order}
    return {path: mark for path, mark in prints.items() if last[path].get("fingerprint") != mark}


def execute(notebooks: dict[Path, str], folder: Path) -> None:
    """Run them all, then raise if any failed. Only a complete run is ever found in ``folder``."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in notebooks:
        (folder / path.name).unlink(missing_ok=True)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool, failures = ThreadPoolExecutor(cores), []
    try:
        jobs = {pool.submit(_run, path, mark, folder): path for path, mark in notebooks.items()}
        for done, job in enumerate(as_completed(jobs), start=1):
            try:
                outcome = f"{job.result():.0f} s"
            except BuildError as error:
                outcome = "FAILED"
                failures.append(str(error))
            print(f"[{done}/{len(jobs)}] {jobs[job].name}: {outcome}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise BuildError("\n\n".join(failures))


def _last_run(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())["metadata"]["booktools"]
    except (OSError, ValueError, KeyError):
        return {}


def _run(path: Path, fingerprint: str, folder: Path) -> float:
    start = time.monotonic()
    # An empty working folder shows that the notebook runs alone, as a downloaded one must.
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, path.name)
        options = ["-k", "python3", "--no-progress-bar", "--no-request-save-on-cell-execute"]
        process = subprocess.run(
            [sys.executable, "-c", _PAPERMILL, path, output, *options],
            cwd=scratch,
            env=_environment(Path(scratch)),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        notebook = {} if process.returncode else json.loads(output.read_bytes())
    states = {cell["metadata"]["papermill"]["status"] for cell in notebook.get("cells", [])}
    if states != {"completed"}:
        reason = process.stderr.rpartition("PapermillExecutionError: ")[2]
        raise BuildError(f"{path.name} failed:\n" + re.sub(r"\x1b\[[\d;]*m", "", reason).strip())
    seconds = time.monotonic() - start
    notebook["metadata"]["booktools"] = {"fingerprint": fingerprint, "seconds": seconds}
    draft = folder / f"{path.name}.partial"
    draft.write_text(json.dumps(notebook, indent=1), encoding="utf-8")
    draft.replace(folder / path.name)
    return seconds


def _environment(scratch: Path) -> dict[str, str]:
    """Make "python3" mean this very interpreter, whatever kernels and profiles the user has."""
    spec = scratch / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": command, "display_name": "Python 3", "language": "python"}))
    settings = {"JUPYTER_PATH": str(scratch), "IPYTHONDIR": str(scratch), "PYTHONHASHSEED": "0"}
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return inherited | settings | {"PYTHONUTF8": "1"} | dict.fromkeys(_THREADS, "1")
