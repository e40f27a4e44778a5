"""Build the book: python -m booktools [page NOTEBOOK FOLDER | accept EXECUTED...]"""

import argparse
import json
import sys
from pathlib import Path

from . import BUILD, ROOT, BuildError, records, scorecard
from .build import build


def _file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {name}")
    return Path(name).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m booktools", description="With no command, build the book into _build/html."
    )
    commands = parser.add_subparsers(dest="command")
    page = commands.add_parser("page", help="build one page into a folder of its own")
    page.add_argument("source", type=_file, help="a notebook in chapters/, or a Markdown page")
    page.add_argument("folder", type=Path)
    accept = commands.add_parser("accept", help="record the verdicts that the tests expect")
    accept.add_argument("executed", type=_file, nargs="+", help="notebooks that a build has run")
    arguments = parser.parse_args()

    if arguments.command == "page":
        if arguments.source.parent not in (ROOT / "chapters", ROOT / "docs"):
            parser.error("the page must be in chapters/ or docs/")
        site = build(arguments.folder.resolve(), arguments.source)
        print(site / arguments.source.relative_to(ROOT).with_suffix(".html"))
    elif arguments.command == "accept":
        for path in arguments.executed:
            _accept(path)
    else:
        site = build()
        print(scorecard.headline(records.collect(BUILD / "executed")))
        print(f"The book is at {site / 'index.html'}")


def _accept(path: Path) -> None:
    if path.suffix != ".ipynb" or path.parent == ROOT / "chapters":
        raise BuildError(f"name an executed notebook, such as _build/executed/{path.stem}.ipynb")
    verdicts = records.baseline(records.read(path))
    target = records.BASELINES / f"{path.stem}.json"
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(json.dumps(verdicts, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    print(f"{target.relative_to(ROOT)}: {len(verdicts)} verdicts")


if __name__ == "__main__":
    try:
        main()
    except BuildError as error:
        sys.exit(f"\n{error}")
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. The next build carries on from the notebooks that finished.")
