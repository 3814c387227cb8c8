"""Keys that change whenever anything they stand for does, so that nothing stale is reused."""

import hashlib
import re
from functools import cache

import numpy as np
from pydantic import BaseModel

from capfirm.core.folders import PACKAGE

# Strings are matched whole, so that a # or a bracket inside a string is not taken for code.
_TOKEN = re.compile(
    r'(?P<line_of_text>\n *"{3}.*?"{3})|(?P<comment>#[^\n]*)'
    r"|(?P<opening>[(\[{])|(?P<closing>[)\]}])"
    r'|"{3}.*?"{3}|"(?:\\.|[^"\\])*"'
    r"|'{3}.*?'{3}|'(?:\\.|[^'\\])*'",
    re.DOTALL,
)


def fingerprint(*parts: object) -> int:
    """A 63-bit hash of arrays, settings and plain values."""
    digest = hashlib.blake2b(digest_size=8)
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        else:
            text = part.model_dump_json() if isinstance(part, BaseModel) else repr(part)
            digest.update(text.encode())
        digest.update(b"\0")
    return int.from_bytes(digest.digest()) >> 1


@cache
def code_fingerprint(*patterns: str) -> int:
    """A hash of the code in the files that match the globs, without comments and docstrings."""
    files = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    return fingerprint(*(_code(path.read_text(encoding="utf-8")) for path in files))


def _code(source: str) -> str:
    """The source without comments, docstrings and blank lines. `ast` would slow each start."""
    depth = 0

    def kept(token: re.Match[str]) -> str:
        nonlocal depth
        depth += (token.lastgroup == "opening") - (token.lastgroup == "closing")
        is_docstring = token.lastgroup == "line_of_text" and depth == 0
        return "" if is_docstring or token.lastgroup == "comment" else token[0]

    lines = _TOKEN.sub(kept, "\n" + source).splitlines()
    return "\n".join(line.rstrip() for line in lines if line.strip())
