"""Changes the warehouse all at once or not at all.

DuckDB admits one writer or several readers, never both. So a writer works on a draft copy and
renames it over the published file: readers are never blocked and never see half a run, and a
crash costs only the draft.
"""

import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from capfirm.core.atomic import in_use, put_in_place
from capfirm.core.errors import CapfirmError
from capfirm.core.progress import say
from capfirm.core.system import may_be_in_use
from capfirm.warehouse import models
from capfirm.warehouse.database import CATALOG, Database, literal
from capfirm.warehouse.reader import beside, holds_data, upgraded_copy

# The file is rewritten when its free space exceeds both of these.
MAX_FREE_SHARE = 0.3
MAX_FREE_BYTES = 24_000_000  # A small study frees 16 MB in each run, and reuses them in the next.


@contextmanager
def writing(warehouse: str | Path) -> Iterator[Database]:
    """A draft of the warehouse, published if the block ends without an error. Writers queue."""
    path = Path(warehouse).resolve()
    holds_data(path)
    try:
        if is_busy(path):
            say(f"Waiting for another run that is writing to {path}")
        with FileLock(beside(path, "lock")), _fresh_folder(beside(path, "draft")) as folder:
            draft = folder / "draft.duckdb"
            with closing(upgraded_copy(path, draft, folder / "spill")) as database:
                yield database
                database.execute("CHECKPOINT")
                finished = _compacted(database, draft)
            _publish(finished, path)
    except (OSError, duckdb.IOException, duckdb.FatalException) as error:
        if isinstance(error, OSError) and may_be_in_use(error):
            raise in_use(Path(error.filename or path)) from error
        raise CapfirmError(
            f"Cannot write {path}: {str(error).splitlines()[0]}\nWhat was published is intact. "
            "Check the free space and your access to that folder, then run again."
        ) from error


def is_busy(warehouse: Path, patience_s: float = 0) -> bool:
    """Whether another run holds the writer's lock, and keeps it for `patience_s`."""
    with suppress(Timeout), FileLock(beside(warehouse, "lock"), timeout=patience_s):
        return False
    return True


@contextmanager
def _fresh_folder(folder: Path) -> Iterator[Path]:
    shutil.rmtree(folder, ignore_errors=True)  # a killed run's
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _compacted(database: Database, draft: Path) -> Path:
    """The draft itself, or a rewritten copy if deletions have left it mostly empty."""
    [(free, total)] = database.rows(
        "SELECT free_blocks * block_size, total_blocks * block_size "
        "FROM pragma_database_size() WHERE database_name = ?",
        CATALOG,
    )
    if free <= max(MAX_FREE_SHARE * total, MAX_FREE_BYTES):
        return draft
    compact = draft.with_name("compact.duckdb")
    database.execute(f"ATTACH {literal(compact)} AS compact")
    database.execute(f"COPY FROM DATABASE {CATALOG} TO compact; DETACH compact")
    with closing(Database(compact, writable=True, spill=draft.with_name("spill"))) as copy:
        models.describe(copy)  # The copy loses the comments on the columns of views.
        copy.execute("CHECKPOINT")
    return compact


def _publish(draft: Path, path: Path) -> None:
    log = beside(path, "wal")
    if log.exists():
        # It must not be replayed onto the new edition, but may hold an analyst's own changes.
        kept = beside(path, f"wal-{time.strftime('%Y%m%dT%H%M%S')}")
        log.replace(kept)
        say(
            f"A DuckDB prompt wrote to {path.name}; its log is now {kept.name}. Open the "
            "warehouse read-only, and keep your own tables in another database."
        )
    put_in_place(draft, path)
