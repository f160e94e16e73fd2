import json
import webbrowser
from contextlib import suppress
from ipaddress import ip_address
from threading import Thread

import click

from capwatch.services.access.tokens import create_token, issue_pass, revoke_token
from capwatch.services.cli.global_options import setting, shared_options
from capwatch.services.cli.options import open_store, operator
from capwatch.services.record.evaluator import evaluate


def _url(address: str, port: int) -> str:
    host = ip_address(address)
    if host.is_unspecified:
        host = ip_address("::1" if host.version == 6 else "127.0.0.1")
    return f"http://[{host}]:{port}" if host.version == 6 else f"http://{host}:{port}"


def _announce(url: str, link: str | None) -> None:
    if setting("json"):
        click.echo(json.dumps({"url": url, "sign_in": link}))
    elif link:
        click.echo(f"The console, signed in (this link works for 30 minutes):\n\n    {link}\n")
    else:
        click.echo(f"The console is at {url}/ and the API at {url}/v1. Both need a token: see `capwatch token`.")


@click.command("serve")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes any free port.")
@click.option("--open", "open_", is_flag=True, help="Open the console in a browser, signed in until the server stops.")
@click.option("--strict-tokens", is_flag=True, help="Take rule amendments only from a monitor's token.")
@shared_options
def command(host: str, port: int, open_: bool, strict_tokens: bool) -> None:
    """Serve the HTTP API and the web console."""
    from capwatch.services.web.server import Server, create_app, listen

    with listen(host, port) as listener, open_store(reads_only=True) as store:
        address, port = listener.getsockname()[:2]
        if not ip_address(address).is_loopback:
            click.echo("Tokens and offers travel in the clear: put a TLS proxy in front of this address.", err=True)
        # Without stored projections, every request would evaluate the whole log in memory.
        evaluate(store, decide=False, wait=False)
        app, url, me = create_app(store, strict=strict_tokens), _url(address, port), operator()
        own = create_token(store, "monitor", me.removeprefix("cli:"), me).id if open_ else None
        link = own and f"{url}/sign-in?code={issue_pass(store, 'link', own)}"
        server = Server(app, lambda: own and revoke_token(store, own, me))
        _announce(url, link)
        if link:
            Thread(target=webbrowser.open, args=[link], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run([listener])
