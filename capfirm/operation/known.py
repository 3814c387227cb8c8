"""Stages the inputs as they were known at a given time, and leaves out files that are faulty."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from copy import copy
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from capfirm.core.errors import CapfirmError, InputError, explained
from capfirm.core.progress import say
from capfirm.operation.terms import LABELS
from capfirm.preparation import loading
from capfirm.preparation.preparing import prepare
from capfirm.preparation.staging import stage_days
from capfirm.reading import find_files
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database
from capfirm.warehouse.reader import beside, upgraded_copy
from capfirm.warehouse.runs import Run

MAX_FILES_LEFT_OUT = 5


class _Attempt(NamedTuple):
    """One way to stage the inputs when some of their files may be faulty."""

    not_reloaded: tuple[str, ...] = ()  # sources that keep what was last loaded from them
    unused: tuple[str, ...] = ()  # sources that are not used at all

    def __str__(self) -> str:
        sources = self.not_reloaded + self.unused
        names = " and ".join(LABELS["pv"] if name == "pv" else name for name in sources)
        instead = ", in favour of any loaded earlier" if self.not_reloaded else ""
        return f"{names} files were left out{instead}"


def _attempts(study: Study) -> list[_Attempt]:
    """From best to worst. The first reads every file again."""
    outputs = tuple(name for name, section in study.generators.items() if not section.from_weather)
    others = tuple(name for name in study.sources if name not in study.generators)
    is_modelled = len(outputs) < len(study.generators)
    optional = tuple(name for name in others if not (name == "weather" and is_modelled))
    groups = [(), *((name,) for name in outputs + others), outputs, others, outputs + others]
    attempts = [_Attempt(not_reloaded=group) for group in groups]
    attempts += [_Attempt(unused=group) for group in (*((name,) for name in optional), optional)]
    return list(dict.fromkeys(attempts))


@contextmanager
def scratch_run(study: Study, warehouse: Path) -> Iterator[Run]:
    """A run on a private copy of the warehouse. It needs no lock, and is never published."""
    with (
        tempfile.TemporaryDirectory(prefix="capfirm-") as folder,
        closing(upgraded_copy(warehouse, Path(folder, "copy.duckdb"), Path(folder, "spill"))) as db,
    ):
        yield Run(study, "nominate", warehouse, db)


@contextmanager
def staged_alone(run: Run, source: str, first: date, last: date) -> Iterator[Run]:
    """A run on an empty warehouse, in which one of the study's sources is staged on these days."""
    study = run.study if source == "market" else run.study.model_copy(update={"market": None})
    with scratch_run(study, beside(run.warehouse, "none")) as scratch:
        loading.load_source(scratch, source)
        stage_days(scratch, first, last)
        run.input_hashes |= scratch.input_hashes
        yield scratch


def stage_known(run: Run, day: date, until: datetime) -> tuple[bool, list[str]]:
    """Stage the history through `day`. Returns whether that worked, and what was left out.

    `run` must be on a scratch copy of the warehouse: output after `until` is deleted from it.
    """
    problems: list[str] = []
    left_out: set[Path] = set()
    first_error = ""
    for attempt in _attempts(run.study):
        while True:
            try:
                with _all_or_nothing(run.database):
                    load = partial(_load, until, attempt, left_out)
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
                return True, problems + ([f"The {attempt}: {first_error}"] if first_error else [])
    labels = " and ".join(LABELS[name] for name in run.study.generators)
    return False, [*problems, f"No earlier day of {labels} can be used: {first_error}"]


def stage_output(run: Run) -> None:
    """Stage all the measured output. The other inputs are loaded too, unless they are faulty."""
    study, errors = run.study, []
    for attempt in _attempts(study):
        if study.generators.keys() & attempt.not_reloaded:
            continue
        staging = copy(run)
        if "market" in attempt.unused:
            staging.study = study.model_copy(update={"market": None})
        try:
            with _all_or_nothing(run.database):
                prepare(staging, load=partial(_load, None, attempt, set()))
        except CapfirmError as error:
            errors.append(error)
            run.expectations.clear()
        else:
            if errors:
                say(f"Warning: the {attempt}: {errors[0]}")
            return
    raise errors[-1]


def _load(until: datetime | None, attempt: _Attempt, left_out: set[Path], run: Run) -> None:
    study, database = run.study, run.database
    used = {name: source for name, source in study.sources.items() if name not in attempt.unused}
    database.execute(
        "DELETE FROM raw.files WHERE study = ? AND NOT list_contains(?, source)",
        study.name,
        list(used),
    )
    for name, source in used.items():
        if name in attempt.not_reloaded:
            continue
        if left_out.intersection(files := _files(study, name)):
            kept = tuple(str(path) for path in files if path not in left_out)
            loading.load_files(run, name, source.model_copy(update={"path": kept}))
        else:
            loading.load_source(run, name)
    if until is None:
        return
    for name in study.generators:
        database.execute(
            "DELETE FROM raw.readings WHERE quantity = ? AND interval_end > ?", f"{name}_kw", until
        )
        if not database.value(
            "SELECT count(value) FROM raw.readings JOIN raw.files USING (file_key) "
            "WHERE study = ? AND source = ?",
            study.name,
            name,
        ):
            raise InputError(f"the files of [{name}] have no reading from before the deadline.")


def _files(study: Study, name: str) -> list[Path]:
    source = study.sources[name]
    if source.path is None:
        return []
    return [path.resolve() for path in find_files(source, study.folder, name)]


def _new_file_at_fault(run: Run, error: Exception, left_out: set[Path]) -> Path | None:
    """A file that the error is about, and that can be left out without losing loaded data."""
    rows = run.database.rows("SELECT path FROM raw.files WHERE study = ?", run.study.name)
    new = set(error.files if isinstance(error, CapfirmError) else ()) - {Path(p) for (p,) in rows}
    for name in run.study.sources:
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
