"""How the solver is compiled, and how its machine code is kept between runs."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no reference counts, and it never raises.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A step of the solver. Only other compiled code can call it."""
    return cast(
        Function, njit(no_cpython_wrapper=True, fastmath={"contract"}, **_OPTIONS)(function)
    )


def inlined(function: Function) -> Function:
    """A step that is merged into its callers."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def cached(function: Function) -> Function:
    """An entry point, stored beside the source or else in the user's cache folder."""
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither can be written: compile in each process
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def source_digest() -> int:
    """Changes with any file of this package. By itself numba watches only the entry point's."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return int.from_bytes(sha256(b"".join(path.read_bytes() for path in sources)).digest()[:7])
