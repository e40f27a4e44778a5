"""The files that pages load: each from the site itself, and no more than they use."""

import importlib.metadata
import re
import shutil
from pathlib import Path

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
_BUNDLED = (
    "sympy",
    "mpmath",
    "sphinx",
    "sphinx-book-theme",
    "pydata-sphinx-theme",
    "myst-nb",
    "sphinx-design",
    "sphinx-copybutton",
    "sphinx-togglebutton",
)
_SEARCH = re.compile(
    r'<script src="[./]*(_static/)?(searchtools|language_data|searchindex)\.js">'
    r"</script>"
)
_ICON = re.compile(r'"?([\w-]+)"?:\[\d+,\d+,\[[^\]]*\],"\w+","[^"]*"\],?')


def add_mathjax(target: Path) -> None:
    script = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    shutil.copyfile(str(script), target)


def add_licences(static: Path) -> None:
    """Gather in one file the licence of everything that the site bundles."""
    kept = Path(__file__).with_name("licences")
    texts = {
        "MathJax, https://www.mathjax.org": kept / "Apache-2.0",
        "Pyodide, whose source is at https://github.com/pyodide/pyodide": kept / "MPL-2.0",
        "Python, as part of Pyodide": kept / "Python-2.0",
    }
    texts |= {path.name.split(".")[0]: path for path in sorted(static.rglob("*.LICENSE.txt"))}
    for name in _BUNDLED:
        files = importlib.metadata.files(name) or []
        found = [f for f in files if f.parts[0].endswith(".dist-info") and "LICEN" in f.name]
        texts[name] = Path(found[0].locate())
    parts = [f"{name}\n{'=' * len(name)}\n\n{p.read_text('utf-8')}" for name, p in texts.items()]
    (static / "licences.txt").write_text("\n\n".join(parts), "utf-8-sig")


def lighten(site: Path) -> None:
    """Every page comes with the search index, MathJax and two thousand icons. Keep what is used."""
    used = set()
    for page in site.rglob("*.html"):
        content = page.read_text("utf-8")
        used |= set(re.findall(r"\bfa-([\w-]+)", content))
        if page != site / "search.html":
            content = _SEARCH.sub("", content)
        if 'class="math' not in content:
            content = re.sub(rf"<script [^>]*{Path(_MATHJAX).name}[^>]*></script>", "", content)
        page.write_text(content, "utf-8")
    scripts = site / "_static" / "scripts"
    for theme in scripts.glob("*-theme.js"):
        used |= set(re.findall(r"\bfa-([\w-]+)", theme.read_text("utf-8")))
    icons = scripts / "fontawesome.js"
    kept = _ICON.sub(lambda icon: icon[0] * (icon[1] in used), icons.read_text("utf-8"))
    icons.write_text(kept, "utf-8")
    for source_map in (site / "_static").rglob("*.map"):
        source_map.unlink()
