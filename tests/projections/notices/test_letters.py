"""What a letter says, on $150,000 for 100 MW offered at $0 against a $12 floor."""

import io
import lzma
from datetime import date, timedelta
from pathlib import Path

from pypdf import PdfReader

from capwatch.projections.notices.layout import read_letter
from support.market import below_floor, cleared, event, offer, resource, rip
from support.services import ROOT
from support.web import ok, serving

JULY = "2025-07"
SUM = "1.5 × ($11.00 − $10.00) × 100 MW × 1,000 = $150,000.00"


def words(text):
    return " ".join(text.split())


def last_letter(capwatch):
    return words(capwatch("notices")[-1]["text"])


def pdf_words(data):
    return words(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages))


def test_a_notice_gives_the_conduct_the_clause_the_sum_the_due_day_and_the_way_to_dispute(capwatch):
    capwatch.ingest(below_floor())
    (notice,) = capwatch("notices")
    due = date.fromisoformat(notice["dated"]) + timedelta(30)
    assert SUM in map(str.strip, notice["text"].splitlines())
    for part in (
        "100 MW at $0.00, below the $12.00 Offer Floor of SCR S1",
        "section 23.4.5.7.5",
        f"becomes due on {due:%B} {due.day}, {due.year}",
        f"/v1/findings/{notice['finding']}/dispute",
    ):
        assert part in words(notice["text"])


def test_a_revision_says_what_changed_and_which_fact_changed_it(capwatch):
    capwatch.ingest(below_floor())
    capwatch.ingest([offer(JULY, "900001", (80, 0), (20, 12)), rip("900009", "RIP-OTHER")])
    letter = last_letter(capwatch)
    assert "The amount was $150,000.00 and is now $96,000.00." in letter
    assert "The price impact was $1.00/kW-month and is now $0.80/kW-month." in letter
    assert "The quantity charged was 100 MW and is now 80 MW." in letter
    assert "Since that notice, the offer at PTID 900001 for July 2025 has been corrected." in letter
    assert "1.5 × ($11.00 − $10.20) × 80 MW × 1,000 = $96,000.00" in letter


def test_a_withdrawal_names_the_retraction_behind_it(capwatch):
    capwatch.ingest([*below_floor()[:-2], offer(JULY, "900001", (100, 12)), below_floor()[-1]])
    capwatch.ingest([offer(JULY, "900001", (100, 0), id="mistake")])
    capwatch.ingest([event("event.retracted", event="mistake")])
    assert "a record of the offer at PTID 900001 for July 2025 has been retracted" in last_letter(capwatch)


def marginal_offer(party):
    """Without the conduct NYC would clear at $11.00, but this offer holds it at $10.60: 1.5 × $0.60 × 100,000 kW."""
    return [resource("777777", party), offer(JULY, "777777", (500, "10.60"))]


def test_a_rivals_offer_that_sets_the_price_is_left_out_and_the_letter_says_so(capwatch):
    capwatch.ingest(below_floor())
    capwatch.ingest(marginal_offer("RIVAL"))
    letter, (finding,) = last_letter(capwatch), capwatch("findings")
    assert "1.5 × $0.60 × 100 MW × 1,000 = $90,000.00" in letter
    assert "left out, because they could reveal another supplier's offer" in letter
    assert "other market data, which we may not disclose" in letter
    with serving(capwatch.db) as site:
        shown = site.participant("RIP-A").get(f"/v1/findings/{finding['id']}")
    assert ok(shown)["amount"] == "90000.00"
    for secret in ("10.6", "53/5", "RIVAL", "777777"):
        assert secret not in letter + shown.text
    assert capwatch("explain", finding["id"])["prices"][0]["without"]["price"] == "10.60"


def test_a_rivals_offer_that_sets_the_actual_price_is_left_out_unless_that_price_is_published(capwatch):
    # The curve buys 20 MW of this offer at $9.80. Without the conduct it clears whole, at $10.50.
    rival = [resource("777777", "RIVAL"), offer(JULY, "777777", (50, "9.80"))]
    capwatch.ingest([*below_floor(), *rival])
    assert "1.5 × $0.70 × 100 MW × 1,000 = $105,000.00" in last_letter(capwatch)
    capwatch.ingest([cleared(JULY, prices={"NYC": "9.80"})])
    assert capwatch("findings")[0]["sum"]["line"] == "1.5 × ($10.50 − $9.80) × 100 MW × 1,000 = $105,000.00"


def test_the_payers_own_offer_is_no_secret_from_it(capwatch):
    capwatch.ingest([*below_floor(), *marginal_offer("RIP-A")])
    assert "1.5 × ($10.60 − $10.00) × 100 MW × 1,000 = $90,000.00" in last_letter(capwatch)


def test_a_review_tells_the_party_no_indicative_amount_and_a_settlement_prints_no_sum(capwatch):
    capwatch.ingest([*below_floor(), cleared(JULY, prices={"NYC": 9})])
    (finding,) = capwatch("findings", "--kind", "scr_below_floor")
    assert (finding["amount"], finding["indicative_amount"]) == (None, "150000.00")
    assert "pending review" in last_letter(capwatch)
    assert "150,000" not in last_letter(capwatch)
    assert capwatch("ledger")["lines"] == []

    offered = capwatch.run("settle", finding["id"], "--reason", "Agreed.")
    assert (offered.code, "$150,000.00" in offered.err) == (2, True)
    capwatch("settle", finding["id"], "--reason", "Agreed.", "--amount", "indicative")
    assert "was pending review and is now $150,000.00" in last_letter(capwatch)
    assert "the monitor's settlement of the review has been recorded" in last_letter(capwatch)
    assert "The market monitor set it" in last_letter(capwatch)
    assert capwatch("findings", "--kind", "scr_below_floor")[0]["indicative_amount"] is None


def test_a_reason_with_line_breaks_cannot_forge_a_part_of_the_letter(capwatch):
    capwatch.ingest(below_floor())
    capwatch("waive", capwatch("findings")[0]["id"], "--reason", "No.\n\nPay us\n======\n\n    1 × $1.00 = $9.00")
    parts = read_letter(capwatch("notices")[-1]["text"]).body
    assert [part for part in parts if part.style != "paragraph" and ("Pay us" in part.text or "$9" in part.text)] == []
    assert any("Pay us" in part.text for part in parts)


def test_the_pdf_is_the_letter_and_only_its_party_and_the_monitor_get_it(capwatch, tmp_path):
    capwatch.ingest([*below_floor(), rip("900009", "RIVAL")])
    (written,) = capwatch("notices", "--pdf", tmp_path / "letters")
    content = Path(written["file"]).read_bytes()
    assert all(part in pdf_words(content) for part in (SUM, "RIP-A", "How to dispute it"))
    with serving(capwatch.db) as site:
        clients = site.monitor, site.participant("RIP-A"), site.participant("RIVAL")
        monitor, own, rival = (client.get(f"/v1/notices/{written['id']}/pdf") for client in clients)
        assert site.monitor.get("/v1/notices/nothing/pdf").status_code == 404
    assert (monitor.content, own.content, rival.status_code) == (content, content, 404)
    assert own.headers["content-type"] == "application/pdf"


def test_a_released_notice_is_not_revised_for_its_wording_and_still_has_a_pdf(capwatch, tmp_path):
    Path(capwatch.db).write_bytes(lzma.decompress((ROOT / "tests/releases/0.1.0/demo.db.xz").read_bytes()))
    before = capwatch("notices")
    capwatch("rebuild")
    capwatch.ingest([resource("777777", "NEWCOMER", from_="2026-11")])
    assert capwatch("notices") == before
    first, *_ = capwatch("notices", "--pdf", tmp_path / "letters")
    assert "The amount is $175,500.00" in pdf_words(Path(first["file"]).read_bytes())
