import gc
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from capfirm.flows.connection import own_server
from capfirm.warehouse.reader import upgraded_copy
from tests.plant import run_study, write_study

gc.set_threshold(200_000)  # as the command does


@pytest.fixture(scope="session", autouse=True)
def _own_prefect_home(tmp_path_factory):
    """No test sees the developer's Prefect profile."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PREFECT_API_")]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        yield


@pytest.fixture(scope="session")
def prefect_api(_own_prefect_home):
    """One Prefect API for all tests that run a flow, which saves seconds on each."""
    with own_server() as (_, url), pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", url())
        yield os.environ["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Gives the folder `name`, which the first xdist worker to ask fills with `build(folder)`."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def folder_of(name, build):
        folder, done = shared / name, shared / f"{name}.done"
        with FileLock(shared / f"{name}.lock"):
            if not done.exists():
                folder.mkdir(exist_ok=True)
                build(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def sized(built_once):
    """The study file and warehouse of the made-up plant, sized once. Copy them to change them."""
    folder = built_once("sized", lambda new: run_study(write_study(new), new / "plant.duckdb"))
    return folder / "study.toml", folder / "plant.duckdb"


@pytest.fixture
def warehouse(sized, tmp_path):
    """A copy of that warehouse. `write_study(tmp_path)` writes the same study beside it."""
    return Path(shutil.copy(sized[1], tmp_path))


@pytest.fixture(scope="module")
def _empty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    draft = upgraded_copy(folder / "none", folder / "draft.duckdb", folder / "spill")
    with closing(draft):
        yield draft


@pytest.fixture
def rolled_back(_empty):
    """An empty warehouse that a module's tests share. What each writes is taken back."""
    _empty.execute("BEGIN")
    yield _empty
    _empty.execute("ROLLBACK")
