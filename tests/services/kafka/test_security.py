"""SASL and TLS on the real broker."""

import pytest
from sqlalchemy import make_url

from support.workers import running_service

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]


@pytest.fixture
def stack(shared_stack):
    """No test here stops the broker."""
    return shared_stack


@pytest.fixture
def secured(stack, postgres_db, tmp_path):
    """The test itself uses the broker's open listener."""
    url = make_url(postgres_db)
    url = url.set(password=url.password or "unused-database-password").render_as_string(hide_password=False)
    with running_service(stack("up", "kafka")["CAPWATCH_KAFKA"], url, tmp_path) as service:
        yield service


def listener(stack, name):
    return "--kafka", f"127.0.0.1:{(stack.folder / f'{name}.port').read_text()}"


def environment(stack, **settings):
    return {f"CAPWATCH_KAFKA_{name}": value.format(folder=stack.folder) for name, value in settings.items()}


LOGIN = {"USERNAME": "capwatch", "PASSWORD_FILE": "{folder}/password"}
TRUST = {"CA_FILE": "{folder}/certificate.pem"}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sasl", LOGIN),
        ("sasl-tls", LOGIN | TRUST | {"SASL_MECHANISM": "SCRAM-SHA-512"}),
        ("tls", TRUST | {"CERT_FILE": "{folder}/certificate.pem", "KEY_FILE": "{folder}/key.pem"}),
    ],
)
def test_the_whole_path_works_and_no_secret_is_logged(stack, secured, events, monkeypatch, name, settings):
    for variable, value in environment(stack, **settings).items():
        monkeypatch.setenv(variable, value)
    secured.capwatch("publish", secured.capwatch.file(events), *secured.where, *listener(stack, name))
    worker = secured.start(*listener(stack, name), **environment(stack, **settings))
    secured.assert_as_clean_run(events)
    assert worker.stop() == 0
    assert (stack.folder / "password").read_text() not in worker.output.read_text()
    assert f":{secured.store.url.password}@" not in worker.output.read_text()


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("sasl", {}, "Invalid username or password"),
        ("sasl-tls", {"SECURITY_PROTOCOL": "SASL_SSL"}, "certificate verify failed"),
    ],
)
def test_a_wrong_password_or_an_untrusted_broker_is_a_plain_error(stack, secured, name, settings, cause):
    given = environment(stack, USERNAME="capwatch", PASSWORD="not-the-password", **settings)
    worker = secured.start(*listener(stack, name), **given)
    assert worker.exit_code() == 1
    output = worker.output.read_text()
    assert cause in output
    assert "not-the-password" not in output
    assert "Traceback" not in output
