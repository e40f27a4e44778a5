"""The object through which a notebook shows its results."""

import html
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import sympy
from IPython.display import display
from matplotlib.animation import Animation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _checks, plots
from . import _html, _parameters
from ._verdicts import (
    CAUSES,
    NOT_CHECKABLE,
    NOT_REPRODUCED,
    REPRODUCED,
    SIGNS,
    UNDER_READING,
    WEIGHTS,
    agree,
)

Numbers = str | Sequence[str] | None


class Chapter:
    """Check a notebook's parameters, then show its figures, tables and verdicts.

    ``source`` is the bibliography key of the work rebuilt, or None. ``namespace`` is the
    notebook's ``globals()``, and ``defaults`` are its parameters, which :meth:`from_cell` reads for
    you. Each is given its default's type in place, so that ``"[0, 0.2]"`` from papermill becomes a
    list. A misspelt name, a wrong type, NaN or an empty list raises an error that names it.

    ``is_default`` tells whether every parameter has its default value; if not, the page says so.
    In all text ``$...$`` is typeset and the rest is shown as it stands.
    """

    def __init__(self, source: str | None, namespace: dict[str, Any], /, **defaults: Any) -> None:
        _checks.instance("source", source, (str, type(None)), "a bibliography key or None")
        _checks.instance("namespace", namespace, dict, "the notebook's globals()")
        changed = _parameters.settle(namespace, defaults)
        self.is_default = True
        self.fingerprint = _parameters.fingerprint(defaults)
        self._source = source
        self._values = {name: namespace[name] for name in defaults}
        self._history = namespace.get("In", [])
        self._anchors: dict[tuple[str, str], str] = {}
        self._claims: dict[tuple[str, str], dict[str, Any]] = {}
        self._claimed_in: dict[tuple[str, str], int] = {}
        self._notice = self._last_figure = ""
        plots.style()
        if changed:
            self._depart(changed)

    @classmethod
    def from_cell(
        cls, source: str | None, namespace: dict[str, Any], fingerprint: str | None = None
    ) -> Self:
        """Take the defaults from the parameters cell, so that each is written once.

        The cell's first line must be ``# The chapter's parameters: change them, then run all
        cells.`` ``fingerprint`` is a short hash of the values that the text describes, by which
        the page notices that the cell itself was edited; ``chapter.fingerprint`` gives it.
        """
        _checks.instance("namespace", namespace, dict, "the notebook's globals()")
        _checks.instance("fingerprint", fingerprint, (str, type(None)), "text or None")
        chapter = cls(source, namespace, **_parameters.written(namespace))
        if chapter.is_default and fingerprint not in (None, chapter.fingerprint):
            chapter._depart(chapter._values)
        return chapter

    def limit(self, **ranges: tuple[float, float]) -> None:
        """Refuse a parameter, or an item of a list, outside its ``(lowest, highest)`` range."""
        for name, bounds in ranges.items():
            _checks.choice("a parameter's name", name, self._values)
            if np.shape(bounds) != (2,):
                raise TypeError(f"the range of {name} must be (lowest, highest), got {bounds!r}")
            low, high = _checks.array(f"the range of {name}", bounds)
            _checks.array(name, self._values[name], ndim=None, minimum=low, maximum=high)

    def figure(
        self, figure: Figure | Axes | Animation, number: Numbers, caption: str, *, alt: str
    ) -> None:
        """Show a matplotlib figure or animation, and close it.

        ``number`` is the source's figure that it rebuilds (``"2.4"``, ``"1a"`` or a list), or None
        for a figure of our own. ``alt`` describes it to a reader who cannot see it.
        """
        if isinstance(figure, Axes):
            figure = figure.figure.figure
        _checks.instance("figure", figure, (Figure, Animation), "a matplotlib figure or animation")
        _require_text(alt=alt, caption=caption)
        self._last_figure = self._exhibit(
            "figure", number, caption, _html.picture(figure, alt, caption)
        )

    def table(self, frame: pd.DataFrame, number: Numbers, caption: str, *, digits: int = 4) -> None:
        """Show a table, with SymPy expressions typeset and ``digits`` significant digits."""
        _checks.instance("frame", frame, pd.DataFrame, "a pandas DataFrame")
        _require_text(caption=caption)
        digits = _checks.count("digits", digits, maximum=17)
        self._exhibit("table", number, caption, _html.table(frame, digits))

    def formulas(self, checked: pd.DataFrame, number: Numbers, caption: str) -> None:
        """Show a result of :func:`~trafficlib.check_formulas`, marking the terms that differ."""
        _checks.instance("checked", checked, pd.DataFrame, "a result of tl.check_formulas")
        if not {"agrees", "printed", "derived"} <= set(checked):
            raise TypeError("checked must be a result of tl.check_formulas")
        _require_text(caption=caption)
        self._exhibit("table", number, caption, _html.formulas(checked))

    def equation(self, name: str, expression: Any) -> None:
        """Show ``name = expression`` on a line of its own. ``name`` is LaTeX, such as ``"a_c"``."""
        _require_text(name=name)
        _checks.instance("expression", expression, (sympy.Basic, int, float), "a SymPy expression")
        formula = f"{name} = {sympy.latex(expression)}"
        self._show(_html.displayed(formula), formula, [])

    def omit(self, kind: str, number: str | Sequence[str], reason: str) -> None:
        """Say why the source's ``"figure"`` or ``"table"`` can have no counterpart."""
        _require_text(reason=reason)
        _checks.instance("number", number, (str, list, tuple), 'text such as "2.4"')
        if not number:
            raise ValueError('number must not be empty: give the source\'s, such as "2.4"')
        self._exhibit(_checks.choice("kind", kind, ("figure", "table")), number, reason, "")

    def say(self, text: str) -> None:
        """Show a paragraph of prose, typically an f-string that holds computed numbers."""
        _require_text(text=text)
        self._show(f'<p class="tl-prose">{_html.text(text)}</p>', text, [])

    def finding(self, title: str, text: str, *, headline: bool = False) -> None:
        """Set apart something that we found, which is never counted for or against the source.

        With ``headline`` it also opens the scorecard, with the figure that was shown last.
        """
        _require_text(title=title, text=text)
        _checks.instance("headline", headline, bool, "True or False")
        if headline and not self._last_figure:
            raise ValueError("a headline finding needs a picture: call chapter.figure before it")
        anchor = self._anchor(f"finding {title}", title)
        record = {"kind": "finding", "anchor": anchor, "statement": title, "text": text}
        record["figure"] = self._last_figure if headline else ""
        self._show(_html.finding(record), f"{title}: {text}", [record])

    def claim(
        self,
        place: str,
        statement: str,
        *,
        weight: str | None = None,
        claimed: Any = True,
        computed: Any = None,
        tolerance: float | str = 0.0,
        evidence: str = "",
        reading: str = "",
        as_printed: Any = None,
        cause: str = "",
        why: str = "",
        erratum: str = "",
    ) -> None:
        """Judge what the source states at ``place``, for :meth:`verdicts` to show.

        ``claimed`` and ``computed`` are numbers, booleans, strings, SymPy expressions or arrays of
        them. ``tolerance`` is absolute, or relative if written like ``"2%"``. If they agree the
        claim is *reproduced*, or *reproduced under a stated reading* if ``reading`` says what we
        had to assume; ``as_printed`` is then what a literal reading gives. Otherwise it is *not
        reproduced*, and without ``computed`` it is *not checkable*. ``evidence`` quotes the
        numbers behind a yes or no, and ``erratum`` gives the correction to a misprint.

        ``weight`` is ``"conclusion"``, ``"result"`` or ``"misprint"``. Unless the claim is simply
        reproduced, ``cause`` is one of ``tl.claims.CAUSES``, and ``why`` explains it. A claim
        without a weight is a result, or a misprint if it has an erratum, and may word its cause
        freely. One with a weight warns if a fifth more or less tolerance would turn its verdict.
        """
        _require_text(place=place, statement=statement)
        notes = {
            "evidence": evidence,
            "reading": reading,
            "cause": cause,
            "why": why,
            "erratum": erratum,
        }
        for name, note in notes.items():
            _checks.instance(name, note or "", str, "text")
        if weight is not None:
            _checks.choice("weight", weight, WEIGHTS)
            _checks.choice("cause", cause or "unexplained", CAUSES)
        key = place, statement
        if self._history and self._claimed_in.get(key) == len(self._history) and self.is_default:
            raise ValueError(f"this cell makes the claim {key} twice: word each one differently")
        agreed = None if computed is None else agree(claimed, computed, tolerance)
        if agreed is None and computed is not None:
            if self.is_default:
                raise ValueError(f"{place}: claimed and computed must have one non-empty shape")
            notes |= {"cause": "", "why": "These parameters give other cases than the claim lists."}
        watched = weight and tolerance and self.is_default and agreed is not None
        if watched and agree(claimed, computed, tolerance, 0.8 if agreed else 1.2) != agreed:
            warnings.warn(f"{place}: the verdict turns on the tolerance", stacklevel=2)
        success = UNDER_READING if reading else REPRODUCED
        verdict = {True: success, False: NOT_REPRODUCED, None: NOT_CHECKABLE}[agreed]
        if verdict == REPRODUCED:
            notes |= {"cause": "", "why": ""}
        self._claimed_in[key] = len(self._history)
        self._claims[key] = {
            "kind": "claim",
            "anchor": self._anchor(f"claim {place}", statement),
            "place": place,
            "statement": statement,
            "weight": weight or ("misprint" if erratum else "result"),
            "claimed": "" if claimed is True else _html.words(claimed),
            "computed": ""
            if computed is None or (claimed is True and (evidence or agreed))
            else _html.words(computed),
            "tolerance": _html.words(tolerance) if tolerance else "",
            "as_printed": "" if as_printed is None else _html.words(as_printed),
            "verdict": verdict,
            **notes,
        }

    def conclusions(self) -> None:
        """List the main conclusions claimed so far, and say whether each stands."""
        main = [claim for claim in self._claims.values() if claim["weight"] == "conclusion"]
        plain = "\n".join(f"{claim['statement']} ({claim['verdict']})" for claim in main)
        self._show(self._notice + _html.conclusions(main), plain, [])

    def verdicts(self) -> None:
        """Show every claim made so far, with its verdict."""
        claims = list(self._claims.values())
        counts = Counter(claim["verdict"] for claim in claims)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in SIGNS if counts[verdict])
        summary = f"Claims: {tally or 'none'}."
        content = f'{self._notice}<p class="tl-prose">{summary}</p>{_html.verdicts(claims)}'
        self._show(content, summary, claims)

    def _depart(self, changed: dict[str, Any]) -> None:
        self.is_default = False
        values = html.escape(", ".join(f"{k} = {v!r}" for k, v in changed.items()))
        self._notice = (
            '<p class="tl-notice" style="border-left:4px solid #e69f00;padding-left:.6em">'
            f"<b>These are not the {'source' if self._source else 'book'}'s parameters:</b> "
            f"<code>{values}</code>. The text describes the default values, and the verdicts "
            "hold this run against claims that were made for those.</p>"
        )
        self._show(self._notice, "Not the default parameters", [])

    def _exhibit(self, kind: str, number: Numbers, caption: str, body: str) -> str:
        numbers = list(number) if isinstance(number, list | tuple) else [number] * bool(number)
        for item in numbers:
            _checks.instance("number", item, str, 'text such as "2.4", a list of such, or None')
        listed = ", ".join(map(str, numbers))
        label = f"{kind.capitalize()}{'s' * (len(numbers) > 1)} {listed}" if numbers else ""
        if not body:
            label += ": no counterpart"
        anchor = self._anchor(f"{kind} {listed or 'extra'}", caption)
        lead = f"<b>{html.escape(label)}.</b> " if label else ""
        legend = f'<figcaption style="text-align:left">{lead}{_html.text(caption)}</figcaption>'
        content = legend + body if kind == "table" else body + legend
        record = {"kind": kind, "numbers": numbers, "caption": caption, "anchor": anchor}
        self._show(
            f'<figure class="tl-{kind}" id="{anchor}" style="margin:1em 0">{content}</figure>',
            f"{label}. {caption}" if label else caption,
            [record | {"omitted": not body}],
        )
        return anchor

    def _anchor(self, name: str, content: str) -> str:
        """A readable id that is unique on the page and survives rerunning a cell."""
        slug = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
        earlier = sum(other == slug for other, _ in self._anchors)
        return self._anchors.setdefault(
            (slug, content), f"{slug}_{earlier + 1}" if earlier else slug
        )

    def _show(self, content: str, plain: str, records: list[dict[str, Any]]) -> None:
        """Records ride in the output's metadata, where the scorecard and the tests find them."""
        stamp = {"source": self._source, "is_default": self.is_default}
        display(
            {
                "text/html": f'<div class="tl-output" style="width:100%">{content}</div>',
                "text/plain": plain,
            },
            metadata={"trafficlib": [record | stamp for record in records]},
            raw=True,
        )


def _require_text(**texts: Any) -> None:
    for name, text in texts.items():
        _checks.instance(name, text, str, "text")
        if not text.strip():
            raise ValueError(f"{name} must not be empty")
