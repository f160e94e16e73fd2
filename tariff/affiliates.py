"""Affiliated Entities."""

from collections.abc import Collection, Iterable

from capwatch.events.market import AffiliationDeclared
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.parameters import Parameter
from capwatch.tariff.trace import Trace

TRANSITIVE = Reading("control.transitive", "4.5(e)", "An affiliate's affiliate belongs to the same group.")
IS_TRANSITIVE = Parameter(
    "control.transitive",
    True,
    "4.5(e)",
    "whether an affiliate's affiliate is in a party's group; if not, groups may overlap",
    alternatives=(False,),
    reading=TRANSITIVE,
    carries_over=True,
)

Group = tuple[str, ...]


class Groups:
    """Who belongs with whom in one month. A group is its members, sorted."""

    def __init__(
        self, members: dict[str, Group], links: list[AffiliationDeclared], *, overlapping: bool = False
    ) -> None:
        self._members, self._links, self._overlapping = members, links, overlapping

    def of(self, party: str) -> Group:
        return self._members.get(party, (party,))

    def containing(self, party: str) -> Collection[Group]:
        """The groups that a party is in: its own, and where groups overlap those of its affiliates."""
        return dict.fromkeys(map(self.of, self.of(party))) if self._overlapping else (self.of(party),)

    def links(self, group: Group) -> list[AffiliationDeclared]:
        return [link for link in self._links if link.party in group and link.affiliate in group]

    def explain(self, group: Group, trace: Trace) -> None:
        if len(group) > 1:
            trace.reading(TRANSITIVE)
            for link in self.links(group):
                trace.input(link, f"{link.party} and {link.affiliate} are affiliates from {link.from_}")
            trace.step(f"One group of Affiliated Entities: {', '.join(group)}")


@clause("4.5(e)", "23.4.5.7.5")
def affiliated_groups(affiliations: Iterable[AffiliationDeclared]) -> Groups:
    """A party's group is everyone linked to it by the affiliations in force."""
    links = list(affiliations)
    joined: dict[str, set[str]] = {}
    for link in links:
        ends = (joined.setdefault(party, {party}) for party in (link.party, link.affiliate))
        smaller, larger = sorted(ends, key=len)
        larger |= smaller
        joined.update(dict.fromkeys(smaller, larger))
    groups = {id(members): tuple(sorted(members)) for members in {id(m): m for m in joined.values()}.values()}
    return Groups({party: groups[id(members)] for party, members in joined.items()}, links)


@clause("4.5(e)", "23.4.5.7.5")
def direct_groups(affiliations: Iterable[AffiliationDeclared]) -> Groups:
    """Under the other reading, a party's group is itself and those declared to be its own affiliates."""
    links = list(affiliations)
    members: dict[str, set[str]] = {}
    for link in links:
        for party in (link.party, link.affiliate):
            members.setdefault(party, set()).update((link.party, link.affiliate))
    return Groups({party: tuple(sorted(group)) for party, group in members.items()}, links, overlapping=True)
