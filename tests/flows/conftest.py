import pytest

from tests.plant import run_study, write_study


@pytest.fixture(scope="package")
def searched(tmp_path_factory):
    """The study file and warehouse of the made-up plant, with its bid searched for."""
    folder = tmp_path_factory.mktemp("searched")
    study = write_study(folder, dispatch={"planners": ["point"]}, bid={"search": True})
    run_study(study, folder / "plant.duckdb")
    return study, folder / "plant.duckdb"
