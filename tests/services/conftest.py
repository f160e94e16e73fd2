import pytest

from support.web import serving


@pytest.fixture
def site(capwatch):
    """The server, on the database of the `capwatch` fixture."""
    with serving(capwatch.db) as served:
        yield served
