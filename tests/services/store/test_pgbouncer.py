"""PostgreSQL behind a real PgBouncer in transaction mode."""

import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from capwatch.services.inbound.received import receive
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store, database_url
from support.command import Capwatch
from support.market import below_floor, stamped
from support.services import unavailable

pytestmark = pytest.mark.postgres

SETTINGS = """
[databases]
pooled = host={url.host} port={url.port} dbname={url.database} user={url.username} {password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
log_connections = 0
log_disconnections = 0
"""


@pytest.fixture
def pooled_db(postgres_db):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        unavailable("pgbouncer is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, url = free.getsockname()[1], database_url(postgres_db)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        password = f"password={url.password}" if url.password else ""
        settings.write_text(SETTINGS.format(url=url, port=port, password=password))
        # PgBouncer refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        with subprocess.Popen([program, settings], user=user, stderr=subprocess.PIPE, text=True) as pgbouncer:
            try:
                assert any("process up" in line for line in pgbouncer.stderr)
                yield f"postgresql://{url.username}@127.0.0.1:{port}/pooled"
            finally:
                pgbouncer.kill()


def test_writers_that_share_three_server_connections_bill_once(pooled_db, tmp_path):
    def load(_):
        with Store(pooled_db) as store:
            for fields in stamped(below_floor()):
                ingest(store, [[receive("test", b"", fields)]], "test")

    with ThreadPoolExecutor(2) as writers:
        list(writers.map(load, range(2)))
    capwatch = Capwatch(pooled_db, tmp_path)
    # 1.5 × $1.00 × 100 MW × 1,000
    assert [notice["amount"] for notice in capwatch("notices")] == ["150000.00"]
    assert capwatch("verify")["ok"]
