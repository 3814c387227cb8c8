"""Skips a stage of a sizing run if nothing that it depends on has changed since it last ran.

A stage's key is a hash of the input files, the settings, capfirm's code and the libraries'
versions. Every setting counts unless it is listed here, so a new setting needs no entry.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal

from capfirm.core.fingerprint import fingerprint
from capfirm.core.folders import HOME, PACKAGE
from capfirm.core.progress import recorded_messages, say
from capfirm.preparation.loading import sha256_of
from capfirm.reading.files import expand
from capfirm.settings.inputs import listed
from capfirm.settings.study import Study
from capfirm.warehouse.database import Database
from capfirm.warehouse.runs import Run, versions

Stage = Literal["inputs", "forecasts", "sizing"]

# Loading, staging and forecasting read none of these, and of [tender] only its calendar.
SIZING_SECTIONS = ("battery", "economics", "finance", "dispatch", "grid", "bid", "operation")
SIZING_KEYS = {"site": {"pv_oversizing", "wind_oversizing"}, "market": {"capture", "indexation"}}
TENDER_CALENDAR = {"period_minutes", "nomination_deadline", "revision_times"}


class Stages:
    """The keys of a study's stages. `request` is what the sizing stage must do besides the bid."""

    def __init__(self, study: Study, request: object = None) -> None:
        self._study = study.name
        excluded: dict[str, Any] = dict.fromkeys(SIZING_SECTIONS, True) | SIZING_KEYS
        settings = study.model_dump(mode="json", exclude=excluded)
        settings["tender"] = study.tender.model_dump(mode="json", include=TENDER_CALENDAR)
        files = {path.resolve() for path in _files_in(settings, study.folder)}
        self._hashes = {str(path): sha256_of(path) for path in sorted(files)}
        forecast = settings.pop("forecast")
        inputs = fingerprint(settings, str(study.folder), self._hashes, _installation())
        self._keys: dict[Stage, int] = {
            "inputs": inputs,
            "forecasts": fingerprint(inputs, forecast),
            "sizing": fingerprint(inputs, study, request),
        }

    def unchanged(self, database: Database) -> dict[Stage, dict[str, Any]]:
        """The row of `meta.stages` of each stage that can be skipped."""
        rows = database.records("FROM meta.stages WHERE study = ?", self._study)
        return {row["stage"]: row for row in rows if row["stage_key"] == self._keys[row["stage"]]}

    def run(self, run: Run, stage: Stage, work: Callable[[], object]) -> None:
        """Do `work`. If the stage is unchanged, repeat its messages and verdicts instead."""
        if last := self.unchanged(run.database).get(stage):
            for message in json.loads(last["messages"]):
                say(message)
            run.expectations += json.loads(last["expectations"])
            run.days_reused += last["case_days"]
            run.input_hashes |= self._hashes
            return
        earlier = len(run.expectations)
        with recorded_messages() as messages:
            work()
        row = {
            "stage_key": self._keys[stage],
            "messages": json.dumps(messages),
            "expectations": json.dumps(run.expectations[earlier:]),
            "case_days": run.days_solved + run.days_reused,
        }
        run.database.execute(
            "DELETE FROM meta.stages WHERE study = ? AND stage = ?", self._study, stage
        )
        run.database.append("meta.stages", [row], study=self._study, stage=stage)


def _files_in(settings: Mapping[str, Any], folder: Path, prefix: str = "") -> Iterator[Path]:
    """The files of each key that ends in "path", and any other file that a setting names."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _files_in(value, folder, f"{prefix}{key}.")
        elif key.endswith("path") and value:
            yield from expand(listed(value), folder, prefix + key)
        elif isinstance(value, str):
            with suppress(OSError, ValueError, RuntimeError):  # Most texts are no file's name.
                if (path := folder / Path(value.replace("\\", "/")).expanduser()).is_file():
                    yield path


@cache
def _installation() -> int:
    files = [
        *PACKAGE.rglob("*.py"),
        *(HOME / "sql").rglob("*.sql"),
        *(HOME / "expectations").glob("*.json"),
    ]
    return fingerprint(versions(), *(path.read_bytes() for path in sorted(files)))
