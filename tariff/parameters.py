"""Dated parameters: each has the text's value until a `rule.amended` event sets another."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, TypeAlias, TypeVar, cast

from capwatch.events.codec import Fault, InvalidEvent, shown, suggestion
from capwatch.events.record import RuleAmended
from capwatch.tariff.citations import Reading
from capwatch.tariff.exact import Exact, exact, plain
from capwatch.tariff.trace import Trace

T = TypeVar("T", bool, Exact)

Value = bool | Exact
AnyParameter: TypeAlias = "Parameter[bool] | Parameter[Exact]"

PARAMETERS: dict[str, AnyParameter] = {}


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """A threshold, multiplier or switch."""

    name: str
    default: T
    clause: str
    meaning: str
    least: Decimal = Decimal(0)
    most: Decimal = Decimal(1_000_000)
    whole: bool = False
    # A figure from a text that we do not hold.
    unconfirmed: bool = False
    # Its values under the other plausible readings of the text. `explain --other-readings` prices each.
    alternatives: tuple[T, ...] = ()
    # The reading that the default stands for.
    reading: Reading | None = None
    # Its value in one month can change the findings of later ones, as by moving a counter.
    carries_over: bool = False

    def __post_init__(self) -> None:
        PARAMETERS[self.name] = self


def value_text(value: bool | Exact | Decimal) -> str:
    return str(value).lower() if isinstance(value, bool) else plain(value)


class Rules:
    """The parameters in force in one month."""

    def __init__(self, amendments: Mapping[str, RuleAmended]) -> None:
        self.amendments = amendments

    def get(self, parameter: Parameter[T], trace: Trace | None = None) -> T:
        """The parameter's value. `trace` records that it bears on the finding, and any amendment behind it."""
        amendment = self.amendments.get(parameter.name)
        if trace is not None:
            trace.parameters.add(parameter.name)
        if amendment is None:
            return parameter.default
        if trace is not None:
            trace.input(amendment, f"{parameter.name} is {value_text(amendment.value)} from {amendment.from_}")
        return cast(T, self.value(parameter))

    def value(self, parameter: AnyParameter) -> Value:
        """The value of a parameter of either type."""
        if (amendment := self.amendments.get(parameter.name)) is None:
            return parameter.default
        return amendment.value if isinstance(amendment.value, bool) else exact(amendment.value)


def check_amendment(amendment: RuleAmended) -> None:
    """Refuses an amendment that could never take effect."""
    name, value = amendment.parameter, amendment.value
    parameter = PARAMETERS.get(name)
    if parameter is None:
        raise InvalidEvent(Fault(("parameter",), f"unknown parameter {shown(name)}{suggestion(name, PARAMETERS)}"))
    if isinstance(parameter.default, bool):
        fits, expected = isinstance(value, bool), "true or false"
    else:
        in_range = not isinstance(value, bool) and parameter.least <= value <= parameter.most
        fits = in_range and not (parameter.whole and value % 1)
        expected = f"a {'whole ' * parameter.whole}number from {parameter.least:,} to {parameter.most:,}"
    if not fits:
        raise InvalidEvent(Fault(("value",), f"expected {expected} for {name}, got {value_text(value)}"))
