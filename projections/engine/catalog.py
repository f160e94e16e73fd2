"""Loads every rule. A module under `tariff/` or `projections/` takes part by being there."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

from capwatch import events, projections, tariff


@cache
def load_rules() -> None:
    for package in (tariff, projections):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)


@cache
def rules_digest() -> str:
    """A hash of the code that answers depend on, so that projections made by other code are never taken for ours."""
    digest = hashlib.sha256()
    for package in (events, tariff, projections):
        folder = Path(package.__path__[0])
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.toml")]):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
