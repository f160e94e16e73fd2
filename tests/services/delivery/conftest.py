import pytest

from support import receivers


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    return receivers.certificate(tmp_path_factory.mktemp("tls"))


@pytest.fixture
def mailbox(certificate, monkeypatch):
    """A mail server, and the settings that name it."""
    with receivers.mail_server(certificate[1]) as box:
        settings = {"HOST": receivers.LOOPBACK, "PORT": box.port, "FROM": "monitor@example.org"}
        settings |= {"CA_FILE": certificate[0], "USERNAME": receivers.USER, "PASSWORD": receivers.PASSWORD}
        for name, value in settings.items():
            monkeypatch.setenv(f"CAPWATCH_SMTP_{name}", str(value))
        yield box


@pytest.fixture
def receiver(certificate, monkeypatch):
    """A webhook receiver, and the settings that allow it."""
    with receivers.webhook_receiver(certificate[1]) as server:
        secret = "the-operators-webhook-secret-0123456789"
        for name, value in {"HOSTS": server.host, "SECRET": secret, "CA_FILE": certificate[0]}.items():
            monkeypatch.setenv(f"CAPWATCH_WEBHOOK_{name}", value)
        yield server
