"""Turn the `path` of a study into a list of files."""

import glob
from pathlib import Path

from capfirm.core.errors import InputError
from capfirm.reading import limits
from capfirm.settings.base import suggestion
from capfirm.settings.inputs import Source, Weather, listed

_TABLES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".json", ".jsonl", ".ndjson", ".epw"}
_TABLES |= {".parquet", ".pq", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".nc", ".nc4"}
_NOTICES = {"readme", "license", "licence"}


def find_files(source: Source, folder: Path, section: str = "pv") -> list[Path]:
    """The files of `source.path`, sorted. A relative path starts from `folder`."""
    key = "weather.path" if isinstance(source, Weather) else f"{section}.path"
    return expand(listed(source.path), folder, key)


def expand(patterns: tuple[str, ...], folder: Path, key: str) -> list[Path]:
    """The files that `patterns` name, sorted. `key` is what an error calls the setting."""
    found: set[Path] = set()
    for pattern in patterns:
        try:
            found.update(_matches(pattern, folder, key))
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{key}: cannot look for {pattern!r}: {error}.") from None
    if not found:
        raise InputError(f"{key} names no file. Give a file, a folder or a glob.")
    limits.require(len(found), limits.FILES, "files", key, "Merge them, or narrow the glob.")
    return sorted(found)


def _matches(pattern: str, folder: Path, key: str) -> list[Path]:
    if "://" in pattern:
        raise InputError(f"{key}: {pattern!r} is an address. Download the file and give its path.")
    for spelling in dict.fromkeys([pattern, pattern.replace("\\", "/")]):
        wanted = Path(spelling).expanduser()
        path = folder / wanted
        if path.is_file():
            return [path]
        if path.is_dir():
            return _tables_in(path, key)
        # Path.glob takes no absolute pattern; root_dir keeps brackets in `folder` literal.
        names = glob.glob(str(wanted), root_dir=folder, recursive=True)  # noqa: PTH207
        files = [folder / name for name in names if _visible(folder / name)]
        if files:
            return files
    neighbours = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(
        f"{key}: there is no file at {path}.{suggestion(path.name, neighbours)} "
        "A relative path starts from the study file's folder."
    )


def _tables_in(folder: Path, key: str) -> list[Path]:
    files = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _TABLES
        and path.stem.lower() not in _NOTICES
        and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
        and _visible(path)
    ]
    if not files:
        raise InputError(
            f"{key}: the folder {folder} holds no CSV, Parquet, Excel, JSON or NetCDF file. "
            "For other extensions give a glob, such as 'logs/*.log'."
        )
    return files


def _visible(path: Path) -> bool:
    """A regular file that is neither hidden nor an office program's lock."""
    return not path.name.startswith((".", "~$")) and path.is_file()
