"""Events for tests, as plain dicts. In the `easy` market NYC clears at $11.00, less a cent for each MW added."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

from capwatch.events.calendar import month_range
from capwatch.projections.engine.history import History
from capwatch.services.inbound.received import admit

CASES = Path(__file__).resolve().parents[1] / "cases"
START = datetime(2026, 1, 1, tzinfo=UTC)


def event(type_, **fields):
    """`from_` stands for `from`, and `each=(first, last)` for one event a month."""
    return {"type": type_} | {name.rstrip("_"): value for name, value in fields.items()}


def stamped(events, numbers=None):
    """With ids and times that rise in order, so a later event corrects an earlier one."""
    numbers, result = numbers or count(), []
    for given in events:
        fields = {name: value for name, value in given.items() if name != "each"}
        for one in (
            [fields | {"month": month} for month in month_range(*given["each"])] if "each" in given else [fields]
        ):
            n = next(numbers)
            result.append({"id": f"e{n:05}", "time": (START + timedelta(seconds=n)).isoformat()} | one)
    return result


def json_lines(text):
    return [json.loads(line) for line in text.splitlines() if line.strip()]


def easy():
    """Four zones for 2025-05 to 2027-04, with 10,700 MW certified in NYC at PTID 100001."""
    return json_lines((CASES / "markets/easy.jsonl").read_text())


def history(*events):
    """The events evaluated in memory."""
    return History.of(admit(json.dumps(one)) for one in stamped(events))


def found(evaluated, kind):
    return [finding for finding in evaluated.findings(traces=True) if finding.kind == kind]


def resource(ptid, party, kind="generator", load_zone="J", from_="2025-05", **more):
    return event(
        "resource.registered", ptid=ptid, responsible_party=party, kind=kind, load_zone=load_zone, from_=from_, **more
    )


def rip(ptid="900001", party="RIP-A", **more):
    return resource(ptid, party, "scr_aggregation", **more)


def enrolled(scr="S1", mw=100, floor=12, ptid="900001", from_="2025-05", **more):
    return event("scr.enrolled", scr=scr, ptid=ptid, ucap_mw=mw, minimum_payment=floor, from_=from_, **more)


def _when(month):
    return {"month": month} if isinstance(month, str) else {"each": month}


def offer(month, ptid, *points, **more):
    """`month` may be (first, last); each point is (MW, price)."""
    listed = [{"mw": mw, "price": price} for mw, price in points]
    return event("offer.submitted", **_when(month), ptid=ptid, points=listed, **more)


def certified(month, ptid, mw, via="self_supply", **more):
    return event("capacity.certified", **_when(month), ptid=ptid, mw=mw, via=via, **more)


def cleared(month, **more):
    return event("auction.cleared", **_when(month), **more)


def amended(parameter, value, from_="2025-05", **more):
    return event("rule.amended", parameter=parameter, value=value, from_=from_, **more)


def below_floor():
    """100 MW with a $12 floor offered at $0 in July 2025: $10 against $11, so 1.5 × $1 × 100,000 kW = $150,000."""
    return [*easy(), rip(), enrolled(), offer("2025-07", "900001", (100, 0)), cleared("2025-07")]
