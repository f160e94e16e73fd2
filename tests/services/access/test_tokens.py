from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from capwatch.services.access.tokens import create_token, issue_pass, pass_holder, revoke_token, token_holder
from capwatch.services.store.database import Store
from capwatch.services.store.tables import passes, tokens


def test_a_token_works_until_it_is_revoked(on_each):
    made = on_each("token", "create", "--role", "participant", "--party", "RIP-A")
    with Store(on_each.db) as store:
        caller = token_holder(store, made["token"])
        assert (caller.role, caller.party, caller.holder) == ("participant", "RIP-A", "RIP-A")
        assert token_holder(store, made["token"] + "x") is None
        assert token_holder(store, made["id"]) is None
        assert on_each("token", "revoke", made["id"])["revoked_by"].startswith("cli")
        assert token_holder(store, made["token"]) is None


def test_no_secret_is_stored_or_listed(capwatch):
    made = capwatch("token", "create", "--role", "monitor")
    with Store(capwatch.db) as store:
        session = issue_pass(store, "session", made["id"])
        with store.reading() as connection:
            stored = str([connection.execute(select(table)).all() for table in (tokens, passes)])
    assert made["id"] in stored
    assert made["token"] not in stored + str(capwatch("token", "list"))
    assert session not in stored


def test_a_leaked_token_can_be_revoked_by_its_secret_and_a_rebuild_keeps_tokens(capwatch):
    leaked, kept = (capwatch("token", "create", "--role", "ingest") for _ in range(2))
    capwatch("token", "revoke", leaked["token"])
    capwatch("rebuild")
    assert {one["id"]: bool(one["revoked_at"]) for one in capwatch("token", "list")} == {
        leaked["id"]: True,
        kept["id"]: False,
    }


def test_only_a_participant_has_a_party(capwatch):
    assert capwatch.run("token", "create", "--role", "participant").code == 2
    assert capwatch.run("token", "create", "--role", "monitor", "--party", "RIP-A").code == 2
    capwatch("token", "create", "--role", "monitor")
    assert capwatch.run("token", "revoke", "t-unknown").code == 1


def test_a_pass_ends_with_its_time_or_its_token(store):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    store.now = lambda: start
    made = create_token(store, "monitor", "desk", "test")
    link, session = issue_pass(store, "link", made["id"]), issue_pass(store, "session", made["id"])
    assert pass_holder(store, "link", link).holder == "desk"
    assert pass_holder(store, "session", link) is None
    store.now = lambda: start + timedelta(minutes=30)
    assert pass_holder(store, "link", link) is None
    assert pass_holder(store, "session", session).holder == "desk"
    revoke_token(store, made["id"], "test")
    assert pass_holder(store, "session", session) is None
