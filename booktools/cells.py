"""Prepare an executed notebook's cells for its page."""

import json
import re
from pathlib import Path
from typing import Any

from . import records

_PROMPTS = {
    "parameters": ("Show the parameters", "Hide the parameters"),
    "solution": ("Solution", "Hide the solution"),
}


def for_the_page(executed: Path) -> dict[str, Any]:
    notebook = json.loads(executed.read_bytes())
    notebook["metadata"].pop("widgets", None)  # each widget's HTML form carries its own state
    kept: list[dict[str, Any]] = []
    for cell in notebook["cells"]:
        cell["source"] = "".join(cell["source"])
        if kept and _folded(cell) and _folded(kept[-1]) and not kept[-1]["outputs"]:
            cell["source"] = f"{kept.pop()['source']}\n\n{cell['source']}"  # one fold, not a stack
        kept.append(cell)
    for cell in kept:
        tags = cell["metadata"].get("tags", [])
        for tag in _PROMPTS.keys() & tags:
            show, hide = _PROMPTS[tag]
            cell["metadata"]["mystnb"] = {"code_prompt_show": show, "code_prompt_hide": hide}
        if "parameters" in tags:
            tags.append("hide-input")
    if number := records.number(executed):
        first = next(cell for cell in kept if cell["cell_type"] == "markdown")
        first["source"] = re.sub("(?m)^# ", f"# {number}. ", first["source"], count=1)
    return notebook | {"cells": kept}


def _folded(cell: dict[str, Any]) -> bool:
    return cell["metadata"].get("tags") == ["hide-input"]
