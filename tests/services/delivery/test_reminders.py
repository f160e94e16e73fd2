"""Reminders go from three days before a deadline, once, to the contacts that want them."""

import pytest

from support.market import below_floor, event, offer


@pytest.fixture
def remind(capwatch, mailbox):
    """Gives the text of each reminder that goes on a day."""
    capwatch("delivery", "start")
    capwatch("contact", "set", "RIP-A", "--email", "desk@example.com", "--reminders")
    capwatch("contact", "set", "RIP-A", "--name", "counsel", "--email", "counsel@example.com")

    def on(day):
        capwatch("tick", day, "--ahead")
        before = len(mailbox.mail)
        capwatch("delivery", "send")
        assert set(mailbox.recipients) <= {"desk@example.com"}
        return [" ".join(mail.get_content().split()) for mail in mailbox.mail[before:]]

    return on


def test_of_a_data_deadline_unless_the_data_has_come(capwatch, remind):
    asked = [event("scr.data_requested", scr="S1", deadline=day) for day in ("2040-03-10", "2040-04-10", "2040-05-10")]
    capwatch.ingest(
        [*below_floor()[:-2], *asked, event("scr.data_provided", scr="S1", deadline="2040-04-10", on="2040-03-01")]
    )
    assert remind("2040-03-06") == []
    (text,) = remind("2040-03-07")
    assert "by 2040-03-10: SCR S1" in text
    assert remind("2040-03-08") == remind("2040-04-09") == remind("2040-05-11") == []


@pytest.mark.parametrize(("price", "reminded"), [(0, 1), (12, 0)])
def test_of_an_offer_below_its_floor_before_offers_close(capwatch, remind, price, reminded):
    closes = event("auction.scheduled", month="2040-07", step="spot_offers_close", date="2040-06-26")
    capwatch.ingest([*below_floor()[:-2], offer("2040-07", "900001", (100, price)), closes])
    assert remind("2040-06-22") == []
    texts = remind("2040-06-23") + remind("2040-06-24")
    assert ["below the $12.00 Offer Floor" in text and "close on 2040-06-26" in text for text in texts] == [
        True
    ] * reminded
