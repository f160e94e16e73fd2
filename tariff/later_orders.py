"""What FERC changed after the texts that we hold. None of it applies until the user loads its amendments.

We have read only the openings of these orders, or reports of them. An amendment starts with the first spot auction
whose offers closed after the order.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Certainty = Literal["order's opening read", "reported"]


class Amendment(NamedTuple):
    parameter: str
    value: bool
    from_: str


@dataclass(frozen=True)
class LaterOrder:
    """A FERC order and the amendments that apply it.

    An order with no amendments cannot be put as a parameter; its `effect` says what to do instead.
    """

    name: str
    # The day, or the month where we lack the day.
    dated: str
    citation: str | None
    effect: str
    certainty: Certainty
    amendments: tuple[Amendment, ...] = ()
    # The last month that it can reach, where a later order overtook it.
    through: str | None = None

    def reaches(self, month: str) -> bool:
        return any(one.from_ <= month <= (self.through or month) for one in self.amendments)


_LAST_FLOORED = "2022-05"

ORDERS = (
    LaterOrder(
        "2015-nyc-state-programs",
        "2015-03-19",
        "150 FERC ¶ 61,208",
        "Benefits under State programs count toward the Offer Floor of an SCR in New York City.",
        "reported",
        (Amendment("scr_floor.excludes_state_programs_in_nyc", False, "2015-04"),),
        _LAST_FLOORED,
    ),
    LaterOrder(
        "2017-new-scrs-exempt",
        "2017-02-03",
        "158 FERC ¶ 61,137",
        "New SCRs are exempt from the Offer Floor. Those that were already mitigated stay so.",
        "order's opening read",
        (Amendment("scr_floor.exempts_new", True, "2017-03"),),
        _LAST_FLOORED,
    ),
    LaterOrder(
        "2017-forward-sales-filing",
        "2017-02-06",
        None,
        "NYISO filed to change when a forward sale rebuts control. We know neither the outcome nor its date: "
        "amend control.forward_sale_rebuts if you do.",
        "reported",
    ),
    LaterOrder(
        "2020-exemption-reversed",
        "2020-02-20",
        "170 FERC ¶ 61,120",
        "New SCRs have an Offer Floor again. We take it that those which entered exempt stay exempt.",
        "order's opening read",
        (Amendment("scr_floor.exempts_new", False, "2020-03"),),
        _LAST_FLOORED,
    ),
    LaterOrder(
        "2020-g-to-i-state-programs",
        "2020-05-12",
        None,
        "Benefits under State programs count toward the Offer Floor in load zones G to I too.",
        "reported",
        (Amendment("scr_floor.excludes_state_programs", False, "2020-06"),),
        _LAST_FLOORED,
    ),
    LaterOrder(
        "2020-utility-programs",
        "2020-10",
        None,
        "In October 2020 and February 2021 named utility programs were left out of the floor again. "
        "We do not hold their names: leave such benefits off an SCR's enrollment from then on.",
        "reported",
    ),
    LaterOrder(
        "2022-demand-response-exempt",
        "2022-05-11",
        "179 FERC ¶ 61,102",
        "Demand response leaves buyer-side mitigation, so no SCR has an Offer Floor. We know from the trade press, "
        "not from the order, that it covers SCRs.",
        "reported",
        (Amendment("scr_floor.applies", False, "2022-06"),),
    ),
)
