"""What is refused before anything is sent."""

import pytest

from capwatch.events import InvalidEvent
from capwatch.services.common.errors import UserError
from capwatch.services.delivery.settings import settings_from
from support.market import event, history

SMTP = {"CAPWATCH_SMTP_HOST": "mail.example.org", "CAPWATCH_SMTP_FROM": "monitor@example.org"}
SIGN_IN = {"CAPWATCH_SMTP_USERNAME": "capwatch", "CAPWATCH_SMTP_PASSWORD": "hush"}
HOOKS = {"CAPWATCH_WEBHOOK_HOSTS": "Hooks.example.com, b.example.com:8443", "CAPWATCH_WEBHOOK_SECRET": "s" * 32}


@pytest.mark.parametrize(
    ("environment", "named"),
    [
        (SMTP | {"CAPWATCH_SMTP_FROM": ""}, "CAPWATCH_SMTP_FROM"),
        (SMTP | {"CAPWATCH_SMTP_PORT": "70000"}, "CAPWATCH_SMTP_PORT"),
        (SMTP | {"CAPWATCH_SMTP_USERNAME": "capwatch"}, "go together"),
        (SMTP | SIGN_IN | {"CAPWATCH_SMTP_SECURITY": "none"}, "in the clear"),
        (SMTP | {"CAPWATCH_SMTP_CA_FILE": "absent.pem"}, "CAPWATCH_SMTP_CA_FILE"),
        (HOOKS | {"CAPWATCH_WEBHOOK_SECRET": "short"}, "at least 32"),
        (HOOKS | {"CAPWATCH_WEBHOOK_HOSTS": "*.example.com"}, "CAPWATCH_WEBHOOK_HOSTS"),
        (HOOKS | {"CAPWATCH_WEBHOOK_HOSTS": "example.com:99999"}, "CAPWATCH_WEBHOOK_HOSTS"),
    ],
)
def test_a_wrong_setting_is_named(environment, named):
    with pytest.raises(UserError, match=named):
        settings_from(environment)


def test_a_secret_may_come_from_a_file_and_is_never_printed(tmp_path):
    (tmp_path / "password").write_text("from-a-file\n")
    settings = settings_from(SMTP | SIGN_IN | HOOKS | {"CAPWATCH_SMTP_PASSWORD_FILE": str(tmp_path / "password")})
    assert settings.secrets == ["from-a-file", "s" * 32]
    assert not any(secret in repr(settings) for secret in settings.secrets)


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://HOOKS.example.com/a", True),
        ("https://b.example.com:8443", True),
        ("https://b.example.com/", False),
        ("https://hooks.example.com:8443/", False),
        ("https://hooks.example.com.example.net/", False),
        ("https://sub.hooks.example.com/", False),
    ],
)
def test_a_host_is_allowed_exactly_and_on_its_own_port(url, allowed):
    assert settings_from(HOOKS).webhooks.allows(url) == allowed


@pytest.mark.parametrize(
    "address",
    [
        {"email": "a@example.com\r\nBcc: b@example.com"},
        {"email": "a@example.com, b@example.com"},
        {"email": "A <a@example.com>"},
        {"webhook": "http://hooks.example.com/"},
        {"webhook": "https://user:password@hooks.example.com/"},
        {"webhook": "https://hooks.example.com/?token=1"},
        {"webhook": "https://hooks.example.com/a b"},
        {"webhook": "https://hooks.example.com:99999/"},
    ],
)
def test_a_contact_has_one_plain_address(address):
    with pytest.raises(InvalidEvent, match=next(iter(address))):
        history(event("contact.set", party="GEN-A", by="monitor", **address))
