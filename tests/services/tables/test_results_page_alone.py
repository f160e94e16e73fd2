"""A supplier with nothing but its own tables and NYISO's saved results page."""

from support.files import saved

OFFERS = "Month,PTID,MW,Price\nNov-25,1,100,0\n"
RESOURCES = "PTID,From,Kind,Load zone,Responsible party\n1,Nov-25,SCR aggregation,J,RIP\n"
ENROLLED = "SCR,PTID,From,UCAP,Minimum payment\nS1,1,Nov-25,100,12\n"


def page(nyc):
    blocks = {"G-J Locality": (600, 4, 3), "LI": (200, 4, 5), "NYC": (800, 8, nyc), "NYCA": (1500, 4, 3)}
    labels = ("Awarded Excess (MW)", "% Excess Above Requirement", "Price ($/kW-M)")
    rows = [("11/2025 Spot Market Auction Results - UCAP",)]
    for zone, figures in blocks.items():
        rows += [(zone,), *zip(labels, figures, strict=True)]
    return "<html><table>" + "".join("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows) + "</table>"


def estimate(capwatch, *texts):
    capwatch("ingest", *(saved(capwatch, f"f{n}", text) for n, text in enumerate(texts)))
    return capwatch("estimate")


def test_the_pages_excess_gives_the_demand_curve(capwatch):
    # 800 MW are 8%, so the requirement is 10,000 MW. From $10 at 108% to $0 at 118% is $1 for each 100 MW.
    # Without the 100 MW the price is $11: 1.5 × $1 × 100,000 kW.
    answer = estimate(capwatch, OFFERS, RESOURCES, ENROLLED, page(nyc=10))
    assert (answer["findings"][0]["price_impact"], answer["exposure"]) == ("1.00", "150000.00")
    assert "published price and excess" in answer["assumption"]
    assert [one["amount"] for one in capwatch("findings", "--kind", "scr_below_floor")] == [None]


def test_a_price_that_the_zone_around_set_says_nothing_of_the_curve(capwatch):
    answer = estimate(capwatch, OFFERS, RESOURCES, ENROLLED, page(nyc=3))
    assert (answer["exposure"], "NYC demand curve" in answer["unknown"]) == (None, True)


def test_offers_at_an_unknown_ptid_are_not_estimated_at_nothing(capwatch):
    answer = estimate(capwatch, OFFERS, page(nyc=10))
    assert (answer["exposure"], "PTID 1" in answer["unchecked"][0]) == (None, True)
    assert "No findings are to be expected" not in capwatch.run("estimate").out


def test_no_table_is_taken_for_the_page(capwatch):
    def sync(text):
        return capwatch("ingest", "--sync", saved(capwatch, "file", text))

    sync(page(nyc=10))
    sync("Month,NYC\n2025-10,9\n2025-11,10\n")
    assert sync(page(nyc=10))["gone"] == []
    assert sync("Month,NYC\n2025-10,9\n")["gone"][0]["held_by"] is not None
