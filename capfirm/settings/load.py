"""Reads a study file and words its mistakes for the user."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from itertools import islice, starmap
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from capfirm.core.errors import InputError
from capfirm.settings import limits
from capfirm.settings.base import Section, suggestion
from capfirm.settings.study import Study

MISTAKES_SHOWN = 30
EXAMPLES_FOLDER = Path(__file__).parents[1] / "examples"
EXAMPLES = ("paper", "bid", "hybrid")
# A string or a comment. A string that is never closed matches too, so that the text is read once.
_LITERAL = (
    r'"{3}(?:\\.?|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?'
    r"|'{3}.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*"
)
# Outside those, the kinds of space that web pages leave in copied text become plain spaces.
_INVISIBLE = re.compile(rf"({_LITERAL})|[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]", re.S)


def example_path(name: str) -> Path:
    if name not in EXAMPLES:
        raise InputError(
            f"There is no example {name!r}.{suggestion(name, EXAMPLES)} "
            f"The examples are {', '.join(EXAMPLES)}."
        )
    return EXAMPLES_FOLDER / f"{name}.toml"


def load_study(path: str | Path) -> Study:
    """The validated study. Without a `name` it is called after its file."""
    path = Path(path)
    keys = {"name": path.stem} | _parse(path, _read(path))
    limits.check_contents(path, keys)
    try:
        return Study.model_validate(keys).read_from(path.absolute())
    except ValidationError as error:
        raise InputError(f"{path}: {describe_mistakes(error)}") from None


def describe_mistakes(error: ValidationError) -> str:
    """One line for each key of a study that is wrong."""
    by_key: dict[str, list[tuple[ErrorDetails, type[Section]]]] = {}
    for detail in error.errors():
        key, section = _locate(detail["loc"])
        by_key.setdefault(key, []).append((detail, section))
    lines = [
        (f"{key}: " if key else "") + " Or: ".join(dict.fromkeys(starmap(_explain, problems)))
        for key, problems in islice(by_key.items(), MISTAKES_SHOWN)
    ]
    if len(by_key) > MISTAKES_SHOWN:
        lines.append(f"and {len(by_key) - MISTAKES_SHOWN:,} more")
    return lines[0] if len(lines) == 1 else "\n  ".join([f"{len(by_key):,} mistakes", *lines])


def section_in(annotation: Any) -> type[Section] | None:
    """The section type inside an annotation such as `Weather | None`."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the study file {path}: {error.strerror}. "
            "Check the path, or write one with `capfirm init`."
        ) from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{path} is too large for a study file: the limit is {limits.FILE_BYTES:,} bytes. "
            "Give the .toml file."
        )
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    return re.sub(r"\r\n?", "\n", text)


def _parse(path: Path, text: str) -> dict[str, Any]:
    skeleton = re.sub(_LITERAL, lambda found: " " + "\n" * found[0].count("\n"), text, flags=re.S)
    limits.check_syntax(path, skeleton)
    try:
        return tomllib.loads(_INVISIBLE.sub(lambda found: found[1] or " ", text))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
        raise InputError(
            f"{path} is not valid TOML: {error}\n  {line}\n"
            "Put text in straight quotes (single ones around a Windows path), "
            "write decimals with a point, and give each key once."
        ) from None


def _locate(location: tuple[int | str, ...]) -> tuple[str, type[Section]]:
    """The dotted key of an error, without pydantic's names for union members, and its section."""
    key = ""
    section: type[Section] = Study
    inner: type[Section] | None = Study
    for part in location:
        if isinstance(part, int):
            key += f" (item {part + 1})"
        elif inner is not None:
            key, section = f"{key}.{part}", inner
            field = inner.model_fields.get(part)
            inner = section_in(field.annotation) if field else None
    return key.removeprefix("."), section


def _homes(key: str) -> Iterator[str]:
    for name, field in Study.model_fields.items():
        if (section := section_in(field.annotation)) and key in section.model_fields:
            yield f"[{name}]"


def _explain(detail: ErrorDetails, section: type[Section]) -> str:
    kind, given = detail["type"], detail["input"]
    key = str(detail["loc"][-1]) if detail["loc"] else ""
    if kind == "extra_forbidden":
        if homes := " or ".join(_homes(key)):
            return f"this key belongs under {homes}. Move it there."
        longer = [name for name in section.model_fields if name.startswith(key.lower())]
        hint = f" Did you mean {longer[0]!r}?" if longer else suggestion(key, section.model_fields)
        return "unknown key." + (hint or f" The keys here are {', '.join(section.model_fields)}.")
    if kind == "missing":
        return f"missing. Add it. {section.model_fields[key].description or ''}".strip()
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "tuple_type":
        return f"{given!r} should be a list. Put it in square brackets."
    if kind == "model_type":
        return f"{given!r} should be a table of keys."
    wanted = detail["msg"].removeprefix("Input ")
    hint = ""
    if kind == "literal_error":
        hint = suggestion(str(given), re.findall(r"'([^']*)'", detail["ctx"]["expected"]))
    elif kind in ("float_type", "int_type", "bool_type") and isinstance(given, str):
        hint = " Write it without quotes or units."
    elif kind.startswith("less_than") and 1 in detail["ctx"].values():
        hint = " It is a share: 0.05 means 5 %."
    return f"{given!r:.80} {wanted}.{hint}"
