"""A notice of $150,000 to GEN-A, by email and by webhook, against real servers on loopback."""

import io
import json
import os
from datetime import UTC, datetime, timedelta
from email import message_from_bytes
from email.policy import SMTP

import pytest
from pypdf import PdfReader
from standardwebhooks import Webhook, WebhookVerificationError

from capwatch.services.delivery import webhook
from capwatch.services.delivery.mail import as_email
from capwatch.services.delivery.message import OutgoingMessage
from capwatch.services.delivery.sending import RETRY_AFTER, send_due
from capwatch.services.delivery.settings import settings_from
from capwatch.services.store.database import Store
from support import receivers
from support.market import amended, resource
from support.money import JULY, found_short, verified
from support.web import ok, serving

ADDRESS = "compliance@example.com"


def notify(capwatch, *contact):
    capwatch("delivery", "start")
    if contact:
        capwatch("contact", "set", "GEN-A", *contact)
    capwatch.ingest(found_short())


def states(capwatch):
    return [one["state"] for one in capwatch("delivery", "list")]


def failure(capwatch):
    assert capwatch.run("delivery", "send", "--retry").code == 1
    return capwatch("delivery", "list")[0]["error"]


def send_after(capwatch, wait):
    with Store(capwatch.db, lambda: datetime.now(UTC) + wait) as store:
        return [one.outcome for one in send_due(store, settings_from(os.environ))]


def test_an_email_has_the_letter_and_its_pdf_and_goes_once(on_each, mailbox):
    notify(on_each, "--email", ADDRESS)
    assert (states(on_each), mailbox.mail) == (["waiting"], [])
    (attempt,) = on_each("delivery", "send")
    (notice,), (mail,) = on_each("notices"), mailbox.mail
    assert (attempt["message"], attempt["outcome"], mailbox.recipients) == (notice["id"], "delivered", [ADDRESS])
    assert notice["finding"] in mail["Subject"]
    assert mail.get_body().get_content().splitlines() == notice["text"].splitlines()
    (attached,) = mail.iter_attachments()
    assert "$150,000.00" in PdfReader(io.BytesIO(attached.get_content())).pages[0].extract_text()
    on_each("rebuild")
    assert (on_each("delivery", "send", "--retry"), states(on_each), on_each("verify")["ok"]) == (
        [],
        ["delivered"],
        True,
    )


@pytest.mark.parametrize("security", ["tls", "none"])
def test_the_other_ways_to_reach_a_mail_server(capwatch, mailbox, certificate, monkeypatch, security):
    notify(capwatch, "--email", ADDRESS)
    with receivers.mail_server(certificate[1], security) as other:
        for name, value in {"SECURITY": security, "PORT": str(other.port), "USERNAME": "", "PASSWORD": ""}.items():
            monkeypatch.setenv(f"CAPWATCH_SMTP_{name}", value)
        capwatch("delivery", "send")
    assert other.recipients == [ADDRESS]


def test_mail_goes_to_no_server_that_lacks_tls_or_that_we_do_not_trust(capwatch, mailbox, monkeypatch):
    notify(capwatch, "--email", ADDRESS)
    monkeypatch.delenv("CAPWATCH_SMTP_CA_FILE")
    assert "CERTIFICATE_VERIFY_FAILED" in failure(capwatch)
    with receivers.mail_server(security="none") as plain:
        monkeypatch.setenv("CAPWATCH_SMTP_PORT", str(plain.port))
        assert "STARTTLS" in failure(capwatch)
    assert plain.mail == mailbox.mail == []


def test_a_webhook_is_signed_with_that_contacts_own_secret(capwatch, receiver):
    notify(capwatch, "--webhook", receiver.url)
    capwatch("contact", "set", "GEN-B", "--webhook", receiver.url)
    capwatch("delivery", "send")
    ((path, headers, body),), (notice,) = receiver.requests, capwatch("notices")
    payload = Webhook(capwatch("contact", "secret", "GEN-A")["secret"]).verify(body, headers)
    assert (path, payload["type"], headers["webhook-id"]) == ("/hook", "notice.sent", notice["id"])
    assert (payload["data"]["amount"], payload["data"]["text"]) == ("150000.00", notice["text"])
    capwatch("contact", "set", "GEN-A", "--new-secret")
    for party in ("GEN-A", "GEN-B"):
        with pytest.raises(WebhookVerificationError):
            Webhook(capwatch("contact", "secret", party)["secret"]).verify(body, headers)


def test_only_an_allowed_and_trusted_host_is_called_and_no_redirect_is_followed(
    capwatch, receiver, certificate, monkeypatch
):
    with receivers.webhook_receiver(certificate[1]) as other:
        notify(capwatch, "--webhook", other.url)
        assert "not among CAPWATCH_WEBHOOK_HOSTS" in failure(capwatch)
        capwatch("contact", "set", "GEN-A", "--webhook", receiver.url)
        receiver.status, receiver.location = 307, other.url
        assert "redirects are not followed" in failure(capwatch)
        monkeypatch.delenv("CAPWATCH_WEBHOOK_CA_FILE")
        assert "CERTIFICATE_VERIFY_FAILED" in failure(capwatch)
    assert (len(receiver.requests), other.requests) == (1, [])


@pytest.mark.parametrize("listening", [True, False])
def test_a_receiver_that_does_not_answer_holds_up_nobody_else(capwatch, receiver, monkeypatch, listening):
    with receivers.silent_port(listening=listening) as port:
        monkeypatch.setenv("CAPWATCH_WEBHOOK_HOSTS", f"{receiver.host}, {receivers.LOOPBACK}:{port}")
        monkeypatch.setattr(webhook, "PATIENCE_SECONDS", 1)
        notify(capwatch, "--webhook", f"https://{receivers.LOOPBACK}:{port}/")
        capwatch("contact", "set", "GEN-A", "--name", "second", "--webhook", receiver.url)
        assert send_after(capwatch, timedelta()) == ["failed", "delivered"]


def test_a_failure_is_tried_again_later_under_the_same_id_and_a_revision_waits_behind_it(capwatch, receiver):
    notify(capwatch, "--webhook", receiver.url)
    capwatch.ingest([verified(95)])
    receiver.status = 503
    assert (send_after(capwatch, timedelta()), states(capwatch)) == (["failed"], ["retrying", "waiting"])
    receiver.status = 200
    assert send_after(capwatch, timedelta()) == []
    assert send_after(capwatch, RETRY_AFTER[0]) == ["delivered", "delivered"]
    first, second = (notice["id"] for notice in capwatch("notices"))
    assert [headers["webhook-id"] for _, headers, _ in receiver.requests] == [first, first, second]


def test_after_the_last_retry_it_waits_for_the_monitor(capwatch, receiver):
    notify(capwatch, "--webhook", receiver.url)
    receiver.status = 500
    assert [send_after(capwatch, timedelta(days=2 * n)) for n in range(9)] == [["failed"]] * 8 + [[]]
    assert states(capwatch) == ["failed"]
    receiver.status = 200
    assert capwatch("delivery", "send", "--retry")[0]["attempt"] == 9
    assert states(capwatch) == ["delivered"]


def blockers(capwatch):
    listed = capwatch("month", JULY)["blockers"]
    return [(one["kind"], one["party"]) for one in listed if one["kind"] in ("failed_delivery", "missing_contact")]


def test_a_missing_contact_and_a_failure_block_the_close_until_they_are_mended(capwatch, mailbox):
    notify(capwatch)
    assert (capwatch("delivery", "send"), blockers(capwatch)) == ([], [("missing_contact", "GEN-A")])
    mailbox.refusals["typo@example.com"] = "550 No such user"
    capwatch("contact", "set", "GEN-A", "--email", "typo@example.com")
    assert "550 No such user" in failure(capwatch)
    assert (states(capwatch), blockers(capwatch)) == (["failed"], [("failed_delivery", "GEN-A")])
    capwatch("contact", "set", "GEN-A", "--email", ADDRESS)
    capwatch("delivery", "send")
    assert (mailbox.recipients, blockers(capwatch)) == ([ADDRESS], [])


def test_a_missing_contact_shows_before_the_notice_is_approved_and_only_once_delivery_is_on(capwatch):
    capwatch.ingest([amended("notice.needs_approval", True), *found_short()])
    assert blockers(capwatch) == []
    capwatch("delivery", "start")
    assert blockers(capwatch) == [("missing_contact", "GEN-A")]


def test_nothing_is_sent_while_it_is_off_nor_for_what_was_notified_before(capwatch, mailbox):
    capwatch.ingest(found_short())
    capwatch("contact", "set", "GEN-A", "--email", ADDRESS)
    assert "Delivery is off" in capwatch.run("delivery", "send").err
    capwatch("delivery", "start")
    capwatch("rebuild")
    assert capwatch("delivery", "send") == []
    capwatch("delivery", "stop")
    capwatch.ingest([verified(95)])
    capwatch("delivery", "start")
    capwatch.ingest([verified(97)])
    capwatch("delivery", "send")
    assert ["$45,000.00" in mail.get_body().get_content() for mail in mailbox.mail] == [True]


def test_nothing_is_sent_for_backfill_nor_without_settings(capwatch, mailbox, monkeypatch):
    capwatch("delivery", "start")
    capwatch("contact", "set", "GEN-A", "--email", ADDRESS)
    capwatch.ingest(found_short(), "--backfill")
    assert (capwatch("delivery", "send"), mailbox.mail) == ([], [])
    monkeypatch.delenv("CAPWATCH_SMTP_HOST")
    assert "nothing is configured" in capwatch.run("delivery", "send").err


def test_a_contact_that_is_added_later_gets_no_old_notices_and_a_removed_one_no_new(capwatch, mailbox):
    notify(capwatch, "--email", ADDRESS)
    capwatch("delivery", "send")
    capwatch("contact", "set", "GEN-A", "--name", "counsel", "--email", "counsel@example.com")
    capwatch("contact", "remove", "GEN-A")
    capwatch.ingest([verified(95)])
    capwatch("delivery", "send")
    assert mailbox.recipients == [ADDRESS, "counsel@example.com"]


def test_a_partys_name_stays_text(capwatch, mailbox, receiver):
    party = 'Zoë "A" <b>\u2028Bcc: other@example.com'
    capwatch("delivery", "start")
    capwatch("contact", "set", party, "--email", ADDRESS, "--webhook", receiver.url)
    capwatch.ingest([*found_short(), resource("200001", party)])
    capwatch("delivery", "send")
    (mail,), ((_, headers, body),) = mailbox.mail, receiver.requests
    assert (mailbox.recipients, json.loads(body)["data"]["party"]) == ([ADDRESS], party)
    assert "other@" not in str([mail.items(), headers])
    assert (mail.get_body().get_content_type(), 'Zoë "A" <b>' in mail.get_body().get_content()) == ("text/plain", True)


def test_no_secret_reaches_the_database_or_an_export(capwatch, mailbox, receiver, tmp_path):
    mailbox.refusals[ADDRESS] = f"450 Try later, {receivers.PASSWORD}"
    notify(capwatch, "--email", ADDRESS, "--webhook", receiver.url)
    assert send_after(capwatch, timedelta()) == ["failed", "delivered"]
    capwatch("export", tmp_path / "export.jsonl")
    own = capwatch("contact", "secret", "GEN-A")["secret"].removeprefix("whsec_")
    stored = b"".join(file.read_bytes() for file in [*tmp_path.glob("test.db*"), tmp_path / "export.jsonl"])
    assert b"450 Try later" in stored
    for secret in (receivers.PASSWORD, os.environ["CAPWATCH_WEBHOOK_SECRET"], own):
        assert secret.encode() not in stored


def test_only_the_monitor_keeps_contacts_and_reads_deliveries(capwatch):
    notify(capwatch)
    contact = {"id": "c", "time": "2026-01-01T00:00:00Z", "type": "contact.set", "party": "GEN-A", "by": "x"}
    with serving(capwatch.db) as site:
        assert site.client("ingest").post("/v1/events", json=contact | {"email": ADDRESS}).status_code == 403
        ok(site.monitor.post("/v1/events", json=contact | {"email": ADDRESS}))
        assert [one["email"] for one in ok(site.monitor.get("/v1/contacts"))["items"]] == [ADDRESS]
        assert [one["state"] for one in ok(site.monitor.get("/v1/deliveries"))["items"]] == ["waiting"]
        assert site.participant("GEN-B").get("/v1/contacts").status_code == 403
        assert ADDRESS not in site.participant("GEN-B").get("/v1/log").text


@pytest.mark.parametrize("length", [60, 75, 120])
def test_a_long_subject_arrives_as_it_was_written(length):
    subject = ("NOTICE " * 20)[: length - 1] + "X"
    message = OutgoingMessage(
        "id", "notice", "thread", JULY, "GEN-A", datetime.now(UTC), subject, "Title\n\n" + "a " * 99, {}
    )
    sent = as_email(message, ADDRESS, ADDRESS).as_bytes()
    assert message_from_bytes(sent, policy=SMTP)["Subject"] == subject
    assert max(map(len, sent.partition(b"\r\n\r\n")[2].splitlines())) <= 78
