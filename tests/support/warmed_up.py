"""Imported by the process that workers are forked from: it loads and builds what each worker otherwise would."""

from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from support.command import Capwatch
from support.offences import summer_of_offences

for name in (
    "capwatch.services.cli.commands.worker",
    "capwatch.services.kafka.worker",
    "psycopg",
    "pytest",
    "sqlalchemy.dialects.postgresql.psycopg",
    "support.paused_worker",
):
    import_module(name)

with TemporaryDirectory() as folder:
    capwatch = Capwatch(str(Path(folder, "warm.db")), Path(folder))
    capwatch.ingest(summer_of_offences())
    for subject in ("scr", "resource", "party"):
        capwatch("status", subject)
