import pytest

from capwatch.services.store.database import Store
from support.money import Desk


@pytest.fixture
def desk(sqlite_db):
    with Store(sqlite_db) as store:
        yield Desk(store)
