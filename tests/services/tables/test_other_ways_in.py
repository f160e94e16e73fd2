"""`publish` and the upload page take what `ingest` takes."""

import gzip

import pytest

from support.files import saved, workbook
from support.market import cleared, easy, enrolled, rip
from support.web import serving
from support.workers import running_service

# 100 MW at $0 take NYC from $11 to $10: 1.5 × $1 × 100,000 kW.
PENALTY = "150000.00"
MARKET = [*easy(), rip(), enrolled(), cleared("2025-07")]


def offers(price):
    return workbook({"Offers": [["Month", "Unit", "kW", "Price"], ["Jul-25", 900001, 100_000, price]]})


def test_the_upload_page_takes_tables_with_options_and_a_dry_run(capwatch):
    capwatch.ingest(MARKET)
    with serving(capwatch.db) as site:
        console = site.console()

        def upload(content, **form):
            return console.post("/upload", data={"csrf": console.csrf} | form, files={"file": ("mine", content)})

        assert "not a column of offer.submitted" in upload(offers(0)).text
        assert "150,000.00" in upload(offers(0), columns="Unit=ptid", dry_run="on").text
        assert capwatch("findings") == []
        upload(offers(0), columns="Unit=ptid")
        assert [one["amount"] for one in capwatch("findings")] == [PENALTY]
        upload(gzip.compress("party;affiliate;from\nÉtoile;B;Jul-25\n".encode("mac-roman")), encoding="mac-roman")
    assert capwatch("log", "--type", "affiliation.declared")[0]["party"] == "Étoile"


@pytest.mark.kafka
def test_a_published_workbook_can_be_sent_again_edited_and_edited_back(kafka_server, sqlite_db, tmp_path):
    with running_service(kafka_server, sqlite_db, tmp_path) as service:
        capwatch = service.capwatch
        service.publish(MARKET)
        service.start()
        for price, amounts, stored in ((0, [PENALTY], 1), (0, [PENALTY], 1), (12, [], 2), (0, [PENALTY], 3)):
            capwatch("publish", saved(capwatch, "o.xlsx", offers(price)), "--column", "Unit=ptid", *service.where)
            service.settle()
            assert [one["amount"] for one in capwatch("findings")] == amounts
            assert len(capwatch("log", "--type", "offer.submitted")) == stored
