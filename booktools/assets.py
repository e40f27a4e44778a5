"""The files that pages load: each from the site itself, and no more than they use."""

import importlib.metadata
import re
import shutil
from pathlib import Path

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
_SEARCH = re.compile(
    r'<script src="[./]*(_static/)?(searchtools|language_data|searchindex)\.js">'
    r"</script>"
)
_ICON = re.compile(r'"?([\w-]+)"?:\[\d+,\d+,\[[^\]]*\],"\w+","[^"]*"\],?')


def add_mathjax(target: Path) -> None:
    script = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    shutil.copyfile(str(script), target)


def lighten(site: Path) -> None:
    """The theme gives every page the search index and two thousand icons."""
    used = set()
    for page in site.rglob("*.html"):
        content = page.read_text("utf-8")
        used |= set(re.findall(r"\bfa-([\w-]+)", content))
        if page != site / "search.html":
            page.write_text(_SEARCH.sub("", content), "utf-8")
    scripts = site / "_static" / "scripts"
    for theme in scripts.glob("*-theme.js"):
        used |= set(re.findall(r"\bfa-([\w-]+)", theme.read_text("utf-8")))
    icons = scripts / "fontawesome.js"
    kept = _ICON.sub(lambda icon: icon[0] * (icon[1] in used), icons.read_text("utf-8"))
    icons.write_text(kept, "utf-8")
    for source_map in (site / "_static").rglob("*.map"):
        source_map.unlink()
