"""Read the records that ``tl.Chapter`` leaves in executed notebooks, and set them out."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from trafficlib.claims import _html
from trafficlib.claims._verdicts import SIGNS

from . import ROOT, BuildError, notebooks

Record = dict[str, Any]

SOURCES = tomllib.loads(Path(__file__).with_name("sources.toml").read_text("utf-8"))
BASELINES = ROOT / "tests" / "verdicts"


def read(path: Path) -> list[Record]:
    """One executed notebook's records, each once, marked with its page and that page's title."""
    cells = json.loads(path.read_bytes())["cells"]
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    title = [*re.findall(r"^# (.+)", prose, re.MULTILINE), path.stem][0]
    if number := re.match(r"0*(\d+)-", path.stem):
        title = f"{number[1]}. {title}"
    records = {
        record["anchor"]: record | {"page": f"{path.stem}.html", "title": title, "chapter": title}
        for cell in cells
        for output in cell.get("outputs", [])
        for record in output.get("metadata", {}).get("trafficlib", [])
    }
    if not all(record["is_default"] for record in records.values()):
        raise BuildError(f"{path.name} ran with other values than those given to tl.Chapter")
    return list(records.values())


def collect(executed: Path) -> list[Record]:
    paths = [executed / notebook.name for notebook in notebooks()]
    return [record for path in paths if path.exists() for record in read(path)]


def claims(records: list[Record]) -> list[Record]:
    return [record for record in records if record["kind"] == "claim"]


def baseline(records: list[Record]) -> dict[str, str]:
    """The verdicts in the form that ``tests/verdicts`` keeps."""
    return {f"{c['place']}: {c['statement']}": c["verdict"] for c in claims(records)}


def whole(number: str) -> str:
    """The figure that a panel such as "1a" or "4.3(b)" belongs to."""
    return re.split(r"[^\d.]", number)[0]


def counterparts(records: list[Record], source: str) -> dict[tuple[str, str], list[Record]]:
    """What the book shows for each (kind, number) of a source. A gap is an empty list."""
    return {
        (kind, number): [
            record
            for record in records
            if (record["source"], record["kind"]) == (source, kind)
            and number in map(whole, record["numbers"])
        ]
        for kind in ("figure", "table")
        for number in SOURCES[source][kind]
    }


def headline(records: list[Record]) -> str:
    """The totals over the sources, leaving out the chapters of our own."""
    exhibits = [item for source in SOURCES for item in counterparts(records, source).items()]
    listed = Counter(kind for (kind, _), _ in exhibits)
    rebuilt = Counter(kind for (kind, _), found in exhibits if any(not r["omitted"] for r in found))
    theirs = [claim for claim in claims(records) if claim["source"]]
    counts = Counter(claim["verdict"] for claim in theirs)
    return (
        f"The book rebuilds {rebuilt['figure']} of the sources' {listed['figure']} figures and "
        f"{rebuilt['table']} of their {listed['table']} tables. It examines {len(theirs)} claims: "
        + ", ".join(f"{counts[verdict]} {verdict}" for verdict in SIGNS)
        + f". Errata: {sum(bool(claim['erratum']) for claim in theirs)}. "
        "A claim that fails as printed and holds under a reading counts once each way."
    )


def page(records: list[Record]) -> str:
    """The generated part of the scorecard, as MyST Markdown."""
    theirs = [claim for claim in claims(records) if claim["source"]]
    ours = [claim for claim in claims(records) if not claim["source"]]
    parts = [
        "## In total",
        headline(records),
        _totals(theirs),
        "## Errata",
        "Misprints whose correction we can give. Open a chapter to see each with its evidence.",
        *_verdicts([claim for claim in theirs if claim["erratum"]]),
        "## Every verdict",
        *_verdicts(theirs),
        "## Figures and tables",
        "Every numbered exhibit of the sources, with a link to its counterpart.",
        *(_inventory(records, source) for source in SOURCES),
        "## Our own claims",
        "Some chapters have no source. Their claims are in none of the counts above.",
        *_verdicts(ours),
    ]
    return "\n\n".join(parts) + "\n"


def _by_page(records: list[Record]) -> dict[tuple[str, str], list[Record]]:
    groups: dict[tuple[str, str], list[Record]] = {}
    for record in records:
        groups.setdefault((record["page"], record["title"]), []).append(record)
    return groups


def _totals(judged: list[Record]) -> str:
    groups = {
        f"[{title}]({Path(link).with_suffix('.ipynb')})": group
        for (link, title), group in _by_page(judged).items()
    }
    rows = ["| Chapter | " + " | ".join(SIGNS.values()) + " | Errata |", "|---" + "|--:" * 5 + "|"]
    for name, group in (groups | {"**All the sources**": judged}).items():
        counts = Counter(claim["verdict"] for claim in group)
        cells = [*(counts[verdict] for verdict in SIGNS), sum(bool(c["erratum"]) for c in group)]
        rows.append(f"| {name} | " + " | ".join(map(str, cells)) + " |")
    return "\n".join(rows)


def _verdicts(judged: list[Record]) -> list[str]:
    return [
        _fold(title, len(group), _html.verdicts(group))
        for (link, title), group in _by_page(judged).items()
    ]


def _inventory(records: list[Record], source: str) -> str:
    rows, exhibits = "", counterparts(records, source)
    for (kind, number), found in exhibits.items():
        entries = [
            f'<div><a href="{record["page"]}#{record["anchor"]}">'
            f"{'No counterpart' if record['omitted'] else 'Rebuilt'}</a>: "
            f"{_html.text(record['caption'])}</div>"
            for record in found
        ]
        label = f"{kind.capitalize()}&nbsp;{number}"
        rows += f'<tr><th scope="row">{label}</th><td>{"".join(entries) or "Missing"}</td></tr>'
    table = f'<table class="tl-inventory"><tbody>{rows}</tbody></table>'
    return _fold(SOURCES[source]["title"], len(exhibits), table)


def _fold(title: str, count: int, table: str) -> str:
    summary = f"<summary>{_html.text(title)} ({count})</summary>"
    return (
        f'``````{{raw}} html\n<details class="tl-output tl-fold">{summary}{table}</details>\n``````'
    )
