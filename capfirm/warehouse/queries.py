"""Runs the user's SQL, read-only."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from capfirm.errors import InputError
from capfirm.warehouse.reader import reading

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


@contextmanager
def answering(sql: str, warehouse: str | Path) -> Iterator[duckdb.DuckDBPyRelation]:
    """The result of `sql`. Times are in UTC."""
    with reading(warehouse) as database:
        try:
            kinds = [statement.type for statement in database.connection.extract_statements(sql)]
            if kinds == [duckdb.StatementType.MULTI]:
                # A PIVOT, but perhaps inside a COPY. As a subquery it can only read.
                sql = f"FROM ({sql.rstrip().removesuffix(';')}\n)"
            elif len(kinds) != 1 or kinds[0] not in _READING:
                raise InputError(
                    "The warehouse is read-only here: give one SELECT, DESCRIBE or SUMMARIZE. "
                    "To save a result, use --format csv or `capfirm export`."
                )
            yield database.connection.sql(sql)
        except duckdb.Error as error:
            raise InputError(
                f'{error}\n`capfirm sql "SHOW TABLES FROM marts"` lists the marts.'
            ) from None
