"""Mirrors a study's input files into `raw.files` and `raw.readings`, reading only what changed."""

import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from capfirm import reading
from capfirm.core.fingerprint import code_fingerprint, fingerprint
from capfirm.reading import limits, modelled
from capfirm.reading.power_curves import find_curve, read_curve
from capfirm.reading.tables.opening import failures_of
from capfirm.settings.inputs import Generating, Market, Source, Wind
from capfirm.warehouse.runs import Run

_MODELLED = "(modelled from the weather)"


def load(run: Run) -> int:
    """Make the study's readings those of its files as they are now. Returns the files read."""
    stored = run.database.rows(
        "SELECT DISTINCT source FROM raw.files WHERE study = ? ORDER BY ALL", run.study.name
    )
    names = dict.fromkeys([*run.study.sources, *(name for (name,) in stored)])
    return sum(load_source(run, name) for name in names)


def load_source(run: Run, name: str) -> int:
    """Load one of `study.sources`, or forget it if the study no longer has it.

    Load the weather before any output that is modelled from it.
    """
    source = run.study.sources.get(name)
    if isinstance(source, Generating) and source.from_weather:
        _load_modelled(run, name, source)
    elif source is None or source.path is None:
        _keep_only(run, name, [])
    else:
        return load_files(run, name, source)
    return 0


def hash_files(run: Run, paths: list[Path]) -> dict[Path, str]:
    """The SHA-256 of each file, which also goes into the run's record."""
    hashes = {path.resolve(): sha256_of(path) for path in paths}
    run.input_hashes |= {str(path): sha256 for path, sha256 in hashes.items()}
    return hashes


def load_files(run: Run, name: str, source: Source) -> int:
    """Load the files of `source`, whose keys stand under `name`. Returns how many were read."""
    study = run.study
    hashes = hash_files(run, reading.find_files(source, study.folder, name))
    reader_key = _reader_key(run, source)
    keys = {
        path: fingerprint(study.name, name, str(path), sha256, reader_key)
        for path, sha256 in hashes.items()
    }
    memories = dict(
        run.database.rows(
            "SELECT file_key, reader_memory FROM raw.files "
            "WHERE study = ? AND source = ? AND reader_key = ? ORDER BY file_order",
            study.name,
            name,
            reader_key,
        )
    )
    known = [key for key in keys.values() if key in memories]
    # What the unchanged files showed, such as their date order, holds for the new ones.
    memory = json.loads(memories[known[-1]]) if known else None
    if memories.keys() != set(keys.values()) and reading.needs_whole_set(source, memory):
        known, memory = [], None
    _keep_only(run, name, known)

    kept = set(known)
    fresh = [path for path, key in keys.items() if key not in kept]
    if fresh:
        files = reading.read(fresh, source, study.site, memory, name, study.currency)
        _store(run, name, source, [(keys[file.path], hashes[file.path], file) for file in files])
    run.database.execute_with(
        pl.DataFrame({"file_key": list(keys.values())}).with_row_index("position"),
        "UPDATE raw.files SET file_order = position FROM incoming "
        "WHERE files.file_key = incoming.file_key",
    )
    return len(fresh)


def _load_modelled(run: Run, name: str, source: Generating) -> None:
    """Model a generator's output from the loaded weather, unless that is already stored."""
    study = run.study
    weather_keys = run.database.rows(
        "SELECT file_key FROM raw.files WHERE study = ? AND source = 'weather' ORDER BY file_order",
        study.name,
    )
    curve = find_curve(source.power_curve, study.folder) if isinstance(source, Wind) else None
    key = fingerprint(
        study.name, name, weather_keys, _reader_key(run, source), curve and sha256_of(curve)
    )
    _keep_only(run, name, [key])
    if run.database.value("SELECT count(*) FROM raw.files WHERE file_key = ?", key):
        return
    weather = run.database.frame(
        "SELECT quantity, interval_start, interval_end, value "
        "FROM raw.readings JOIN raw.files USING (file_key) WHERE study = ? AND source = 'weather' "
        # The last forecast of an archive is the nearest to what happened.
        "QUALIFY rank() OVER (PARTITION BY quantity, interval_start "
        "ORDER BY value IS NULL, issued_at DESC) = 1 "
        "ORDER BY quantity, interval_start, file_order",
        study.name,
    )
    if isinstance(source, Wind):
        assert curve and study.weather
        power_curve, height_m = read_curve(curve), modelled.wind_height_m(study.weather)
        frame = modelled.model_wind(weather, study.site, source, power_curve, height_m)
        note = modelled.describe_wind(source, power_curve, height_m)
    else:
        frame, note = modelled.model_pv(weather, study.site), modelled.describe_pv(study.site)
    output = reading.FileReadings(Path(_MODELLED), frame, (note,), memory={}, simulated=True)
    _store(run, name, source, [(key, "", output)])


def _reader_key(run: Run, source: Source) -> int:
    """A hash of all that the readings depend on, apart from the files themselves."""
    study = run.study
    return fingerprint(
        source.model_dump(exclude={"path", "forecast", "capture", "indexation"}),
        study.site.model_dump(exclude={"pv_oversizing", "wind_oversizing"}),
        study.currency if isinstance(source, Market) else None,
        code_fingerprint("reading/**/*.py", "core/solar.py"),
    )


def sha256_of(path: Path) -> str:
    with failures_of(path), path.open("rb") as file:
        limits.require(path.stat().st_size, limits.FILE_BYTES, "bytes", path, "Split the file.")
        return hashlib.file_digest(file, "sha256").hexdigest()


def _keep_only(run: Run, name: str, keys: list[int]) -> None:
    """Forget the source's other files."""
    stale = "study = ? AND source = ? AND file_key NOT IN (SELECT unnest(?::BIGINT[]))"
    for statement in (
        "DELETE FROM raw.readings "
        f"WHERE file_key IN (SELECT file_key FROM raw.files WHERE {stale})",
        f"DELETE FROM raw.files WHERE {stale}",
    ):
        run.database.execute(statement, run.study.name, name, keys)


def _store(
    run: Run, name: str, source: Source, files: list[tuple[int, str, reading.FileReadings]]
) -> None:
    run.database.append(
        "raw.files",
        [
            {
                "file_key": key,
                "path": str(file.path),
                "sha256": sha256,
                "reader_memory": json.dumps(file.memory),
                "is_simulated": file.simulated,
                "readings": len(file.frame),
                "notes": list(file.notes),
            }
            for key, sha256, file in files
        ],
        study=run.study.name,
        source=name,
        file_order=0,
        reader_key=_reader_key(run, source),
        repeats=source.repeats,
        loaded_at=datetime.now(UTC),
    )
    frames = [file.frame.with_columns(file_key=pl.lit(key, pl.Int64)) for key, _, file in files]
    run.database.append("raw.readings", pl.concat(frames))
