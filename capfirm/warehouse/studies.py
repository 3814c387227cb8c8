"""Finding a study in the warehouse, dropping one, and removing what no study needs."""

from difflib import get_close_matches

from capfirm.core.errors import InputError
from capfirm.warehouse import models
from capfirm.warehouse.database import Database


def choose_study(database: Database, name: str | None) -> str:
    """`name` if it is in the warehouse; without a name, the study that was sized last."""
    rows = database.rows("SELECT study FROM marts.studies ORDER BY sized_at DESC NULLS LAST, study")
    names: list[str] = [study for (study,) in rows]
    if not names:
        raise InputError("The warehouse holds no study yet. Run one with `capfirm run`.")
    if name is None:
        return names[0]
    if name not in names:
        listed = ", ".join(map(repr, get_close_matches(name, names, n=10, cutoff=0)))
        raise InputError(f"The warehouse has no study {name!r}. It has {listed}.")
    return name


def tables_with(database: Database, column: str) -> list[str]:
    """capfirm's own stored tables that have `column`."""
    tables = {source for model in models.models() for source in (model.name, *model.reads)}
    tables |= {"meta.stages", "results.day_arrays", "results.trial_solves"}  # which no model reads
    rows = database.rows(
        "SELECT schema_name || '.' || table_name FROM duckdb_tables() "
        "JOIN duckdb_columns() USING (database_name, schema_name, table_name) "
        "WHERE column_name = ? ORDER BY ALL",
        column,
    )
    return [name for (name,) in rows if name in tables]


def drop_study(database: Database, study: str) -> None:
    for table in tables_with(database, "study"):
        database.replace(table, study)
    collect_garbage(database)


def collect_garbage(database: Database) -> None:
    """Delete the readings, solves and setups that no study refers to."""
    of_studies = set(tables_with(database, "study"))
    for key in ("file_key", "solve_id", "setup_key", "terms_key"):
        tables = set(tables_with(database, key))
        # A setup and a day's terms are needed as long as one of their solves is.
        users = tables & (of_studies | ({"results.solves"} if key != "solve_id" else set()))
        used = " UNION ".join(f"SELECT {key} FROM {table}" for table in sorted(users))
        for table in sorted(tables - users):
            database.execute(
                f"DELETE FROM {table} WHERE {key} NOT IN (FROM ({used}) WHERE {key} IS NOT NULL)"
            )
