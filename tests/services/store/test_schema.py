"""Upgrades, older code, and other applications' tables, on SQLite and on PostgreSQL."""

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, inspect
from sqlalchemy.exc import DBAPIError

from capwatch.services.common.errors import UserError
from capwatch.services.record.clock import advance_clock
from capwatch.services.record.evaluator import evaluate
from capwatch.services.store import tables
from capwatch.services.store.database import Store, database_url
from support.market import below_floor
from support.services import ROOT

# The statement with which release 0.1.0 appends.
OLD_APPEND = (
    "INSERT INTO log (position, id, type, month, subject, stated_at, recorded_at, source, body, hash) "
    "VALUES ({0}, 'old-{0}', 'clock.advanced', '', '', 0, 0, 'old', '', '')"
)


@pytest.fixture
def engine(db):
    made = create_engine(database_url(db))
    yield made
    made.dispose()


def run(engine, *statements):
    with engine.begin() as connection:
        results = [connection.exec_driver_sql(statement) for statement in statements]
        return results[-1].all() if results[-1].returns_rows else None


def at_released_schema(engine):
    with engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(ROOT / "services/store/migrations"))
        command.upgrade(config, "0002")


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    with store.reading() as connection:
        options = {"include_name": lambda name, kind, _: kind != "table" or name in tables.durable.tables}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), tables.durable) == []


def test_a_database_from_a_later_release_is_refused_even_by_a_process_that_has_it_open(store, db, engine):
    run(engine, "UPDATE alembic_version SET version_num = '9999'")
    for attempt in (lambda: Store(db), lambda: evaluate(store), lambda: advance_clock(store)):
        with pytest.raises(UserError, match="a later release"):
            attempt()
    assert run(engine, "SELECT count(*) FROM log") == [(0,)]


def test_the_first_release_cannot_append_after_the_upgrade(db, engine):
    at_released_schema(engine)
    run(engine, OLD_APPEND.format(1))
    Store(db).close()
    with pytest.raises(DBAPIError, match="upgrade"):
        run(engine, OLD_APPEND.format(2))
    assert run(engine, "SELECT id FROM log") == [("old-1",)]


@pytest.mark.parametrize("name", ["findings", "months", "projected", "diary", "undecided"])
def test_another_applications_table_is_left_alone(on_each, engine, name):
    run(engine, f"CREATE TABLE {name} (month text)", f"INSERT INTO {name} VALUES ('theirs')")
    assert on_each("findings") == []
    on_each.ingest(below_floor())
    on_each("rebuild")
    assert run(engine, f"SELECT * FROM {name}") == [("theirs",)]


@pytest.mark.parametrize("name", ["log", "outbox", "tokens", "passes", "alembic_version", "capwatch_findings"])
def test_a_name_that_is_taken_is_refused_and_nothing_changes(db, engine, name):
    run(engine, f"CREATE TABLE {name} (version_num text)", f"INSERT INTO {name} VALUES ('0001')")
    with pytest.raises(UserError, match=f"did not create: {name}"):
        Store(db)
    assert (inspect(engine).get_table_names(), run(engine, f"SELECT * FROM {name}")) == ([name], [("0001",)])


def test_an_upgrade_drops_only_the_derived_tables_that_are_ours(db, engine):
    at_released_schema(engine)
    run(engine, "CREATE TABLE diary (month text, due text)", "CREATE TABLE findings (theirs text)")
    Store(db).close()
    assert {"diary", "findings"} & set(inspect(engine).get_table_names()) == {"findings"}
