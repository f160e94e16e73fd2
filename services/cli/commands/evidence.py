import click

from capwatch.services.cli.options import ID, current_view, query_options
from capwatch.services.cli.output import show
from capwatch.services.queries.evidence import evidence, evidence_bytes
from capwatch.tariff.wording import counted

_WRITTEN = """\
Wrote {file}, with the explanation and {held}. It may hold other parties' offers and terms.
To reproduce the finding, ingest the file into an empty database and run `capwatch explain {finding}`."""


@click.command("evidence")
@click.argument("finding", type=ID)
@click.option("--out", "-o", metavar="FILE", help="Where to write; - is standard output. [default: FINDING.json]")
@query_options
def command(finding: str, out: str | None) -> None:
    """Write one file for a dispute: a finding's explanation, and the events that reproduce it."""
    with current_view() as view:
        head, facts = evidence(view, finding)
    path = out or f"{head['finding']}.json"
    with click.open_file(path, "wb") as file:
        file.writelines(evidence_bytes(head, facts))
    if path != "-":
        written = {"file": path, "events": len(facts)} | {name: head[name] for name in ("finding", "amount")}
        show(written, lambda _: _WRITTEN.format(**written, held=counted(len(facts), "event")))
