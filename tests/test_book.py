"""The notebooks as committed, their results once executed, and the examples in the manual."""

import ast
import json
import re
import subprocess
import sys

import nbformat
import pytest

from booktools import ROOT, notebooks, records

every_notebook = pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def examples(path):
    return re.findall(r"^```python\n(.*?)^```$", path.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def executed(site):
    return site.parent / "executed"


def test_every_page_is_in_the_table_of_contents():
    listed = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    pages = [*notebooks(), *ROOT.glob("chapters/*.md"), *ROOT.glob("docs/*.md")]
    assert set(listed) == {page.relative_to(ROOT).with_suffix("").as_posix() for page in pages}


@every_notebook
def test_committed_without_outputs(path):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(path))
    assert "widgets" not in nbformat.read(path, 4).metadata


@every_notebook
def test_the_parameters_cell_is_followed_by_a_check_of_the_same_values(path):
    cells = code_cells(path)
    [index] = [i for i, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", [])]
    declared = {}
    exec(cells[index].source, {}, declared)
    [call] = [
        node
        for node in ast.walk(ast.parse(cells[index + 1].source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "tl.Chapter"
    ]
    assert {word.arg: eval(ast.unparse(word.value), {}) for word in call.keywords} == declared
    assert ast.literal_eval(call.args[0]) in {None, *records.SOURCES}


@every_notebook
def test_no_claim_comes_after_the_verdicts(path):
    code = "\n".join(cell.source for cell in code_cells(path))
    assert code.rfind(".claim(") <= code.rfind(".verdicts(")


@every_notebook
def test_outputs_hold_no_warning_progress_bar_or_stray_repr(path, executed):
    outputs = [output for cell in code_cells(executed / path.name) for output in cell.outputs]
    assert outputs
    for output in outputs:
        assert output.get("name") != "stderr", output.text
        if "data" in output:
            assert {"text/html", "text/latex", "text/markdown"} & set(output.data), output.data


@every_notebook
def test_verdicts_are_those_on_record(path, executed):
    baseline = records.BASELINES / f"{path.stem}.json"
    expected = json.loads(baseline.read_bytes()) if baseline.exists() else {}
    assert records.baseline(records.read(executed / path.name)) == expected, (
        f"if the change is right: python -m booktools accept _build/executed/{path.name}"
    )


@every_notebook
def test_every_failed_or_unchecked_claim_has_a_cause(path, executed):
    claims = records.claims(records.read(executed / path.name))
    failed = [claim for claim in claims if claim["verdict"].startswith("not")]
    assert not [claim["statement"] for claim in failed if not (claim["cause"] or claim["erratum"])]


@pytest.mark.parametrize("source", records.SOURCES)
def test_every_figure_and_table_of_the_source_is_accounted_for(source, executed):
    found = [record for record in records.collect(executed) if record["source"] == source]
    inventory = records.counterparts(found, source)
    shown = {(r["kind"], records.whole(n)) for r in found for n in r.get("numbers", [])}
    assert not set(inventory) - shown, "these have no counterpart"
    assert not shown - set(inventory), "the source has no such numbers"
    assert records.claims(found)


@pytest.mark.parametrize("path", list(filter(examples, MANUAL)), ids=lambda path: path.name)
def test_the_examples_in_the_manual_run(path, tmp_path, monkeypatch):
    """A page's `python` blocks run in order as one script. Fragments are marked `py` instead."""
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (tmp_path / "example.py").write_text("\n".join(examples(path)), encoding="utf-8")
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True, timeout=600)
