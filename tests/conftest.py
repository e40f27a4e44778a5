"""Shared fixtures: the built book, a loopback server and an offline browser."""

import functools
import http.server
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit

import matplotlib
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).resolve().parents[1]
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


@pytest.fixture(scope="session")
def site():
    """The folder _build/html, brought up to date. `make book` then has nothing left to do."""
    build = subprocess.run(
        [sys.executable, "-m", "booktools"], cwd=ROOT, capture_output=True, text=True
    )
    if build.returncode:
        pytest.fail(f"The book did not build:\n{build.stdout}{build.stderr}", pytrace=False)
    return ROOT / "_build" / "html"


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def serve():
    """serve(folder) gives that folder's URL on loopback, with no slash at the end.

    The URL has a sub-path, as on GitHub Pages, so that a link from the root breaks a test.
    """
    servers = {}

    def start(folder):
        folder = Path(folder)
        if folder not in servers:
            handler = functools.partial(QuietHandler, directory=folder.parent)
            servers[folder] = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)
            threading.Thread(target=servers[folder].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[folder].server_port}/{folder.name}"

    yield start
    for server in servers.values():
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def chromium():
    """The path of the browser that the CHROMIUM variable names, or of one on PATH."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else BROWSERS
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(
            "Chromium not found: install it (on Debian, `apt-get install chromium`), "
            "or set CHROMIUM to the path of Chromium or Chrome"
        )
    return path


# Playwright holds an event loop while it is open, so it must not outlive the module that uses it.
@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        instance = playwright.chromium.launch(executable_path=chromium)
        yield instance
        instance.close()


@pytest.fixture
def new_page(browser):
    """new_page(**context_options) opens a tab that cannot reach beyond this machine.

    The test fails if the page tries to. Uncaught JavaScript errors collect in `page.errors`.
    """
    contexts, outside = [], []

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname not in (
            "127.0.0.1",
            "localhost",
        )

    def block(route):
        outside.append(route.request.url)
        route.abort()

    def open_page(**options):
        contexts.append(browser.new_context(**options))
        contexts[-1].route(is_outside, block)
        page = contexts[-1].new_page()
        page.errors = []
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not outside, "the page asked for something from another site"


@pytest.fixture
def page(new_page):
    return new_page()
