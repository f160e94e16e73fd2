"""A market in which RIP-A has a rival, whose secrets come in two versions."""

import re
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from itertools import count

from support.market import START, cleared, easy, enrolled, event, offer, resource, rip, stamped
from support.web import ok, serving

# In this order: a floor, an offer below it, a generator's offer and cost, an export's revenue, and a first floor.
SECRETS = ["23.17", "1.37", "15.43", "31.19", "3.91", "2.63"], ["24.71", "1.73", "16.59", "33.29", "4.87", "2.81"]
PRICES = {"NYCA": "1.83", "G-J": "1.83", "NYC": 9, "LI": 6}
RIVALS_NAMES = ["RIVAL", "R-SITE", "R-SALE", "800001", "800002"]


def market(secrets):
    """RIP-A and its rival both offer 100 MW below their floors in July. In August an SCR moves to RIP-A."""
    floor, low, dear, cost, revenue, first_floor = secrets
    terms = {"ucap_mw": 10, "buyout_mw": 0, "from_": "2025-07", "to": "2025-07"}
    review = {"starting_month": "2025-05", "initial_dmnc_mw": 500, "surplus_mw": 0, "annual_growth_mw": 100}
    rivals = [
        rip("800001", "RIVAL-DR"),
        resource("800002", "RIVAL-GEN"),
        enrolled("R-SITE", floor=floor, ptid="800001"),
        enrolled("MOVER", 0, first_floor, "800001", to="2025-07"),
        event("price.projected", scr="MOVER", prices={f"2026-{n:02}": 9 for n in range(1, 13)}),
        event("scr.data_requested", scr="R-SITE", deadline="2026-03-15"),
        offer("2025-07", "800001", (100, low), id="rival-offer"),
        offer(("2025-07", "2025-08"), "800002", (500, dear)),
        event("going_forward_cost.determined", ptid="800002", price=cost, from_="2025-05"),
        event("entrant.reviewed", ptid="800002", floors={"summer": revenue, "winter": revenue}, **review),
        event("external_sale.reported", sale="R-SALE", ptid="800002", net_revenue=revenue, **terms),
        event("measure.imposed", measure="R-MEASURE", party="RIVAL-GEN", conduct_on="2025-06-01"),
    ]
    own = [
        rip(),
        enrolled(),
        enrolled("MOVER", 0, 1, from_="2025-08"),
        offer(("2025-07", "2025-08"), "900001", (100, 0)),
    ]
    return [*easy(), *own, *rivals, cleared("2025-07", prices=PRICES)]


def post(site, events, numbers, days=0, **params):
    """Posts the events as the monitor, so many days after the start."""
    now = START + timedelta(days, minutes=next(numbers))
    site.store.now = lambda: now
    return ok(site.monitor.post("/v1/events", json=stamped(events, numbers), params=params))


def let_notices_run(site, numbers, *more):
    post(site, [event("clock.advanced", date="2026-03-01"), *more], numbers, days=60)


@contextmanager
def twin_sites(tmp_path_factory):
    """Two servers that differ only in the rival's secrets. On each, `us` is RIP-A's client."""
    with ExitStack() as stack:
        sites = [stack.enter_context(serving(str(tmp_path_factory.mktemp("twin") / "twin.db"))) for _ in SECRETS]
        for site, secrets in zip(sites, SECRETS, strict=True):
            numbers = count()
            post(site, market(secrets), numbers)
            let_notices_run(site, numbers)
            post(site, [offer("2025-09", "800002", (-1, secrets[2]))], numbers, days=60, skip_bad=True)
            site.us = site.participant("RIP-A")
        yield sites


def secrets_in(text, asked):
    """The rival's names and figures that an answer holds, unless the question held them too."""
    words = [word for word in SECRETS[0] + RIVALS_NAMES if word not in asked]
    return [word for word in words if re.search(rf"(?<![\d.]){re.escape(word)}", text)]


def without_random_ids(text):
    return re.sub(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\b[0-9a-f]{64}\b", "", text)
