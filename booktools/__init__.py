"""Execute the notebooks and build the site. Not part of the trafficlib package."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"


class BuildError(Exception):
    """The book could not be built; the message says what to mend."""


def notebooks() -> list[Path]:
    return sorted((ROOT / "chapters").glob("*.ipynb"))


def digest(paths: Iterable[Path], salt: str = "") -> str:
    """A hash of these files and of everything in these folders, caches aside."""
    total = hashlib.sha256(salt.encode())
    for path in paths:
        for file in sorted([path, *path.rglob("*")]):
            parts = file.relative_to(path.parent).parts
            if file.is_file() and not any(p.startswith((".", "__pycache__")) for p in parts):
                total.update("/".join(parts).encode() + file.read_bytes())
    return total.hexdigest()


def raw_html(content: str) -> str:
    """MyST Markdown that passes ``content`` to the page untouched."""
    return f"``````{{raw}} html\n{content}\n``````"
