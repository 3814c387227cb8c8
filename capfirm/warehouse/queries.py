"""Runs the user's SQL, read-only.

A read-only database still lets a query write other files, by a COPY inside a WITH or by functions
that log or profile. DuckDB cannot forbid that and still read files, so the query is vetted first.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from capfirm.core.errors import InputError
from capfirm.warehouse.database import syntax_nodes
from capfirm.warehouse.reader import reading

if TYPE_CHECKING:
    import polars as pl

# EXPLAIN, perhaps with ANALYZE, perhaps with options in brackets. A query in brackets is no option.
_EXPLAIN = re.compile(
    r"\s*EXPLAIN\b(\s*ANALY[SZ]E\b)?(\s*\(\s*(FORMAT|ANALY[SZ]E)\b[\w\s,']*\))?", re.IGNORECASE
)
_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
_READING_TABLE_FUNCTIONS = re.compile(
    r"(read|parquet|duckdb|pragma|test)_\w+|range|generate_series|unnest|repeat(_row)?|glob"
    r"|sniff_csv|json_(each|tree)|summary|histogram(_values)?|query_table"
    r"|icu_calendar_names|pg_timezone_names"
)


@contextmanager
def answering(sql: str, warehouse: str | Path) -> Iterator[duckdb.DuckDBPyRelation]:
    """The result of `sql`. Times are in UTC."""
    with reading(warehouse) as database:
        connection = database.connection
        try:
            connection.execute("SET lock_configuration = true")
            # EXPLAIN ANALYZE runs its statement, so that statement must only read.
            explained = _EXPLAIN.match(_comments_blanked(sql))
            with duckdb.connect() as parser:  # The warehouse's own gives DuckDB 1.0's trees.
                _refuse_writing(parser, sql[explained.end() :] if explained else sql)
            if _kinds(connection, sql) == [duckdb.StatementType.MULTI]:
                sql = _as_subquery(sql)  # which only a PIVOT can be
            result = connection.sql(sql)
            if len(set(result.columns)) < len(result.columns):
                # A frame or a JSON object needs distinct names, which a subquery gives.
                result = connection.sql(_as_subquery(sql))
            yield result
        except duckdb.Error as error:
            raise InputError(
                f'{error}\n`capfirm sql "SHOW TABLES FROM marts"` lists the marts.'
            ) from None


def as_frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Polars has no interval, so one becomes a duration, with DuckDB's months of 30 days."""
    import polars as pl
    import pyarrow as pa

    def durations(value: Any) -> Any:
        if isinstance(value, pa.MonthDayNano):
            return timedelta(30 * value.months + value.days, 0, value.nanoseconds // 1000)
        if isinstance(value, tuple):  # an entry of a map
            value = {"key": value[0], "value": value[1]}
        if isinstance(value, dict):
            return {key: durations(item) for key, item in value.items()}
        return list(map(durations, value)) if isinstance(value, list) else value

    table = result.to_arrow_table()
    for position, field in enumerate(table.schema):
        if str(pa.month_day_nano_interval()) in str(field.type):
            kind = pa.duration("us") if pa.types.is_interval(field.type) else None
            values = pa.array(durations(table[position].to_pylist()), kind)
            table = table.set_column(position, field.name, values)
    try:
        return pl.DataFrame(table)
    except pl.exceptions.ComputeError as error:
        raise InputError(f"A frame cannot hold a column: {error}\nCast it to VARCHAR.") from None


def _refuse_writing(parser: duckdb.DuckDBPyConnection, sql: str) -> None:
    kinds = _kinds(parser, sql)
    if kinds == [duckdb.StatementType.MULTI]:
        _refuse_in_pivot(parser, sql)
        return
    nodes = syntax_nodes(parser, sql)
    if kinds != [duckdb.StatementType.SELECT] or nodes[-1]["error"]:
        raise _read_only("give one SELECT, DESCRIBE or SUMMARIZE")
    for node in nodes:
        kind = str(node.get("type"))
        if kind.endswith("_NODE") and kind not in _READING_NODES:
            raise _read_only("a WITH may hold only queries")
        if str(node.get("function_name")).lower() == "json_serialize_plan":
            raise _read_only("json_serialize_plan() can prepare any statement")
        if kind == "TABLE_FUNCTION":
            name = node["function"]["function_name"].lower()
            match name, node["function"].get("arguments"):
                case "query", [{"expression": {"literal": {"text": inner}}}]:
                    _refuse_writing(parser, inner)
                case "query", _:
                    raise _read_only("give query() its text as one string")
                case _ if not _READING_TABLE_FUNCTIONS.fullmatch(name):
                    raise _read_only(f"{name}() is not known to only read")


def _refuse_in_pivot(parser: duckdb.DuckDBPyConnection, sql: str) -> None:
    """DuckDB shows no parse of a PIVOT without IN, so its text must name no way to write."""
    functions = parser.execute(
        "SELECT function_name FROM duckdb_functions() WHERE function_type LIKE 'table%'"
    ).fetchall()
    words = {name for (name,) in functions if not _READING_TABLE_FUNCTIONS.fullmatch(name)}
    pattern = rf"\b({'|'.join(map(re.escape, words))}|json_serialize_plan|copy)\b|\bu&"
    if found := re.search(pattern, sql, re.IGNORECASE | re.ASCII):
        raise _read_only(f"a PIVOT that has the word {found[0]!r} must list its values with IN")


def _kinds(parser: duckdb.DuckDBPyConnection, sql: str) -> list[duckdb.StatementType]:
    return [statement.type for statement in parser.extract_statements(sql)]


def _read_only(rule: str) -> InputError:
    return InputError(
        f"The warehouse is read-only here: {rule}. "
        "To save a result, use --format csv or `capfirm export`."
    )


def _as_subquery(sql: str) -> str:
    end = len(_comments_blanked(sql).rstrip("; \t\r\n"))
    return f"FROM ({sql[:end]})"


def _comments_blanked(sql: str) -> str:
    """The same text, with a space for each character of a comment."""
    text, parts = sql.encode(), []  # The positions of tokens count bytes.
    for (start, kind), (end, _) in pairwise([(0, None), *duckdb.tokenize(sql), (None, None)]):
        token = text[start:end].decode()
        parts.append(" " * len(token) if kind == duckdb.token_type.comment else token)
    return "".join(parts)
