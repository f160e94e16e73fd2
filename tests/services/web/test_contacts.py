"""The monitor keeps contacts in the console."""

import pytest

from support.market import below_floor, rip

SIGNING_KEY = "k" * 40


@pytest.fixture
def send(site, capwatch):
    capwatch.ingest([rip()])
    console = site.console()

    def post(path, **fields):
        given = {"csrf": console.csrf, "party": "RIP-A", "name": "main"} | fields
        return console.post(f"/contacts{path}", data=given, follow_redirects=True)

    post.console = console
    return post


def test_a_contact_is_added_changed_and_removed_in_the_monitors_name(send, capwatch):
    assert "a@example.com" in send("", email="a@example.com", reminders="on").text
    send("/change", email="", webhook="https://hooks.example.com/in")
    changed = {"party": "RIP-A", "name": "main", "email": None, "webhook": "https://hooks.example.com/in"}
    assert capwatch("contact", "list") == [changed | {"reminders": False}]
    assert "No contacts." in send("/remove").text
    assert send("/change", email="a@example.com").status_code == 404
    assert [one["by"] for one in capwatch("log", "--type", "contact.set")] == ["desk"] * 3


@pytest.mark.parametrize(
    ("fields", "status", "said"),
    [
        ({"party": "rip-a"}, 422, "did you mean &#39;RIP-A&#39;"),
        ({"name": "main"}, 409, "change that one"),
        ({"email": ""}, 422, "needs an email address or a webhook"),
        ({"email": "b@example.com, c@example.com"}, 422, "one plain email address"),
        ({"webhook": "https://hooks.example.com/in?key=hunter2"}, 422, "without a user, a password, a query"),
        ({"webhook": "https://me:hunter2@hooks.example.com", "party": "nobody"}, 422, "No fact names the party"),
    ],
)
def test_a_bad_contact_is_refused_and_a_secret_in_it_is_not_repeated(send, capwatch, fields, status, said):
    send("", email="a@example.com")
    before = capwatch("log")
    page = send("", **{"name": "second", "email": "b@example.com"} | fields)
    assert (page.status_code, said in page.text, "hunter2" in page.text) == (status, True, False)
    assert capwatch("log") == before


def test_a_webhooks_secret_is_renewed_but_is_on_no_page_and_not_in_the_log(send, capwatch, monkeypatch):
    monkeypatch.setenv("CAPWATCH_WEBHOOK_HOSTS", "hooks.example.com")
    monkeypatch.setenv("CAPWATCH_WEBHOOK_SECRET", SIGNING_KEY)
    pages, secrets = [], []
    for path, more in (("", {}), ("/change", {"reminders": "on"}), ("/change", {"new_secret": "on"})):
        pages.append(send(path, webhook="https://hooks.example.com/in", **more).text)
        secrets.append(capwatch("contact", "secret", "RIP-A")["secret"].removeprefix("whsec_"))
    pages += [send.console.get(path).text for path in ("/contacts?format=csv", "/log?format=csv")]
    assert secrets[0] == secrets[1] != secrets[2]
    assert not any(secret in page for secret in (SIGNING_KEY, *secrets) for page in pages)


def test_a_notice_without_a_contact_shows_once_delivery_is_on(send, capwatch):
    assert "Delivery is on" in send("/delivery/on").text
    capwatch.ingest(below_floor())
    assert "no contact</span>" in send.console.get("/deliveries").text
    assert 'href="/contacts?month=2025-07&amp;party=RIP-A#add"' in send.console.get("/close?month=2025-07").text
    send("", email="a@example.com")
    assert "waiting</span>" in send.console.get("/deliveries").text
    assert send("/delivery/on").status_code == 409
