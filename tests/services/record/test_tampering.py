"""What `verify` says of a log that was changed behind our back, by someone who can lift its guard."""

import pytest

from support.market import below_floor


def tamper(store, *statements):
    sqlite = ["DROP TRIGGER log_no_update", "DROP TRIGGER log_no_delete"]
    with store.writing() as connection:
        lifting = sqlite if connection.dialect.name == "sqlite" else ["DROP TRIGGER log_append_only ON log"]
        for statement in (*lifting, *statements):
            connection.exec_driver_sql(statement)


LAST = "DELETE FROM log WHERE position = (SELECT max(position) FROM log)"


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE log SET body = replace(body, '30000', '30001') WHERE position = 1", "position 1 does not match"),
        ("UPDATE log SET recorded_at = 0 WHERE position = 3", "position 3 does not match"),
        ("UPDATE log SET month = '2030-01' WHERE position = 2", "position 2 is filed under"),
        ("DELETE FROM log WHERE position = 5", "from position 4 to 6"),
        (LAST, "no longer holds position"),
    ],
)
def test_a_changed_or_removed_row_is_caught(on_each, store, statement, problem):
    on_each.ingest(below_floor())
    assert on_each("verify")["ok"]
    tamper(store, statement)
    done = on_each.run("verify")
    assert done.code == 1
    assert problem in done.out


def test_a_kept_head_catches_a_log_that_was_cut_short_and_rebuilt(on_each, store):
    on_each.ingest(below_floor())
    head = on_each("verify")["head"]
    assert head in on_each.run("verify").out
    tamper(store, LAST)
    on_each("rebuild")
    assert on_each("verify")["ok"]
    assert on_each.run("verify", "--head", head).code == 1
