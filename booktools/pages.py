"""What a chapter's page has and its notebook lacks: linked equations and a folded record."""

import html
import re

from bs4 import BeautifulSoup
from bs4.element import NavigableString

from . import notebooks, records

_TAG = re.compile(r"\\tag\{([^{}]+)\}")
_NUMBER = r"[A-Z]?\d+(?:\.\d+)?[a-z]?(?!\w|\.\d)"
_CITED = re.compile(
    rf"\bEq\.\s{_NUMBER}|\bEqs\.\s{_NUMBER}(?:(?:,\s|,?\sand\s|\sto\s|\sor\s|–){_NUMBER})*"
)


def number_equations(body: BeautifulSoup) -> None:
    """Set each tag beside its equation, where it stays in view while the equation scrolls."""
    for block in body.select("div.math"):
        if tag := _TAG.search(block.get_text()):
            block.string = _TAG.sub("", block.get_text())
            row = block.wrap(body.new_tag("div", attrs={"class": "tl-equation"}))
            if not body.find(id=_anchor(tag[1])):
                row["id"] = _anchor(tag[1])
            row.append(body.new_tag("span", string=f"({tag[1]})"))


def link_equations(body: BeautifulSoup) -> list[str]:
    """Link every "Eq. 2.5" to its equation, and return the numbers that lead nowhere."""
    shown = {row["id"] for row in body.select(".tl-equation[id]")}
    missing = set()

    def link(number: re.Match[str]) -> str:
        page = "" if _anchor(number[0]) in shown else _home(number[0])
        if page is None:
            missing.add(number[0])
            return number[0]
        return f'<a href="{page}#{_anchor(number[0])}">{number[0]}</a>'

    for text in body.find_all(string=_CITED):
        inert = ["a", "code", "pre", "script", "style", "h1", "h2", "h3"]
        if not text.find_parent(inert) and not text.find_parent(class_="math"):
            linked = _CITED.sub(lambda cited: re.sub(_NUMBER, link, cited[0]), html.escape(text))
            text.replace_with(BeautifulSoup(linked, "html.parser"))
    return sorted(missing)


def hold_punctuation(body: BeautifulSoup) -> None:
    """A browser may break the line after any formula, and leave a full stop to start the next."""
    for formula in body.select("span.math"):
        after = formula.next_sibling
        if isinstance(after, NavigableString) and after.startswith(tuple(".,;:?)")):
            formula.wrap(body.new_tag("span", style="white-space:nowrap")).append(after[0])
            after.replace_with(after[1:])


def fold_record(body: BeautifulSoup) -> None:
    for section in body.select("#replication-record > section"):
        fold = body.new_tag("details", attrs={"class": "tl-fold"})
        fold.extend(list(section.contents))
        section.append(fold)
        heading = fold.select("h3")[0]
        for link in heading.select("a"):  # a link has no place inside a button
            link.unwrap() if "headerlink" not in link["class"] else link.decompose()
        fold.insert(0, heading.wrap(body.new_tag("summary")))


def _anchor(number: str) -> str:
    return "eq-" + number.replace(".", "-").lower()


def _home(number: str) -> str | None:
    """The page of another chapter that shows the thesis's equation of this number."""
    for path in notebooks():
        own = number.startswith(f"{records.number(path)}.")
        if own and rf"\\tag{{{number}}}" in path.read_text("utf-8"):
            return f"{path.stem}.html"
    return None
