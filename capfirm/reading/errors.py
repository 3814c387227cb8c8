"""Refusals that a caller can act on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from capfirm.core.errors import InputError

WARNING = "Warning: "  # `capfirm check` shows a reader's note that starts so as a warning


class FileError(InputError):
    """A refusal of a file. With a `key`, that key of the study would say how to read it."""

    key: str | None = None  # such as "pv.date_order"
    choices: tuple[str, ...] = ()

    def resolved_by(self, key: str, choices: Iterable[str] = ()) -> Self:
        self.key, self.choices = key, tuple(choices)
        return self


class NoRowsError(InputError):
    """A file without data, as a portal exports for a day on which the plant was offline."""


def no_rows(path: Path) -> NoRowsError:
    return NoRowsError(f"{path} has no rows of data. Export it again.")


@contextmanager
def read_as(kind: str, path: Path, *failures: type[Exception]) -> Iterator[None]:
    """Report a library's `failures` as bad input."""
    try:
        yield
    except failures as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{path} cannot be read as {kind} ({reason}). Export it again.") from None
