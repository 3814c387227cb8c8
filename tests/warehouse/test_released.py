"""What was released keeps working.

`released/<format>.duckdb.xz` is a warehouse as that format's first release wrote it: the made-up
plant, sized, varied, nominated and settled. Never remake one; `freeze.py` adds the next.
"""

import json
import lzma
from hashlib import sha256
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from capfirm.settings.study import Study
from capfirm.warehouse import schema
from capfirm.warehouse.reader import reading
from tests.plant import broken_keys, run_study, table, write_study

RELEASED = sorted(Path(__file__).with_name("released").glob("*.duckdb.xz"))
MIGRATIONS = {"001": "24d71b04f77df80e", "002": "f8a06af1db8264b4", "003": "6c73dcc83175b959"}


def unpacked(release, path):
    path.write_bytes(lzma.decompress(release.read_bytes()))
    return path


@pytest.fixture(scope="module", params=RELEASED, ids=lambda path: path.name)
def opened(request, tmp_path_factory):
    """A released warehouse as DuckDB reads it, and as capfirm does, which takes seconds."""
    folder = tmp_path_factory.mktemp("released")
    path = unpacked(request.param, folder / "opened.duckdb")
    with duckdb.connect(path) as stale:
        stale.execute("UPDATE meta.models SET models_hash = 'older'")  # have today's models built
    untouched = unpacked(request.param, folder / "untouched.duckdb")
    with duckdb.connect(untouched, read_only=True) as old, reading(path) as database:
        yield old, database


def test_released_migrations_are_unchanged_and_each_has_its_warehouse():
    hashes = {}
    for folder in schema.migrations():
        text = "".join(path.read_text("utf-8") for path in sorted(folder.glob("*.sql")))
        hashes[folder.name] = sha256(text.encode()).hexdigest()[:16]
    assert hashes == MIGRATIONS
    assert [path.name.partition(".")[0] for path in RELEASED] == list(MIGRATIONS)


def test_its_marts_keep_their_rows_and_columns(opened):
    old, database = opened
    names = old.execute("SELECT model FROM meta.models WHERE model LIKE 'marts.%'").fetchall()
    marts = {name: pl.DataFrame(old.sql(f"FROM {name}").to_arrow_table()) for (name,) in names}
    days = marts["marts.sizing"]["days"].max()
    for name, before in marts.items():
        columns = ", ".join(f'"{column}"' for column in before.columns)
        after = database.frame(f"SELECT {columns} FROM {name}")
        assert (len(after), after.schema.names()) == (len(before), before.columns), name
        sums = pl.selectors.numeric().cast(pl.Float64).sum()
        if name == "marts.risk" and days < 28:  # format 1 quoted a risk that cannot be judged
            assert after["break_even_p90_eur_per_mwh"].is_null().all()
            continue
        assert_frame_equal(after.select(sums), before.select(sums), abs_tol=1e-6)
    assert broken_keys(database) == {}
    assert all(len(marts[f"marts.{name}"]) for name in ("bid", "sensitivity", "settlements"))


@pytest.mark.parametrize("opened", RELEASED[:2], indirect=True, ids=lambda path: path.name)
def test_an_older_warehouse_shows_its_pv_as_a_generator(opened):
    old, database = opened
    stored = {
        "generation": ("forecasts", "sum(pv_kw), sum(forecast_kw)"),
        "generation_scenarios": ("scenarios", "sum(pv_kw * probability)"),
        "generation_calibration": ("calibration", "sum(observed)"),
        "generation_skill": ("scores", "count(DISTINCT forecaster)"),
    }
    for mart, (source, sums) in stored.items():
        [before] = old.execute(f"SELECT {sums} FROM results.{source}").fetchall()
        sums = sums.replace("pv_kw", "output_kw")
        [after] = database.rows(f"SELECT generator, {sums} FROM marts.{mart} GROUP BY 1")
        assert after == ("pv", *map(pytest.approx, before))


def test_its_study_keys_are_still_understood(opened):
    _, database = opened
    for (settings,) in database.rows("SELECT settings FROM marts.runs"):
        keys = json.loads(settings)
        today = Study.model_validate(keys).model_dump(mode="json")
        assert _only_keys_of(keys, today) == keys


def _only_keys_of(stored, today):
    """`today` without the keys that were added after `stored` was written."""
    if not isinstance(stored, dict):
        return today
    return {key: _only_keys_of(value, today[key]) for key, value in stored.items()}


@pytest.mark.system
@pytest.mark.parametrize("release", RELEASED, ids=lambda path: path.name)
def test_another_study_can_be_run_into_it(release, tmp_path):
    released = unpacked(release, tmp_path / "released.duckdb")
    with duckdb.connect(released, read_only=True) as old:
        before = old.execute("SELECT study, count(*) FROM marts.dispatch GROUP BY 1").fetchall()
    run_study(write_study(tmp_path, name="zeta"), released)
    after = table(released, "SELECT study, count(*) FROM marts.dispatch GROUP BY 1 ORDER BY 1")
    assert after.rows() == [*before, ("zeta", 6 * 8 * 96)]
