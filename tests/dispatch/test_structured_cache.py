"""Keeping machine code between runs. A small function stands in for the solver, to save time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from capfirm.dispatch.structured import compiling

PROGRAM = """
from numba import int64
from compiling import cached, source_digest
from step import step

def load(digest):
    def entry(x):
        return step(x) + 0 * digest
    return cached(entry, (int64,))

entry = load(source_digest())
print(entry(20), "loaded" if entry.stats.cache_hits else "compiled")
"""
STEP = "from compiling import compiled\n@compiled\ndef step(x):\n    return x + {}\n"


class Install:
    def __init__(self, folder):
        self.source, self.home = folder / "source", folder / "home"
        self.source.mkdir()
        shutil.copy(Path(compiling.__file__), self.source)
        (self.source / "program.py").write_text(PROGRAM)
        (self.source / "step.py").write_text(STEP.format(1))

    def make_read_only(self):
        """A file in the way stops even the administrator, whom permissions would not."""
        (self.source / "__pycache__").touch()

    def start(self):
        names = ("HOME", "XDG_CACHE_HOME")
        environment = os.environ | dict.fromkeys(names, str(self.home))
        environment.pop("NUMBA_CACHE_DIR", None)
        command = [sys.executable, "-B", self.source / "program.py"]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    def run(self):
        return self.start().communicate()[0].strip()


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.system
def test_of_two_processes_at_once_one_compiles_and_an_edited_step_is_compiled_anew(install):
    processes = [install.start(), install.start()]
    assert sorted(p.communicate()[0].strip() for p in processes) == ["21 compiled", "21 loaded"]
    (install.source / "step.py").write_text(STEP.format(2))
    assert install.run() == "22 compiled"


moves_the_home = pytest.mark.skipif(os.name == "nt", reason="Windows ignores HOME")


@pytest.mark.system
@moves_the_home
def test_a_read_only_install_keeps_its_code_in_the_users_cache_and_replaces_a_cut_file(install):
    install.make_read_only()
    assert install.run() == "21 compiled"
    (stored,) = install.home.rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:-20])
    assert [install.run(), install.run()] == ["21 compiled", "21 loaded"]


@moves_the_home
def test_with_nowhere_to_write_it_still_runs(install):
    install.make_read_only()
    install.home.touch()
    assert install.run() == "21 compiled"
