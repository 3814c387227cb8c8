"""Keys that change whenever anything they stand for does, so that nothing stale is reused."""

import ast
import hashlib
from functools import cache

import numpy as np
from pydantic import BaseModel

from capfirm.core.folders import PACKAGE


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
    """The source without its comments, its layout and its docstrings, those of fields included."""
    tree = ast.parse(source)
    scopes: list[ast.Module | ast.ClassDef | ast.FunctionDef] = [tree]
    for scope in scopes:
        scope.body = [
            node
            for node in scope.body
            if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
        ]
        scopes += [node for node in scope.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return ast.unparse(tree)
