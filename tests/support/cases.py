"""The acceptance cases as markets for other tests."""

import tomllib

from support.market import CASES, json_lines


def case_events(path):
    case = tomllib.loads(path.read_text())
    markets = "".join((CASES / f"markets/{name}.jsonl").read_text() for name in case.get("include", []))
    return json_lines(markets + case.get("events", ""))
