"""How the solver is compiled, and how its machine code is kept between runs."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from filelock import FileLock
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no reference counts, and it never raises.
_jit: Any = partial(njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
_LONGEST_WAIT_S = 300


def compiled(function: Function) -> Function:
    """A step of the solver. Only other compiled code can call it."""
    return cast(Function, _jit(no_cpython_wrapper=True, fastmath={"contract"})(function))


def inlined(function: Function) -> Function:
    """A step that is merged into its callers."""
    return cast(Function, _jit(no_cpython_wrapper=True, forceinline=True)(function))


def inlined_early(function: Function) -> Function:
    """A step that only calls large ones. It is compiled as part of its caller, not by itself.

    numba optimises a function anew together with all that it calls, so each level costs seconds.
    """
    return cast(Function, _jit(inline="always")(function))


def cached(function: Function, signature: tuple[Any, ...]) -> Function:
    """An entry point, compiled now unless it is stored beside the source or in the user's cache."""
    try:
        dispatcher = _jit(cache=True, nogil=True)(function)
    except RuntimeError:  # neither can be written: compile in each process
        return cast(Function, _jit(signature, nogil=True)(function))
    with _turn(Path(dispatcher.stats.cache_path)), suppress(OSError):  # a full disk stores nothing
        try:
            dispatcher.compile(signature)
        except (EOFError, UnpicklingError):  # a stored file was cut short
            dispatcher.recompile()  # discards the stored code
            dispatcher.compile(signature)
    return cast(Function, dispatcher)


def _turn(folder: Path) -> ExitStack:
    """One process compiles while the others wait, and they then load what it stored."""
    held = ExitStack()
    with suppress(OSError, NotImplementedError):  # without a lock, compile anyway
        held.enter_context(FileLock(folder / "compiling.lock", timeout=_LONGEST_WAIT_S))
    return held


def source_digest() -> int:
    """A hash of this package's files. numba itself checks only the file of the entry point."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return int.from_bytes(sha256(b"".join(path.read_bytes() for path in sources)).digest()[:7])
