import os

import pytest

from capfirm.flows.api import scratch_server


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
    with scratch_server() as url, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", url())
        yield os.environ["PREFECT_API_URL"]
