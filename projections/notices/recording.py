"""Records each finding that is new, has changed or is withdrawn, and marks those that are history."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from capwatch.events.decisions import AboutFinding, FindingRecorded
from capwatch.projections.engine.findings import Finding
from capwatch.projections.notices.context import DecisionContext, with_id
from capwatch.projections.notices.decided import DATA_PROBLEMS, PastDecisions

A = TypeVar("A", bound=AboutFinding)
# A party is told again when one of these changes.
_TERMS = ("kind", "month", "zone", "outcome", "price_impact", "amount", "clause", "scrs", "ptids")


def terms(stated: Finding | AboutFinding) -> dict[str, object]:
    return {name: getattr(stated, name) for name in _TERMS}


def withdrawn_terms(stated: AboutFinding) -> dict[str, object]:
    return terms(stated) | {"action": "withdrawn", "outcome": None, "price_impact": None, "amount": None}


def make(kind: type[A], finding: str, decided: PastDecisions, context: DecisionContext, /, **fields: object) -> A:
    """The finding's next decision of this kind, which is added to `decided`."""
    name = f"{kind.type_name.partition('.')[0]}:{finding}:{decided.counts[kind.type_name, finding] + 1}"
    stamp = {"time": context.time, "dated": context.today, "as_of": context.position, "finding": finding}
    decided.add(decision := with_id(kind, name, **stamp, **fields))
    return decision


def records(
    findings: Mapping[str, Finding], decided: PastDecisions, context: DecisionContext
) -> Iterator[FindingRecorded]:
    """The records that bring `decided` into line with the findings, which are given by id."""
    standing = decided.standing()
    gone = [old for id_, old in standing.items() if id_ not in findings]
    for old in gone:
        kept = {"party": old.party, "parties": old.parties, "about": old.about, "summary": old.summary}
        yield make(FindingRecorded, old.finding, decided, context, **withdrawn_terms(old), **kept)
    former_history = [decided.last_stood[id_] for id_ in decided.backfilled if id_ not in findings]
    for id_, finding in findings.items():
        before = standing.get(id_)
        same_terms = before is not None and (terms(before), before.parties) == (terms(finding), finding.parties)
        if before and same_terms and before.summary == finding.summary:
            continue
        replaced = [old for old in gone if _succeeds(finding, old)]
        if id_ in decided.backfilled or (before and same_terms):
            backfill = id_ in decided.backfilled or bool(before and before.backfill)
        elif any(_is_live(old, decided) for old in filter(None, [before, *replaced])):
            backfill = False
        else:
            continued = not before and any(_continues(finding, old) for old in former_history)
            backfill = context.backfill or continued or _about_history(finding, context)
        yield make(
            FindingRecorded,
            id_,
            decided,
            context,
            **terms(finding),
            action="changed" if before else "new",
            party=finding.party,
            parties=finding.parties,
            about=finding.subject,
            summary=finding.summary,
            replaces=tuple(old.finding for old in replaced),
            backfill=backfill,
        )


def _about_history(finding: Finding, context: DecisionContext) -> bool:
    billable = finding.party and finding.kind not in DATA_PROBLEMS
    return bool(billable and context.is_history and context.is_history(finding))


def _is_live(record: FindingRecorded, decided: PastDecisions) -> bool:
    """Whether a party has had this finding's notice or is due to. A later backfill does not turn it into history."""
    due = record.outcome in ("penalty", "no_charge") and record.finding not in decided.backfilled
    return due or bool(decided.current_notices(record.finding))


def _same_resources(new: Finding, old: FindingRecorded) -> bool:
    return bool(set(new.ptids) & set(old.ptids) or set(new.scrs) & set(old.scrs))


def _same_conduct(new: Finding, old: FindingRecorded) -> bool:
    shared = _same_resources(new, old) or set(new.parties) & set(old.parties)
    return new.kind == old.kind and bool(shared or (new.subject and new.subject == old.about))


def _succeeds(new: Finding, old: FindingRecorded) -> bool:
    """Whether a finding is an earlier one under another party's name."""
    return new.party != old.party and _same_conduct(new, old)


def _continues(new: Finding, old: FindingRecorded) -> bool:
    """Whether a finding has taken the place of one that is gone: under another name, or under another clause."""
    return _same_conduct(new, old) or (old.outcome == "penalty" and _same_resources(new, old))
