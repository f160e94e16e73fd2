"""The real server on a loopback port, in a thread, with a client for each token."""

import re
from contextlib import ExitStack, contextmanager
from threading import Thread

import httpx

from capwatch.services.access.tokens import create_token, issue_pass
from capwatch.services.store.database import Store
from capwatch.services.web.server import Server, create_app, listen


class Site:
    def __init__(self, store, app, url, closing):
        self.store, self.app, self.url, self._closing = store, app, url, closing
        self.monitor = self.client("monitor", holder="desk")

    def anonymous(self, **settings):
        return self._closing.enter_context(httpx.Client(base_url=self.url, trust_env=False, timeout=120, **settings))

    def client(self, role, party=None, holder=None):
        token = create_token(self.store, role, holder or party or role, "test", party)
        client = self.anonymous(headers={"Authorization": f"Bearer {token['token']}"})
        client.token = token
        return client

    def participant(self, party):
        return self.client("participant", party)

    def sign_in_link(self):
        return f"{self.url}/sign-in?code={issue_pass(self.store, 'link', self.monitor.token['id'])}"

    def console(self):
        """A client that is signed in to the console, with its forms' token."""
        client = self.anonymous()
        client.get(self.sign_in_link())
        client.csrf = csrf_in(client.get("/upload"))
        return client


def csrf_in(page):
    return re.search(r'name="csrf" value="(\w+)"', page.text)[1]


def ok(response):
    assert response.status_code == 200, response.text
    return response.json()


@contextmanager
def serving(db):
    with Store(db) as store, listen("127.0.0.1", 0) as listener, ExitStack() as closing:
        app = create_app(store)
        server = Server(app, log_config=None, access_log=False)
        thread = Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield Site(store, app, f"http://127.0.0.1:{listener.getsockname()[1]}", closing)
        finally:
            closing.close()
            server.should_exit = True
            thread.join()
