import pytest

from support.browser import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, site):
    """Signed in as a monitor."""
    with watched_page(browser, site) as opened:
        opened.goto(site.sign_in_link())
        yield opened
