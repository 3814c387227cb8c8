"""Mirrors a study's input files into `raw.files` and `raw.readings`, reading only what changed."""

import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import polars as pl

from capfirm import reading
from capfirm.core.fingerprint import code_fingerprint, fingerprint
from capfirm.reading import limits
from capfirm.reading.tables.opening import failures_of
from capfirm.settings.inputs import Pv, Source
from capfirm.settings.site import Site
from capfirm.warehouse.runs import Run

_MODELLED = "(modelled from the weather)"


def load(run: Run) -> int:
    """Make the study's readings those of its files as they are now. Returns the files read."""
    return load_source(run, "weather") + load_source(run, "pv")


def load_source(run: Run, name: Literal["pv", "weather"]) -> int:
    """Load one section's files. Weather comes first, as the PV may be modelled from it."""
    source = run.study.pv if name == "pv" else run.study.weather
    if source is None:
        _keep_only(run, name, [])
    elif isinstance(source, Pv) and source.from_weather:
        _model_pv(run)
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
        files = reading.read(fresh, source, study.site, memory, name)
        _store(run, name, source, [(keys[file.path], hashes[file.path], file) for file in files])
    run.database.execute_with(
        pl.DataFrame({"file_key": list(keys.values())}).with_row_index("position"),
        "UPDATE raw.files SET file_order = position FROM incoming "
        "WHERE files.file_key = incoming.file_key",
    )
    return len(fresh)


def _model_pv(run: Run) -> None:
    study = run.study
    key = fingerprint(study.name, run.input_hashes, study.weather, _reader_key(run, study.pv))
    _keep_only(run, "pv", [key])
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
    modelled = reading.FileReadings(
        path=Path(_MODELLED),
        frame=reading.model_pv(weather, study.site),
        notes=(_how_modelled(study.site),),
        memory={},
        simulated=True,
    )
    _store(run, "pv", study.pv, [(key, "", modelled)])


def _how_modelled(site: Site) -> str:
    plane = "flat panels; if they are not, set site.tilt_deg and site.azimuth_deg"
    if site.tilt_deg is not None:
        plane = f"panels at a tilt of {site.tilt_deg:g}° and an azimuth of {site.azimuth_deg:g}°"
    return f"PV output is modelled from the weather files with PVWatts, for {plane}."


def _reader_key(run: Run, source: Source) -> int:
    code = code_fingerprint("reading/**/*.py", "core/solar.py")
    return fingerprint(source.model_dump(exclude={"path"}), run.study.site, code)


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
