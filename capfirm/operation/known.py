"""Stages what was known at some time, from as many of the input files as can be used."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from copy import copy
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Literal

from capfirm.core.errors import CapfirmError, InputError, explained
from capfirm.core.progress import say
from capfirm.preparation import loading
from capfirm.preparation.preparing import prepare
from capfirm.reading import find_files
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import upgraded_copy
from capfirm.warehouse.runs import Run

MAX_FILES_LEFT_OUT = 5

SourceName = Literal["pv", "weather"]

# From best to worst: the sources that are read again, whether weather is used, and the warning.
_ATTEMPTS: tuple[tuple[tuple[SourceName, ...], bool, str], ...] = (
    (("weather", "pv"), True, ""),
    (("weather",), True, "The PV files were left out, in favour of what was last loaded"),
    (("pv",), True, "The weather files were left out, in favour of any loaded earlier"),
    ((), True, "The files were left out, in favour of what was last loaded"),
    (("pv",), False, "The weather files were left out"),
)


@contextmanager
def scratch_run(study: Study, warehouse: Path) -> Iterator[Run]:
    """A run on a private copy of the warehouse. It needs no lock, and is never published."""
    with (
        tempfile.TemporaryDirectory(prefix="capfirm-") as folder,
        closing(upgraded_copy(warehouse, Path(folder, "copy.duckdb"), Path(folder, "spill"))) as db,
    ):
        yield Run(study, "nominate", warehouse, db)


def stage_known(run: Run, day: date, until: datetime) -> tuple[bool, list[str]]:
    """Returns whether any history could be staged, and a warning for each input left out.

    `run` must be on a scratch copy of the warehouse: PV after `until` is deleted from it.
    """
    problems: list[str] = []
    left_out: set[Path] = set()
    first_error = ""
    for sources, with_weather, warning in _ATTEMPTS:
        while True:
            try:
                with _all_or_nothing(run.database):
                    load = partial(_load, until, sources, with_weather, left_out)
                    prepare(run, load=load, through=day, review=None)
            except Exception as error:  # Whatever went wrong, a plan is still due.
                said = explained(error)
                culprit = _new_file_at_fault(run, error, left_out)
                if culprit is None or len(left_out) == MAX_FILES_LEFT_OUT:
                    first_error = first_error or said
                    break
                left_out.add(culprit)
                problems.append(f"{culprit.name} was left out: {said}")
            else:
                return True, problems + ([f"{warning}: {first_error}"] if warning else [])
    return False, [*problems, f"No PV from before the deadline can be used: {first_error}"]


def has_pv(study: Study) -> bool:
    """False for a study that only checks invoices."""
    return study.pv is not None


def stage_pv(run: Run) -> None:
    """Stage all the PV. The weather is kept up to date where it can be, but is not needed."""
    weather_error = None
    for sources, with_weather, _ in (attempt for attempt in _ATTEMPTS if "pv" in attempt[0]):
        try:
            with _all_or_nothing(run.database):
                prepare(run, load=partial(_load, None, sources, with_weather, set()))
            break
        except CapfirmError as error:
            if not with_weather or run.study.weather is None or _is_modelled(run.study):
                raise
            weather_error = weather_error or error
            run.expectations.clear()
    if weather_error:
        say(f"Warning: the weather files were left out, as settling needs none: {weather_error}")


def _is_modelled(study: Study) -> bool:
    return any(section.from_weather for section in study.generators.values())


def _load(
    until: datetime | None,
    sources: tuple[SourceName, ...],
    with_weather: bool,
    left_out: set[Path],
    run: Run,
) -> None:
    study, database = run.study, run.database
    for name in sources:
        loader = copy(run)
        if left_out.intersection(files := _files(study, name)):
            kept = [str(path) for path in files if path not in left_out]
            loader.study = study.changed({f"{name}.path": kept})
        loading.load_source(loader, name)
    if not with_weather or study.weather is None:
        database.execute("DELETE FROM raw.files WHERE study = ? AND source = 'weather'", study.name)
    if until is None:
        return
    database.execute(
        "DELETE FROM raw.readings WHERE quantity = 'pv_kw' AND interval_end > ?", until
    )
    if not database.value(
        "SELECT count(value) FROM raw.readings JOIN raw.files USING (file_key) "
        "WHERE study = ? AND source = 'pv'",
        study.name,
    ):
        raise InputError("the files hold none.")


def _files(study: Study, name: str) -> list[Path]:
    source = getattr(study, name)
    if source is None or source.path is None:
        return []
    return [path.resolve() for path in find_files(source, study.folder)]


def _new_file_at_fault(run: Run, error: Exception, left_out: set[Path]) -> Path | None:
    """A file that the error is about, and that can be left out without losing loaded data."""
    rows = run.database.rows("SELECT path FROM raw.files WHERE study = ?", run.study.name)
    new = set(error.files if isinstance(error, CapfirmError) else ()) - {Path(p) for (p,) in rows}
    for name in ("weather", "pv"):
        with suppress(InputError):
            files = set(_files(run.study, name)) - left_out
            if len(files) > 1 and files & new:
                return max(files & new)
    return None


@contextmanager
def _all_or_nothing(database: Database) -> Iterator[None]:
    database.execute("BEGIN")
    try:
        yield
    except BaseException:
        database.execute("ROLLBACK")
        raise
    database.execute("COMMIT")
