"""What `capfirm.query` answers, and what it refuses because it could write."""

from datetime import timedelta

import pytest

import capfirm
from capfirm.warehouse.writer import writing

COPY = "WITH x AS (COPY (SELECT 1) TO 'mine.csv') SELECT 1 AS a, 2 AS b"
QUOTED = COPY.replace("'", "''")
LOGGING = "enable_logging(storage := 'file', storage_path := 'logs')"
MINE = "a,b\n1,2\n"


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "w.duckdb"
    with writing(path):
        return path


@pytest.fixture
def query(empty, tmp_path, monkeypatch):
    """Afterwards the current folder must hold what it held."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text(MINE)
    yield lambda sql: capfirm.query(sql, warehouse=empty)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.csv": MINE}


@pytest.mark.parametrize(
    "sql",
    [
        COPY,
        f"FROM (SELECT (SELECT a FROM ({COPY})))",
        f"SELECT 1, 2 UNION ALL ({COPY})",
        f"EXPLAIN ANALYZE {COPY}",
        f"EXPLAIN (ANALYZE, FORMAT json) {COPY}",
        f"/* é */ EXPLAIN /* a */ ANALYZE ({COPY})",
        "EXPLAIN (ANALYZE) COPY (SELECT 1) TO 'mine.csv'",
        f"SUMMARIZE {COPY}",
        f"PIVOT ({COPY}) ON a USING sum(b)",
        f"PIVOT ({COPY}) ON a IN (1) USING sum(b)",
        f"EXPLAIN ANALYZE PIVOT ({COPY}) ON a USING sum(b)",
        "COPY (PIVOT 'mine.csv' ON a USING sum(b)) TO 'mine.csv'",
        f"FROM query('{QUOTED}')",
        f"FROM query('' || '{QUOTED}')",
        f"FROM query_table('({QUOTED})')",
        f"FROM json_execute_serialized_sql(json_serialize_sql('{QUOTED}'))",
        "SELECT json_serialize_plan('EXPORT DATABASE $$all$$')",
        f"FROM {LOGGING}",
        f"FROM system.main.{LOGGING.upper()}",
        f"PIVOT (SELECT 1 AS a FROM {LOGGING}) ON a",
        "FROM enable_profiling(format := 'json', save_location := 'profile.json')",
        "SET profiling_output = 'mine.csv'",
        "ATTACH 'other.duckdb'",
        "WITH x AS (DELETE FROM meta.runs RETURNING *) FROM x",
    ],
)
def test_no_statement_writes_a_file(query, sql):
    with pytest.raises(capfirm.InputError):
        query(sql)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT b FROM 'mine.csv'",
        "SELECT b AS copy FROM read_csv('mine.csv') WHERE 'COPY x TO y' != ''",
        "PIVOT read_csv('mine.csv') ON a USING sum(b);",
        "PIVOT read_csv('mine.csv') ON a USING sum(b); -- by é;",
        "/* é */ PIVOT read_csv('mine.csv') ON a USING sum(b) /* a */ ;; /* b */",
        "FROM query('SELECT b FROM mine.csv')",
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT 2 FROM n) SELECT max(i) FROM n",
        "SELECT count(*) FROM range(2), unnest([1]), glob('*.csv')",
        "SELECT count(*) FROM (DESCRIBE 'mine.csv')",
        "SELECT count(*) + 2 FROM query_table('marts.runs')",
    ],
)
def test_queries_that_only_read_are_answered(query, sql):
    assert query(sql).item() == 2


@pytest.mark.parametrize(
    "sql",
    [
        "EXPLAIN (FORMAT json) SELECT 1",
        "explain(analyze, format 'json') SELECT 1",
        "-- é\nEXPLAIN /* a */ ANALYZE SELECT 1; -- b",
        "EXPLAIN (SELECT 1)",
    ],
)
def test_a_query_can_be_explained_with_options_and_comments(query, sql):
    assert query(sql)["explain_key"].item().endswith("_plan")


def test_columns_of_one_name_are_told_apart_before_a_comment(query):
    assert query("SELECT 1 AS a, '; -- x' AS a; -- y").row(0) == (1, "; -- x")


def test_an_interval_is_a_duration(query):
    found = query(
        "SELECT INTERVAL 1 DAY, TIMESTAMP '2021-06-01 06:00' - TIMESTAMP '2021-06-02 07:30', "
        "NULL::INTERVAL, [INTERVAL 2 MONTH], {'lag': INTERVAL 5 MICROSECOND}"
    )
    lag = {"lag": timedelta(microseconds=5)}
    assert found.row(0) == (timedelta(1), -timedelta(hours=25.5), None, [timedelta(60)], lag)
