"""Build the site. It is either current and complete, or absent."""

import json
import shutil
import tempfile
from pathlib import Path

from . import BUILD, ROOT, BuildError, digest, notebooks
from .execute import execute, outdated
from .runtime import prepare

_INPUTS = ("_config.yml", "_toc.yml", "README.md", "booktools", "chapters", "docs", "trafficlib")


def build(folder: Path = BUILD, only: Path | None = None) -> Path:
    """Bring ``folder/html`` up to date, with the whole book or ``only`` one page of it."""
    site, executed, stamp = folder / "html", folder / "executed", folder / "html.stamp"
    wanted = [path for path in notebooks() if only in (None, path)]
    stale = outdated(wanted, executed)
    playground = ROOT / "chapters" / "playground.md"
    runtime = prepare() if playground.exists() and only in (None, playground) else None
    inputs = digest([ROOT / name for name in _INPUTS], f"{only} {runtime is None}")
    if not stale and stamp.is_file() and stamp.read_bytes() == digest([site], inputs).encode():
        return site
    if folder != BUILD and site.exists() and not stamp.exists():
        raise BuildError(f"{site} was not made by this build: remove it or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    stamp.write_text("")
    shutil.rmtree(site, ignore_errors=True)
    print(f"Executing {len(stale)} of {len(wanted)} notebooks", flush=True)
    execute(stale, executed)
    print("Building the site", flush=True)
    # Sphinx starts afresh each time, so that nothing an earlier run left can reach the site.
    with tempfile.TemporaryDirectory() as scratch:
        _sphinx(Path(scratch), executed, runtime, only)
        draft = folder / "html.partial"
        shutil.rmtree(draft, ignore_errors=True)
        shutil.move(Path(scratch, "html"), draft)
    draft.rename(site)
    stamp.write_text(digest([site], inputs))
    return site


def _sphinx(scratch: Path, executed: Path, runtime: Path | None, only: Path | None) -> None:
    from jupyter_book.sphinx import build_sphinx  # slow to import, and often not needed

    toc = ROOT / "_toc.yml"
    if only:
        page = only.relative_to(ROOT).with_suffix("").as_posix()
        others = [{"file": name} for name in {"chapters/bibliography"} - {page}]
        toc = scratch / "_toc.yml"
        toc.write_text(json.dumps({"format": "jb-book", "root": page, "chapters": others}))
    status = build_sphinx(
        ROOT,
        scratch / "html",
        noconfig=True,
        path_config=str(ROOT / "_config.yml"),
        confoverrides={
            "external_toc_path": toc.as_posix(),
            "executed_folder": str(executed),
            "runtime_folder": str(runtime or ""),
            "latex_individualpages": False,
        },
        quiet=True,
        warningiserror=not only,  # a lone page cannot resolve its links to the others
        keep_going=True,
    )
    if isinstance(status, KeyboardInterrupt):
        raise status
    if status:
        raise BuildError("Sphinx reported the problems above")
