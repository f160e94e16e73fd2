"""`capwatch rules`."""

from capwatch.tariff.citations import READINGS
from capwatch.tariff.parameters import PARAMETERS
from support.market import amended, cleared


def parameter(clauses, name):
    return next(one for clause in clauses for one in clause["parameters"] if one["name"] == name)


def test_it_lists_every_parameter_and_reading_even_for_an_empty_log(capwatch):
    clauses = capwatch("rules")
    assert {one["name"] for clause in clauses for one in clause["parameters"]} == set(PARAMETERS)
    assert {one["name"] for clause in clauses for one in clause["readings"]} == set(READINGS)
    assert [parameter(clauses, name)["unconfirmed"] for name in ("pivotal.nyc_mw", "scr_floor.months")] == [True, False]


def test_a_section_brings_those_under_it_in_the_tariffs_order(capwatch):
    listed = [clause["clause"] for clause in capwatch("rules", "4.5(g)")]
    assert listed == ["4.5(g)", *(f"4.5(g)({numeral})" for numeral in ("i", "ii", "iii", "iv", "v"))]
    (base_points,) = capwatch("rules", "5.1")
    assert base_points["dates"][0].startswith("2002-06-01")
    assert capwatch.run("rules", "9.9").code == 1


def test_a_parameter_has_the_value_of_the_month_and_shows_its_amendments(capwatch):
    capwatch.ingest([amended("external_sale.lesser_of", True, "2010-01", to="2015-12"), cleared("2015-12")])
    values = [parameter(capwatch("rules", *month), "external_sale.lesser_of") for month in ([], ["--month", "2015-12"])]
    assert [one["value"] for one in values] == ["false", "true"]
    assert "true from 2010-01 to 2015-12" in " ".join(capwatch.run("rules", "23.4.5.4.2").out.split())
