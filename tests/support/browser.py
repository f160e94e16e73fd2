"""Headless Chromium, and the checks that every page must pass in it."""

import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from support.services import unavailable

expect.set_options(timeout=30_000)
_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        unavailable("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=[*_QUIET.split(), "--disable-sync"])
        yield launched
        launched.close()


@contextmanager
def watched_page(browser, site):
    """A page that fails the test if it breaks its content policy, throws, or loads from elsewhere."""
    faults = []
    with browser.new_context(base_url=site.url, viewport=DESKTOP) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith((site.url, "data:")) or faults.append(sent.url))
        yield page
    assert faults == []


def accessibility_faults(page):
    """Every rule of axe-core that the page breaks, with the first element that breaks it."""
    # Without `preload`, axe does not fetch the style sheets again.
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    return [(one["id"], one["nodes"][0]["html"][:200]) for one in found]


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
