import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from capwatch.projections.engine.failures import OUTAGES
from capwatch.services.store.database import Store
from support import services
from support.command import Capwatch

settings.register_profile("capwatch", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("capwatch")


def pytest_configure(config):
    """The first process names the folders that all of the run's processes share, and clears them at the end."""
    if hasattr(config, "workerinput"):
        config.shared_folder = Path(config.workerinput["shared_folder"])
        return
    config.shared_folder = folder = Path(tempfile.mkdtemp(prefix="capwatch-tests-"))
    folder.chmod(0o755)  # PostgreSQL runs as another user when the tests run as root.

    def clear():
        if (folder / "stack").exists():
            services.Stack(folder / "stack")("down")
        shutil.rmtree(folder)

    config.add_cleanup(clear)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["shared_folder"] = str(node.config.shared_folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    folders = [Path(__file__).parent / "services" / name for name in ("access", "delivery", "http", "portal", "web")]
    for item in items:
        if item.path.parent in folders:
            item.add_marker("server")


def pytest_sessionfinish(session):
    if hasattr(session.config, "workerinput"):
        return
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and os.environ.get("CI"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True, scope="session")
def faults_are_raised():
    """In production a rule's exception becomes a finding, which would let it pass unseen in a test."""
    OUTAGES.add(Exception)


@pytest.fixture(autouse=True, scope="session")
def tables_are_whole():
    """pytest-xdist passes its terminal's width on, and tables would be fitted to it."""
    os.environ.pop("COLUMNS", None)
    os.unsetenv("COLUMNS")  # readline sets it where os.environ does not see it, but a subprocess does.


@pytest.fixture
def faults_are_confined():
    OUTAGES.discard(Exception)
    yield
    OUTAGES.add(Exception)


@pytest.fixture(scope="session")
def shared_stack(pytestconfig):
    """The servers that every test process uses. No test may stop them."""
    return services.Stack(pytestconfig.shared_folder / "stack")


@pytest.fixture(scope="session")
def stack():
    """Servers that a test may stop and start."""
    own = services.Stack()
    yield own
    own("down")


@pytest.fixture(scope="session")
def postgres_server(shared_stack):
    with services.postgres_server(shared_stack) as url:
        if url != os.environ.get("CAPWATCH_DB"):
            services.stop_syncing(url)
        yield url


@pytest.fixture(scope="session")
def kafka_server(shared_stack):
    with services.kafka_server(shared_stack) as servers:
        yield servers


@pytest.fixture(scope="session")
def built_demo(pytestconfig):
    """The demo's database, built once for the whole run. Tests that write take `demo_db`."""
    folder = pytestconfig.shared_folder / "demo"
    folder.mkdir(exist_ok=True)
    with services.one_process_at_a_time(folder):
        if not (folder / "built").exists():
            Capwatch(str(folder / "demo.db"), folder)("demo")
            (folder / "built").touch()
    return folder / "demo.db"


@pytest.fixture
def demo_db(built_demo, tmp_path):
    """A copy of the demo's database."""
    return str(shutil.copy(built_demo, tmp_path / "demo.db"))


@pytest.fixture
def postgres_db(postgres_server):
    with services.new_database(postgres_server) as url:
        yield url


@pytest.fixture
def sqlite_db(tmp_path):
    return str(tmp_path / "test.db")


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def db(request):
    """An empty database of each kind in turn."""
    return request.getfixturevalue(f"{request.param}_db")


@pytest.fixture
def store(db):
    with Store(db) as opened:
        yield opened


@pytest.fixture
def capwatch(sqlite_db, tmp_path):
    """The command line, on SQLite."""
    return Capwatch(sqlite_db, tmp_path)


@pytest.fixture
def on_each(db, tmp_path):
    """The command line, on each kind of database in turn."""
    return Capwatch(db, tmp_path)
