"""Chromium, and pages that fail their test on a console error or a request to another host."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    # A page that names another host is caught below, and reaches nothing.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


def find_chromium():
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return stop("Chromium is not on PATH.")


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright's event loop makes Django take its thread for async."""
    from playwright.sync_api import sync_playwright

    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        with playwright.chromium.launch(executable_path=find_chromium(), args=QUIET) as chromium:
            yield chromium


@pytest.fixture
def page_problems():
    """What went wrong in the test's pages. A test that provokes an error takes it out."""
    problems = []
    yield problems
    assert not problems


@pytest.fixture
def new_page(browser, page_problems):
    """Open pages that share no cookies. Keywords are those of Playwright's `new_context`."""
    contexts = []

    def on_console(message):
        if message.type == "error":
            page_problems.append(f"{message.text} ({message.location.get('url')})")

    def on_request(request):
        address = urlsplit(request.url)
        is_local = address.hostname in ("127.0.0.1", "localhost")
        if not is_local and address.scheme not in ("data", "blob", "file"):
            page_problems.append(f"Request to another host: {request.url}")

    def open_page(**options):
        context = browser.new_context(**{"viewport": {"width": 1366, "height": 900}} | options)
        contexts.append(context)
        context.set_default_timeout(60_000)
        context.on("console", on_console)
        context.on("request", on_request)
        context.on("weberror", lambda error: page_problems.append(str(error.error)))
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture
def page(new_page):
    return new_page()
