"""Builds the SQL models, in the order that parsing them gives.

`sql/<stage>/<name>.sql` holds one SELECT and becomes `<stage>.<name>`. Its opening comment
describes it, and ends with its key, which every mart has, and how it is stored:

    -- key: study, day             unique and never null
    -- materialized: table         rebuilt for one study at a time; needs a `study` column
    -- materialized: incremental   extended with each new solve; needs a `solve_id` column

Without the last it is a view. Column descriptions come from `sql/glossary`. No filter
reaches into a recursive query, so such a model marks with `true /* wanted */` where the rows to
build are chosen.
"""

import hashlib
import tomllib
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from itertools import takewhile
from pathlib import Path

import duckdb

from capfirm.core.errors import CapfirmError
from capfirm.core.folders import HOME
from capfirm.warehouse.database import CATALOG, Database, literal, syntax_nodes

SQL_FOLDER = HOME / "sql"
STAGES = ("staging", "intermediate", "marts")


@dataclass(frozen=True)
class Model:
    name: str
    sql: str
    description: str
    key: str
    materialized: str
    reads: frozenset[str]

    @property
    def kind(self) -> str:
        return "VIEW" if self.materialized == "view" else "TABLE"


def sql_files(folder: str, pattern: str = "*.sql") -> list[Path]:
    files = sorted((SQL_FOLDER / folder).glob(pattern))
    if not files:
        raise CapfirmError(f"This installation lacks {SQL_FOLDER / folder}. Install it again.")
    return files


@cache
def models_hash() -> str:
    """Changes whenever a model or a description does."""
    files = [path for stage in STAGES for path in sql_files(stage)]
    files += sql_files("glossary", "*.toml")
    texts = [(path.name, path.read_text(encoding="utf-8")) for path in files]
    return hashlib.sha256(repr(texts).encode()).hexdigest()


@cache
def glossary() -> dict[str, str]:
    entries: dict[str, str] = {}
    for path in sql_files("glossary", "*.toml"):
        more = tomllib.loads(path.read_text(encoding="utf-8"))
        if twice := entries.keys() & more.keys():
            raise ValueError(f"{path.name} describes {sorted(twice)} a second time")
        entries |= more
    return entries


@cache
def models() -> tuple[Model, ...]:
    """All models, each after those it reads."""
    with duckdb.connect() as parser:
        found = [_parse(path, parser) for stage in STAGES for path in sql_files(stage)]
    by_name = {model.name: model for model in found}
    graph = {model.name: sorted(model.reads & by_name.keys()) for model in found}
    return tuple(by_name[name] for name in TopologicalSorter(graph).static_order())


def are_current(database: Database) -> bool:
    return database.value("SELECT models_hash FROM meta.models") == models_hash()


def rebuild(database: Database) -> None:
    """Drop the models that the file was built with, and build today's for every study."""
    built = database.rows(
        "SELECT model, if(table_type = 'VIEW', 'VIEW', 'TABLE') FROM meta.models "
        "JOIN information_schema.tables ON model = table_schema || '.' || table_name"
    )
    for name, kind in built:
        database.execute(f"DROP {kind} {name}")
    for stage in STAGES:
        database.execute(f"CREATE SCHEMA IF NOT EXISTS {stage}")
    for model in models():
        database.execute(f"CREATE {model.kind} {model.name} AS\n{model.sql}")
    database.execute("DELETE FROM meta.models")
    values = ", ".join(f"('{model.name}', '{models_hash()}')" for model in models())
    database.execute(f"INSERT INTO meta.models VALUES {values}")
    describe(database)


def describe(database: Database) -> None:
    """Store the descriptions of the models and their columns as comments."""
    statements = [
        f"COMMENT ON {model.kind} {model.name} IS {literal(model.description)}"
        for model in models()
    ]
    columns = database.rows(
        "SELECT model, column_name FROM duckdb_columns() "
        f"JOIN meta.models ON model = schema_name || '.' || table_name "
        f"WHERE database_name = '{CATALOG}'"
    )
    statements += [
        f'COMMENT ON COLUMN {name}."{column}" IS {literal(glossary()[column])}'
        for name, column in columns
        if column in glossary()
    ]
    database.execute(";".join(statements))


def refresh(database: Database, study: str, *changed: str) -> None:
    """Bring up to date the stored models that read the tables `changed`, however indirectly."""
    stale = set(changed)
    for model in models():
        if model.reads & stale:
            stale.add(model.name)
            if model.materialized == "table":
                refresh_rows(database, model.name, f"study = {literal(study)}")


def refresh_rows(database: Database, name: str, condition: str) -> None:
    """Build again the rows of the stored model `name` that meet `condition`.

    Write its values with `literal`. DuckDB plans a query with parameters twice, and planning takes
    most of a model's time.
    """
    [model] = [model for model in models() if model.name == name]
    database.execute(f"DELETE FROM {name} WHERE {condition}")
    _insert(database, model, condition)


def extend(database: Database) -> None:
    """Add the new solves to the incremental models."""
    for model in models():
        if model.materialized == "incremental":
            last = database.value(f"SELECT coalesce(max(solve_id), 0) FROM {model.name}")
            _insert(database, model, f"solve_id > {last}")


def _insert(database: Database, model: Model, condition: str) -> None:
    sql = model.sql.replace("true /* wanted */", condition)
    database.execute(f"INSERT INTO {model.name} FROM (\n{sql}\n) WHERE {condition}")


def _parse(path: Path, parser: duckdb.DuckDBPyConnection) -> Model:
    sql = path.read_text(encoding="utf-8")
    comment = takewhile(lambda line: line.startswith("--"), sql.splitlines())
    text, _, stored = " ".join(line[2:].strip() for line in comment).partition(" materialized:")
    description, _, key = text.partition(" key: ")
    nodes = syntax_nodes(parser, sql)
    if nodes[-1]["error"]:
        raise ValueError(f"{path}: {nodes[-1]['error_message']}")
    tables = [node for node in nodes if node.get("type") == "BASE_TABLE" and "schema_name" in node]
    return Model(
        name=f"{path.parent.name}.{path.stem}",
        sql=sql,
        description=description.strip(),
        key=key,
        materialized=stored.strip() or "view",
        reads=frozenset("{schema_name}.{table_name}".format(**table) for table in tables),
    )
