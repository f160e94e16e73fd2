"""Which auction a title, a heading or a remark speaks of."""

import re

_SPOT = re.compile(r"\bspot\b")
_OTHER = re.compile(r"\bstrips?\b(?! mall)|\b(monthly|capability period|forward|six month|seasonal) (\w+ )?auctions?\b")
_OTHER_PRICES = re.compile(r"\bmonthly( (clearing|market|ucap|icap))?( (prices?|results|mcps?)\b|$)|\bbilaterals?\b")
_BOTH = re.compile(r"\bspot (and |or |vs |versus )?(strip|monthly auction)")
_FORECAST = re.compile(
    r"\b(forecast(s|ed)?|projected|projections?|budget|estimate[sd]?|indicative|outlook|assumed"
    r"|forward (curve|prices?))\b"
)
# "Not the strip" and "compare with spot" name an auction only to set it aside.
_SET_ASIDE = re.compile(
    r"\b(not|no|excluding|excludes|except|unlike|than|see( \w+){1,4} for|compar\w+ (with|to)) (the |a |an )?"
    r"(spot|strip|monthly|forecasts?|estimates?)( (or|and|nor) (strip|monthly))?( auctions?)?\b"
    r"|\b(strip|monthly)( \w+){0,4} (are|is) (not|excluded|omitted)\b"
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
    spot, other = _SPOT.search(words), _OTHER.search(words)
    if "non spot" in words or _BOTH.search(words):
        return True
    if spot:
        # The first is the subject, as in "Spot offers net of strip sales".
        return other is not None and other.start() < spot.start()
    return bool(other or (of_prices and _OTHER_PRICES.search(words)))


def names_forecast(text: str) -> bool:
    return bool(_FORECAST.search(_meant(text)))
