"""Sends a message by email. A notice has its PDF attached."""

import smtplib
from contextlib import closing, suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from hashlib import sha256

from capwatch.services.delivery.message import PATIENCE_SECONDS, NotDelivered, OutgoingMessage, Unreachable
from capwatch.services.delivery.settings import Smtp

_PERMANENT = 500
_LONGEST_LINE = 998
# Not every server takes 8-bit text.
_POLICY = SMTP.clone(cte_type="7bit")


def as_email(message: OutgoingMessage, sender: str, address: str) -> EmailMessage:
    """The email. Its Message-ID is the same each time, so a mail client drops a second copy."""
    email = EmailMessage(_POLICY)
    email["From"], email["To"], email["Subject"] = sender, address, message.subject
    email["Date"] = format_datetime(message.time)
    email["Message-ID"] = f"<{sha256(message.id.encode()).hexdigest()[:32]}@{sender.partition('@')[2]}>"
    email["Auto-Submitted"] = "auto-generated"
    email.set_content(message.text)
    if message.about == "notice":
        from capwatch.services.output.letter import notice_file_name, notice_pdf  # Slow to import.

        pdf = notice_pdf(message.id, message.text)
        email.add_attachment(pdf, "application", "pdf", filename=notice_file_name(message.id))
    # The parts are encoded by now. A subject that is folded at its start would arrive with a space before it.
    email.policy = _POLICY.clone(max_line_length=_LONGEST_LINE)
    return email


def _connect(smtp: Smtp) -> smtplib.SMTP:
    ours = smtp.sender.partition("@")[2]
    if smtp.security == "tls":
        return smtplib.SMTP_SSL(smtp.host, smtp.port, ours, timeout=PATIENCE_SECONDS, context=smtp.tls)
    return smtplib.SMTP(smtp.host, smtp.port, ours, PATIENCE_SECONDS)


def _answered(code: int, words: bytes | str) -> str:
    return f"the mail server answered {code} {words.decode(errors='replace') if isinstance(words, bytes) else words}"


def send_email(smtp: Smtp, message: OutgoingMessage, address: str) -> None:
    """Sends a message, and raises `NotDelivered` unless the mail server takes it."""
    email = as_email(message, smtp.sender, address)
    try:
        with closing(_connect(smtp)) as server:
            if smtp.security == "starttls":
                server.starttls(context=smtp.tls)
            if smtp.username and smtp.password:
                server.login(smtp.username, smtp.password)
            server.send_message(email, smtp.sender, [address])
            # The server has the message, however the goodbye goes.
            with suppress(OSError):
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        code, words = error.recipients[address]
        raise NotDelivered(_answered(code, words), final=code >= _PERMANENT) from None
    except smtplib.SMTPAuthenticationError as error:
        # Its own words are left out, in case they repeat what we sent.
        raise Unreachable(f"the mail server refused our user name or password ({error.smtp_code})") from None
    except smtplib.SMTPResponseException as error:
        raise NotDelivered(_answered(error.smtp_code, error.smtp_error)) from None
    except (OSError, UnicodeError) as error:
        raise Unreachable(f"the mail server cannot be used: {error}") from None
