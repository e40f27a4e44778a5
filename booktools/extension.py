"""The Sphinx extension that turns executed notebooks, in plain Markdown, into the book's pages."""

import json
import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.util import logging

from . import assets, cells, pages, playground, records, scorecard


def setup(app: Sphinx) -> None:
    app.add_config_value("executed_folder", "_build/executed", "env")
    app.add_config_value("runtime_folder", "", "env")
    # Sphinx overlooks the formulas in outputs, so assets.lighten decides which pages keep MathJax.
    app.set_html_assets_policy("always")
    app.connect("source-read", _fill_in)
    app.connect("doctree-read", _link_to_anchors)
    app.connect("html-page-context", _finish_page)
    app.connect("build-finished", _finish_site)


def _judged(app: Sphinx) -> list[records.Record]:
    return records.collect(Path(app.srcdir, app.config.executed_folder))


def _fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    """Only the page gets the outputs: its download stays the output-free original."""
    path = Path(app.env.doc2path(page))
    if path.suffix == ".ipynb":
        executed = Path(app.srcdir, app.config.executed_folder, path.name)
        source[0] = json.dumps(cells.for_the_page(executed))
    elif page == "chapters/scorecard":
        source[0] = _fill(source[0], scorecard.parts(_judged(app)))
    elif page == "chapters/playground":
        source[0] = _fill(source[0], {"playground": playground.markup()})


def _fill(page: str, gaps: dict[str, str]) -> str:
    return re.sub(r"\{(\w+)\}", lambda gap: gaps.get(gap[1], gap[0]), page)


def _link_to_anchors(app: Sphinx, tree: nodes.document) -> None:
    """MyST knows headings alone, but links also lead to figures, equations and references."""
    for link in list(tree.findall(pending_xref)):
        if link["reftype"] != "myst":
            continue
        target, anchor = link["reftarget"], link.get("reftargetid")
        if link["refdomain"] == "doc" and anchor:
            address = app.builder.get_relative_uri(app.env.docname, target) + f"#{anchor}"
        elif re.match("(figures?|tables?|eq|claim|finding)-", target):
            address = f"#{target}"
        else:
            continue
        link.replace_self(nodes.reference("", "", *link.children, refuri=address, internal=True))


def _finish_page(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    if not page.startswith(("chapters/", "docs/")):
        return
    body = BeautifulSoup(context["body"], "html.parser")
    if Path(app.env.doc2path(page)).suffix == ".ipynb":
        pages.number_equations(body)
        pages.fold_record(body)
        if missing := pages.link_equations(body):
            message = "these equations are cited, but shown with no \\tag: " + ", ".join(missing)
            logging.getLogger(__name__).warning(message, location=page)
    elif page == "chapters/bibliography":
        for citation in app.env.get_domain("cite").citations:  # type: ignore[attr-defined]
            if entry := body.find(id=citation.citation_id):
                entry.insert(0, body.new_tag("span", id=citation.key))
    pages.hold_punctuation(body)
    context["body"] = str(body)


def _finish_site(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir)
        assets.add_mathjax(site / "_static" / app.config.mathjax_path)
        assets.lighten(site)
        if "chapters/playground" in app.env.found_docs:
            runtime = app.config.runtime_folder
            playground.install(site / "_static" / "playground", Path(runtime) if runtime else None)
        if "chapters/scorecard" in app.env.found_docs:
            scorecard.write_files(_judged(app), site / "chapters")
        assets.add_licences(site / "_static")
