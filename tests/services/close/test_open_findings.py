"""The table of open findings, against the same worked out from the log, through a penalty's whole life."""

from capwatch.services.inbound.received import receive
from capwatch.services.queries.finding_index import FindingInBrief, every_open_finding, findings_in_brief
from capwatch.services.queries.view import open_view
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import store_batch
from capwatch.services.record.open_findings import saved_open_findings, worked_out
from support.market import amended, below_floor, event, offer, stamped


def states(store):
    with open_view(store) as view:
        listed, months = every_open_finding(view), view.history.months
        anew = [one for month in months for one in worked_out(view.connection, view.history, month)]
        assert sorted(listed) == sorted(anew)
        assert sorted(findings_in_brief(view)) == sorted(map(FindingInBrief.of, view.history.findings()))
        return [(one.state, one.to_impose + one.unpaid) for one in listed], saved_open_findings(view.connection)[1]


def test_the_table_follows_every_change_and_is_not_trusted_while_a_month_is_undecided(on_each, store):
    capwatch = on_each
    capwatch.ingest([*below_floor(), amended("notice.needs_approval", True)])
    finding, by = capwatch("findings")[0]["id"], ("--reason", "Because.")
    paid = event("penalty.paid", finding=finding, reference="1", amount=100_000, on="2026-02-01")
    for step, expected in [
        (lambda: None, [("awaiting_approval", 150_000)]),
        (lambda: capwatch.ingest([amended("notice.needs_approval", False)]), [("notified", 150_000)]),
        (lambda: capwatch("hold", finding, *by), [("held", 150_000)]),
        (lambda: capwatch("release", finding, *by), [("notified", 150_000)]),
        (lambda: capwatch("tick", "2099-01-01", "--ahead"), [("imposed", 150_000)]),
        (lambda: capwatch.ingest([paid]), [("imposed", 50_000)]),
        (lambda: capwatch("dispute", "open", finding, *by), [("disputed", 50_000)]),
        (lambda: capwatch("dispute", "reject", finding, *by), [("imposed", 50_000)]),
        (lambda: capwatch("waive", finding, *by), []),
    ]:
        step()
        assert states(store) == (expected, set())
    (august,) = stamped([offer("2025-08", "900001", (100, 0), id="august")])
    store_batch(store, [receive("test", b"", august)], "test")
    evaluate(store, decide=False)
    assert states(store) == ([("warning", 0)], {"2025-08"})
    capwatch("rebuild")
    assert states(store)[0] == [("warning", 0)]
