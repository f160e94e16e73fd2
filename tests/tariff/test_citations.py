"""Every rule cites the tariff, and the table of provisions names code and tests that exist."""

import ast
import inspect
import re
import sys
from functools import cache
from types import ModuleType

import pytest

from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.findings import KINDS
from capwatch.tariff.citations import CLAUSES, READINGS
from capwatch.tariff.parameters import PARAMETERS
from capwatch.tariff.sections import described
from support.services import ROOT

# What `tariff/` holds besides the law: arithmetic, clocks, registers and wording.
MACHINERY = {"citations", "exact", "business_days", "hourly", "parameters", "sections", "sums", "wording"}
# Findings about our own running, which no section of the tariff calls for.
NO_CLAUSE = {"missing_data", "evaluation_failed", "events_lost"}
NOT_RULES = {
    "auction_calendar": {"expected_dates"},
    "curve_reset.commitment": {"model_year"},
    "curve_reset.marginal_cost": {"midnight", "local", "clock_text"},
    "curve_reset.net_revenue": {"earnings"},
    "curve_reset.review": {"year_name"},
    "curve_reset.terms": {"in_year"},
    "notice_period": {"is_adverse"},
    "pivotal": {"described", "undetermined"},
}


@pytest.fixture(autouse=True)
def _every_rule():
    load_rules()


def uncited(module):
    cited = {inspect.unwrap(function) for functions in CLAUSES.values() for function in functions}
    public = {name: inspect.unwrap(value) for name, value in vars(module).items() if not name.startswith("_")}
    own = {name: one for name, one in public.items() if inspect.isfunction(one) and one.__module__ == module.__name__}
    return {name for name, function in own.items() if function not in cited}


def cited_sections():
    declared = [
        *PARAMETERS.values(),
        *READINGS.values(),
        *(kind for kind in KINDS.values() if kind.name not in NO_CLAUSE),
    ]
    return {*CLAUSES, *(one.clause for one in declared)}


def provisions():
    lines = (ROOT / "docs/reference/provisions.md").read_text(encoding="utf-8").splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if re.match(r"\| \d", line)]


@cache
def defined_in(path):
    body = ast.parse((ROOT / path).read_text(encoding="utf-8")).body if (ROOT / path).is_file() else []
    return {node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)}


def test_every_rule_has_a_citation():
    prefix = "capwatch.tariff."
    modules = {name.removeprefix(prefix): module for name, module in sys.modules.items() if name.startswith(prefix)}
    lacking = {name: uncited(module) - NOT_RULES.get(name, set()) for name, module in modules.items()}
    assert len(modules) > len(MACHINERY)
    found = {name: functions for name, functions in lacking.items() if functions and name not in MACHINERY}
    assert found == {}, "give each a @clause, or list it in NOT_RULES"


def test_a_rule_without_one_is_noticed():
    module = ModuleType("new_clause")
    exec("def penalty(mw): return 2 * mw", vars(module))
    assert uncited(module) == {"penalty"}


def test_every_citation_is_of_a_section_that_we_know():
    assert {section for section in cited_sections() if not described(section)["text"]} == set()


def test_every_cited_section_is_in_the_table_of_provisions():
    listed = {section for row in provisions() for section in row[0].split(", ")}
    assert cited_sections() - listed == set()


def test_each_provision_names_code_and_a_test_that_exist_or_says_why_not():
    rows = [row for row in provisions() if not row[2].startswith(("ISO procedure", "No text"))]
    named = [cell.strip("`").partition("::") for row in rows for cell in row[2:]]
    assert len(named) == 2 * len(rows) > 0
    assert [f"{path}::{name}" for path, _, name in named if name not in defined_in(path)] == []
    assert all(row[3].startswith("`tests/") for row in rows)
