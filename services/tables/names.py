"""Identifiers, zones, flags and choices as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal

from capwatch.services.output.tables import FORMULA_START
from capwatch.services.tables.units import squashed
from capwatch.tariff.zones import G_J, LI, NYC, NYCA

_ZONE_NAMES = {
    NYCA: "nyca newyorkcontrolarea",
    G_J: "gj ghij gtoj",
    NYC: "nyc newyorkcity j",
    LI: "li longisland longil k",
}
_LOAD_ZONE_NAMES = {
    "A": "west",
    "B": "genese genesee",
    "C": "centrl central",
    "D": "north",
    "E": "mhkvl mohawkvalley",
    "F": "capitl capital",
    "G": "hudvl hudsonvalley",
    "H": "millwd millwood",
    "I": "dunwod dunwoodie",
    "J": _ZONE_NAMES[NYC],
    "K": _ZONE_NAMES[LI],
}
_ZONES = {name: zone for zone, names in _ZONE_NAMES.items() for name in names.split()}
_LOAD_ZONES = {name: zone for zone, names in _LOAD_ZONE_NAMES.items() for name in [zone.lower(), *names.split()]}
_BETWEEN_NAMES = re.compile(r" - |[()/:,]|\b(?:load )?zone\b", re.IGNORECASE)
# Each is said of a capacity zone, and also of a larger or smaller area.
_LOOSE_NAMES = {"ros", "restofstate", "lhv", "lowerhudsonvalley", "ghi", "newyork", "ny"}
_AREA = "hq|hydroqu[eé]bec|qu[eé]bec|ieso|oh|ontario|ne|npx|nepool|newengland|pjm|canada|miso"
_BESIDE_AREA = "ac|ca|(control)?areas?|ext|external|imports?|iso|rto|interconnection|interface|proxy|hydro|cedars"
_EXTERNAL_AREAS = re.compile(
    f"({_BESIDE_AREA}){{0,3}}({_AREA})({_AREA}|{_BESIDE_AREA}){{0,4}}|external(ca|(control)?areas?)?"
)
_FLAGS = dict.fromkeys(["y", "yes", "true", "t", "1"], True) | dict.fromkeys(["n", "no", "false", "f", "0"], False)
_WHOLE = re.compile(r"([0-9]+)[.,]0{1,2}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,. ][0-9]{3})+(?=(?:[.,]0{1,2})?$)")
_SCIENTIFIC = re.compile(r"[1-9](?:[.,]([0-9]+))?[eE]\+([0-9]{1,3})")
_QUOTED_FOR_EXCEL = re.compile(r'="([^"]*)"')


def _bare(text: str) -> str:
    return re.sub("^(?:load)?zones?|(?:locality|zone)$", "", squashed(text))


def _named(text: str, names: Mapping[str, str]) -> set[str | None]:
    """What each part of a name such as "Zone J (NYC)" or "NYC Zone J" stands for."""
    if found := names.get(_bare(text)):
        return {found}
    return {names.get(bare) for part in _BETWEEN_NAMES.split(text) if (bare := _bare(part))}


def known_zone(text: str) -> str | None:
    meant = _named(text, _ZONES)
    return meant.pop() if len(meant) == 1 else None


def is_external_area(text: str) -> bool:
    """Whether this is a neighbouring control area, which NYISO lists beside its zones."""
    return bool(_EXTERNAL_AREAS.fullmatch(_bare(text)))


def zone(text: str) -> str:
    """A cell's zone. A name that we do not know may be a New Capacity Zone's, and is kept."""
    if found := known_zone(text):
        return found
    if is_external_area(text):
        raise ValueError("expected a capacity zone, such as NYCA, G-J, NYC or LI, and not an external control area")
    if _bare(text) in "abcdefghi":
        raise ValueError("expected a capacity zone, such as NYCA, G-J, NYC or LI, and not a load zone")
    if _bare(text) in _LOOSE_NAMES or any(_named(text, _ZONES)):
        raise ValueError("ambiguous: expected one capacity zone, such as NYCA, G-J, NYC or LI")
    return identifier(text)


def load_zone(text: str) -> str:
    meant = _named(text, _LOAD_ZONES)
    if len(meant) == 1 and (found := meant.pop()):
        return found
    several = "ambiguous: it covers several load zones; " if known_zone(text) else ""
    raise ValueError(f"{several}expected one load zone from A to K")


def flag(text: str) -> bool:
    if (found := _FLAGS.get(text.lower())) is None:
        raise ValueError("expected Y, N, TRUE or FALSE")
    return found


def choice(text: str, choices: Sequence[str]) -> str:
    if found := [one for one in choices if squashed(one) == squashed(text)]:
        return found[0]
    raise ValueError(f"expected one of {', '.join(choices)}")


def plain_text(text: str) -> str:
    """A cell's text, without the guards by which a CSV keeps text as text."""
    if quoted := _QUOTED_FOR_EXCEL.fullmatch(text):
        return quoted[1]
    guarded = text.startswith("'") and (FORMULA_START.match(text, 1) or text[1:].isdigit())
    return unicodedata.normalize("NFC", text[1:] if guarded else text)


def identifier(text: str) -> str:
    """A cell's id. One that a spreadsheet took for a number is put back, unless digits were lost."""
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if scientific := _SCIENTIFIC.fullmatch(text):
        if len(scientific[1] or "") != int(scientific[2]):
            raise ValueError("expected an identifier, but a spreadsheet has rounded it; format the column as text")
        return str(int(Decimal(text.replace(",", "."))))
    return plain_text(text)


def ptid(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    grouped = _GROUPED.match(text)
    return re.sub("[^0-9]", "", grouped[0]) if grouped else identifier(text)
