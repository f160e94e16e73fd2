"""The same market, booked in another way: split into more events, or under other names."""

import json
import re
from decimal import Decimal

from capwatch.events.calendar import shift
from support.random_markets import MONTHS

_DATED = ("resource.registered", "ucap.qualified", "scr.enrolled", "ucap.verified", "firm_fuel.assessed")
_QUANTITIES = ("mw", "ucap_mw", "buyout_mw")


def scaled(value, share):
    """Every quantity in an event, or in a part of one, times a share."""
    if isinstance(value, list):
        return [scaled(item, share) for item in value]
    changes = {name: str(Decimal(value[name]) * share) for name in _QUANTITIES if name in value}
    if "points" in value:
        changes["points"] = scaled(value["points"], share)
    if "scr_mw" in value:
        changes["scr_mw"] = {scr: str(Decimal(mw) * share) for scr, mw in value["scr_mw"].items()}
    return value | changes


def _in_two(event, name, share):
    """Two events that differ in one part of their key, and share the MW."""
    parts = zip("ab", (share, 1 - share), strict=True)
    return [scaled(event, part) | {"id": event["id"] + n, name: event.get(name, "") + n} for n, part in parts]


def _by_points(offer):
    return [
        offer | {"id": f"{offer['id']}-{n}", "offer": f"p{n}", "points": [p]} for n, p in enumerate(offer["points"])
    ]


def _by_months(record, events):
    """One dated record as two, unless a later one for its subject would then be superseded."""
    subject = "scr" if "scr" in record else "ptid"
    alike = [one for one in events if one["type"] == record["type"] and one[subject] == record[subject]]
    if len(alike) > 1 or not record["from"] < MONTHS[1] <= record.get("to", MONTHS[1]):
        return [record]
    return [record | {"to": shift(MONTHS[1], -1)}, record | {"id": record["id"] + "b", "from": MONTHS[1]}]


def _by_hours(failure):
    if not failure["end"]:
        return [failure]
    noon, later = failure["start"], failure["start"].replace("T12", "T13")
    return [failure | {"start": noon, "end": later}, failure | {"id": failure["id"] + "b", "start": later}]


def split(events, random):
    """Every offer, point, sale, certification and record in two. Read backwards, this is merging them."""
    share, by_points = Decimal(random.choice(["0.5", "0.25", "0.9"])), random.random() < 0.5
    awarded = {(one["month"], one["ptid"]) for one in events if one["type"] == "award.published"}

    def parts(one):
        type_ = one["type"]
        if type_ == "offer.submitted":
            if by_points and not ({"offer", "scr_mw"} & one.keys() or (one["month"], one["ptid"]) in awarded):
                return _by_points(one)
            halved = one | {"points": scaled(one["points"], Decimal("0.5")) * 2}
            return _in_two(halved, "offer", share)
        if type_ in ("award.published", "supplemental_supply.offered"):
            return _in_two(one, "offer", share)
        if type_ in ("capacity.certified", "export.certified"):
            return _in_two(one, "transaction", share)
        if type_ == "delivery.failed":
            return _by_hours(one)
        if "sale" in one:
            return _in_two(one, "sale", share)
        return _by_months(one, events) if type_ in _DATED else [one]

    return [part for one in events for part in parts(one)]


_NAME = re.compile(r"\b(?:[SX]?[1249]0000\d(?:-\d)?|(?:GEN|RIP|LSE|REST)-[A-Z])\b")


def renamed(events, random):
    """The events with a new name for each party, PTID, SCR and sale, and each new name's old one."""
    text = json.dumps(events)
    old = sorted(set(_NAME.findall(text)))
    new = dict(zip(old, random.sample([f"N{n:03}" for n in range(len(old))], len(old)), strict=True))
    return json.loads(_NAME.sub(lambda name: new[name[0]], text)), {now: before for before, now in new.items()}
