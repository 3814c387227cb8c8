"""One bar on a terminal, and a few plain lines in a log."""

import io
import re

from capfirm.core.progress import progress, say, shown_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def work():
    """A grid, and a search that takes longer than was thought. Gives the shares done."""
    shares = []
    for step, later in (("Solving the grid", 100), ("Searching", 0)):
        progress().begin(step, later)
        for done in range(100):
            progress().expect(100 - done / 2)
            progress().start(1)
            progress().advance(1)
            shares.append(progress().share)
        progress().best = "41.5 €/MWh"
    return shares


def test_a_log_gets_a_few_plain_lines(capsys):
    with shown_progress():
        shares = work()
    assert shares == sorted(shares) and shares[-1] < 1
    out, err = capsys.readouterr()
    assert not out and len(err.splitlines()) == 3
    last = err.splitlines()[-1]
    assert all(fact in last for fact in ("Searching", "75 %", "41.5 €/MWh"))
    assert re.search(r"\d+ s\b", last)  # the time left


def test_a_terminal_gets_one_bar_with_messages_above_it(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with shown_progress():
        say("Loaded [2] files")
        work()
    shown = terminal.getvalue()
    assert "Loaded [2] files" in shown and "41.5 €/MWh" in shown
    assert shown.count("\x1b[?25l") == 1  # the cursor is hidden as each bar starts
