"""A client that is signed in to the suppliers' portal."""

from support.web import csrf_in


def portal_client(site, party):
    client, token = site.anonymous(), site.participant(party).token["token"]
    entered = client.post(
        "/sign-in", data={"csrf": csrf_in(client.get("/sign-in")), "token": token, "after": "/ledger"}
    )
    assert entered.headers["location"] == "/portal"
    client.csrf = csrf_in(client.get("/portal/offers"))
    return client
