"""Limits on a study file. Each is far above real use, and keeps the reading of any file quick."""

import re
from pathlib import Path
from typing import Any

from capfirm.core.errors import InputError

FILE_BYTES = 1_000_000
DEPTH = 10  # of lists and tables within each other
KEYS = 5_000
VALUES = 50_000
LIST_ITEMS = 10_000
TEXT_CHARACTERS = 5_000
WORD_CHARACTERS = 200  # of a number, or of a key without quotes

_LONG_WORD = re.compile(rf"(?<!\w)\w{{{WORD_CHARACTERS + 1}}}")
_DEEP_KEY = re.compile(rf"(?:\.[^.=,\n]*+){{{DEPTH}}}")
_DEPTH_RULE = f"lists and tables may be nested {DEPTH} deep. Look for a missing or extra bracket"


def check_syntax(path: Path, skeleton: str) -> None:
    """Refuse what would overwhelm the TOML parser. `skeleton` has no strings or comments."""

    def refuse(position: int, rule: str) -> InputError:
        line = skeleton.count("\n", 0, position) + 1
        return InputError(f"{path}, line {line}: {rule}.")

    if found := _LONG_WORD.search(skeleton):
        raise refuse(found.start(), f"a key or number may have {WORD_CHARACTERS} characters")
    if found := _DEEP_KEY.search(skeleton):
        raise refuse(found.start(), f"a key may have {DEPTH} parts. Look for a missing comma")
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", skeleton):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEPTH:
            raise refuse(bracket.start(), _DEPTH_RULE)


def check_contents(path: Path, keys: dict[str, Any]) -> None:
    """Refuse a parsed study that holds too much to validate."""

    def require(count: int, limit: int, what: str, where: str) -> None:
        if count > limit:
            raise InputError(
                f"{path}: {where:.80} has {count:,} {what}, and the limit is {limit:,}. Shorten it."
            )

    key_count, value_count = 0, 0
    waiting: list[tuple[str, Any]] = [("", keys)]
    while waiting:
        name, value = waiting.pop()
        value_count += 1
        if isinstance(value, dict):
            key_count += len(value)
            require(max(map(len, value), default=0), TEXT_CHARACTERS, "characters", "a key")
            waiting += [(f"{name:.80}.{key}".lstrip("."), item) for key, item in value.items()]
        elif isinstance(value, list):
            require(len(value), LIST_ITEMS, "items", name)
            waiting += [(name, item) for item in value]
        elif isinstance(value, str):
            require(len(value), TEXT_CHARACTERS, "characters", name)
    require(key_count, KEYS, "keys", "the study")
    require(value_count, VALUES, "values", "the study")
