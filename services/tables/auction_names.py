"""Which auction a title, a heading or a remark speaks of."""

import re

_SPOT = re.compile(r"\bspot\b")
_OTHER = re.compile(r"\bstrips?\b(?! mall)|\b(monthly|capability period|forward|six month|seasonal) (\w+ )?auctions?\b")
_OTHER_PRICES = re.compile(r"\bmonthly( (clearing|market|ucap|icap))?( (prices?|results|mcps?)\b|$)|\bbilaterals?\b")
_FORECAST = re.compile(
    r"\b(forecast(s|ed)?|projected|projections?|budget|estimate[sd]?|indicative|outlook|assumed"
    r"|forward (curve|prices?))\b"
)
# "Not the strip" and "compare with spot" name an auction only to set it aside.
_SET_ASIDE = re.compile(
    r"\b(not|no|excluding|excludes|except|unlike|than|see( \w+){1,4} for|compar\w+ (with|to)) (the |a |an )?"
    r"(spot|strip|monthly|forecasts?|estimates?)( (or|and|nor) (strip|monthly))?( auctions?)?\b"
)


def words_of(text: str) -> str:
    return " ".join(re.findall("[a-z]+", text.lower()))


def _meant(text: str) -> str:
    return _SET_ASIDE.sub("", words_of(text).replace("monthly spot", "spot")).strip()


def names_spot(text: str) -> bool:
    return bool(_SPOT.search(words := _meant(text))) and "non spot" not in words


def names_other_auction(text: str, *, of_prices: bool = False) -> bool:
    """Whether a text names the strip or monthly auction. Over prices, "Monthly" alone does."""
    words = _meant(text)
    loosely = of_prices and not _SPOT.search(words) and _OTHER_PRICES.search(words)
    return bool(_OTHER.search(words) or loosely or "non spot" in words)


def names_forecast(text: str) -> bool:
    return bool(_FORECAST.search(_meant(text)))
