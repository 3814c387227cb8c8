"""Progress goes to stderr, so that stdout holds only results."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress


_recording: ContextVar[list[str]] = ContextVar("recording")


def say(message: str) -> None:
    """Tell the user about the data or the results. A skipped stage says it again."""
    _recording.get([]).append(message)
    status(message)


def status(message: str) -> None:
    """Tell the user what this very run is doing."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def recorded_messages() -> Iterator[list[str]]:
    """What `say` is given inside the block."""
    token = _recording.set([])
    try:
        yield _recording.get()
    finally:
        _recording.reset(token)


class Progress:
    """How far a run is, shown nowhere. Work is in days to solve; what is left of it is a guess."""

    def __init__(self) -> None:
        self.step = self.best = ""
        self.share = 0.0  # never falls
        self._done = self._left = self._later = 0.0
        self._began = time.monotonic()

    def begin(self, step: str, later: float = 0) -> None:
        """`later` is the work of the steps after this one."""
        self.step, self._left, self._later = step, 0, later
        self._show()

    def expect(self, work: float) -> None:
        """What is left of this step."""
        self._left = work

    def start(self, work: float) -> None:
        """Part of that, which begins now."""
        self._left = max(self._left, work)
        if not self._done:
            self._began = time.monotonic()

    def advance(self, work: float) -> None:
        self._done, self._left = self._done + work, max(self._left - work, 0)
        self.share = max(self.share, self._done / (self._done + self._left + self._later))
        self._show()

    @property
    def status(self) -> str:
        parts = [f"best bid {self.best}"] if self.best else []
        if self._done and (work := self._left + self._later):
            seconds = (time.monotonic() - self._began) * work / self._done
            left = f"{seconds / 60:.0f} min" if seconds > 100 else f"{max(seconds, 1):.0f} s"
            parts.append(f"about {left} left")
        return ", ".join(parts)

    def _show(self) -> None:
        pass


class _Lines(Progress):
    """For a log: a line for each quarter of the work."""

    _quarters = 0

    def _show(self) -> None:
        if self._quarters < (quarters := min(int(4 * self.share), 3)):
            self._quarters = quarters
            status(", ".join(filter(None, [f"{self.step}: {100 * self.share:.0f} %", self.status])))


class _Bar(Progress):
    def __init__(self, bar: "rich.progress.Progress") -> None:
        super().__init__()
        self._bar, self._task = bar, bar.add_task("", total=1, status="")

    def _show(self) -> None:
        self._bar.update(
            self._task, description=self.step, completed=self.share, status=self.status
        )


_current: ContextVar[Progress] = ContextVar("progress")


def progress() -> Progress:
    """That of the enclosing `shown_progress`, if there is one."""
    return _current.get(None) or Progress()


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """One bar on a terminal, above which `say` prints; otherwise a few plain lines."""
    with _display() as shown:
        token = _current.set(shown)
        try:
            yield shown
        finally:
            _current.reset(token)


@contextmanager
def _display() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as parts
    from rich.console import Console

    with parts.Progress(
        parts.SpinnerColumn(),
        parts.TextColumn("{task.description}", markup=False),
        parts.BarColumn(bar_width=20),
        parts.TaskProgressColumn(),
        parts.TextColumn("{task.fields[status]}", markup=False),
        console=Console(stderr=True, soft_wrap=True),
        redirect_stdout=False,
        refresh_per_second=4,
        transient=True,
    ) as bar:
        yield _Bar(bar)
