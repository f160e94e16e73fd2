"""What each section of the tariff is about, which text of it we hold, and the dates that it turns on."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, TypedDict


class Description(TypedDict):
    title: str | None
    text: str | None
    dates: list[str]


@cache
def sections() -> dict[str, dict[str, Any]]:
    return tomllib.loads((files(__package__) / "sections.toml").read_text(encoding="utf-8"))


def enclosing(section: str) -> list[str]:
    """The listed sections that a citation is or lies in, innermost first."""
    found = [name for name in sections() if name == section or section.startswith((f"{name}.", f"{name}("))]
    return sorted(found, key=len, reverse=True)


def described(section: str) -> Description:
    """What is known of a cited section.

    A section takes its title and text from the nearest one around it that has them. Its dates are its own.
    """
    around = [sections()[name] for name in enclosing(section)]
    title, text = (next((one[key] for one in around if key in one), None) for key in ("title", "text"))
    return Description(title=title, text=text, dates=sections().get(section, {}).get("dates", []))
