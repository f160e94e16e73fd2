"""Which load zone an LBMP is of, by its name, its PTID, or the name of its file or sheet."""

import re
from functools import cache
from itertools import pairwise
from pathlib import PurePath

from capwatch.services.tables import names
from capwatch.services.tables.units import squashed

# NYISO numbers its load zones in order.
_BY_PTID = {str(ptid): zone for ptid, zone in enumerate("ABCDEFGHIJK", 61752)}
_SHORT_NAMES = {"li": "K"} | {area.lower(): area for area in ("PJM", "HQ", "NPX", "IESO")}
_PLACE_HEADER = re.compile("(p|pricing)?(bus|node|area|location|ptid|zone|gen|generator|point)(id|name|ptid)?")


@cache
def load_zone_of(name: str) -> str | None:
    """The load zone that a name stands for.

    None for a bus, and for the external proxies, such as PJM, that NYISO also lists.
    """
    try:
        return _BY_PTID.get(name.strip().removesuffix(".0")) or names.load_zone(name.strip())
    except ValueError:
        return None


def zone_in_title(title: str) -> str | None:
    """The one load zone that a title like "lbmp_zone_a_2024" or "WEST" names, or else the external area."""
    text = " ".join(re.findall(r"[a-z]+|\d+", title.lower().replace(".", "")))
    words = text.split()
    phrases = [*(word for word in words if len(word) > 2), *map(" ".join, pairwise(words))]
    zones = {load_zone_of(phrase) for phrase in phrases if len(phrase) > 3 or phrase == "nyc"} - {None}
    zones = zones or {_SHORT_NAMES[word] for word in words if word in _SHORT_NAMES}
    return zones.pop() if len(zones) == 1 else None


def zone_of_file(name: str) -> str | None:
    """The zone in a file's name, or else the zone that the folder holding it is named for."""
    path = PurePath(name.rpartition(", ")[2])
    return zone_in_title(path.stem) or (load_zone_of(path.parent.name) if len(path.parent.name) > 1 else None)


def is_place_header(header: str) -> bool:
    """Whether a header, such as "Bus" or "Node ID", is of a column that says where each price is."""
    return bool(_PLACE_HEADER.fullmatch(squashed(header)))
