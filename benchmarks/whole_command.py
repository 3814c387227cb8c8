"""Times capfirm's commands from start to exit, alone or side by side with another checkout.

python -m benchmarks.whole_command [bid] [reunion] [kutch] [hybrid] [paper] [days] [--beside FOLDER]

The checkouts take turns, so that a busy machine slows both. Each runs its own examples and its own
`init`, on this Python unless it has a `.venv`. The figures are medians over the repeats.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import duckdb
import psutil

from benchmarks.sites import SHARED_DATA
from capfirm.core.tables import aligned
from tests.plant import measurements, write_study

THIS_CHECKOUT = Path(__file__).resolve().parents[1]
SAMPLING_S = 0.5  # Reading the processes' memory takes CPU time from them, so it is not done often.
REUNION = (
    "--latitude -21.33 --longitude 55.48 --timezone Indian/Reunion "
    "--capacity-kw 1000 --pv-capacity-kw 49.14"
)
KUTCH = (
    "--from-weather --tender seci-solar-storage-2025 --latitude 23.542 --longitude 68.542 "
    "--timezone Asia/Kolkata --capacity-kw 100000 --tilt-deg 20 --azimuth-deg 180"
)
RUN = ["run", "study.toml"]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_gb: float  # the peak of all processes together, with shared pages counted once
    bid_eur_per_mwh: float


# A scenario prepares its folder from a checkout, then yields each row's name and commands.
Rows = Iterator[tuple[str, list[list[str]]]]


def bid(checkout: Path, folder: Path) -> Rows:
    text = _copy_example(checkout, folder, "bid")
    yield "the example bid", [RUN]
    yield "the same study, unchanged", [RUN]
    changed, count = re.subn(r"(?m)^interest_rate = \S+", "interest_rate = 0.065", text)
    assert count == 1 and changed != text
    (folder / "study.toml").write_text(changed, encoding="utf-8")
    yield "the same, with a new interest rate", [RUN]


def reunion(checkout: Path, folder: Path) -> Rows:
    names = ("Prod_ENERPOS_Sunzil.txt", "era5_radiation.nc", "era5_temperature.nc")
    files = [str(SHARED_DATA / "reunion" / name) for name in names]
    yield "init and run on Réunion", [["init", *files, *REUNION.split()], RUN]


def kutch(checkout: Path, folder: Path) -> Rows:
    file = str(SHARED_DATA / "kutch" / "input_ts_Indian_site_good_solar.csv")
    yield "init and run on Kutch under SECI", [["init", file, *KUTCH.split()], RUN]


def hybrid(checkout: Path, folder: Path) -> Rows:
    text = _copy_example(checkout, folder, "hybrid")
    yield "the example hybrid", [RUN]
    shutil.rmtree(folder / "warehouse")
    given = re.sub(r"(?s)\[bid\].*?\n\n", "[bid]\nsearch = false\n\n", text)
    given = given.replace('soc_initial = "auto"', "soc_initial = 0.45")
    given = given.replace('wear_cost_eur_per_mwh = "auto"', "")
    (folder / "study.toml").write_text(given, encoding="utf-8")
    yield "the same, with one given plant", [RUN]


def paper(checkout: Path, folder: Path) -> Rows:
    _copy_example(checkout, folder, "paper")
    yield "the example paper", [RUN]


def days(checkout: Path, folder: Path) -> Rows:
    sections = {
        "bid": {"search": True},
        "dispatch": {"planners": ["stochastic"], "wear_cost_eur_per_mwh": "auto"},
        "forecast": {"scenarios": 20},
    }
    for count in (150, 1500):
        shutil.rmtree(folder / "warehouse", ignore_errors=True)
        write_study(folder, measurements(days=count), **sections)
        yield f"a made-up plant's bid on {count:,} days", [RUN]


def warm_up(checkout: Path, folder: Path) -> Rows:
    """The first run of a checkout compiles the solver and builds the empty warehouse."""
    write_study(folder)
    yield "warming up", [RUN]


def _copy_example(checkout: Path, folder: Path, name: str) -> str:
    examples = checkout / "capfirm" / "examples"
    shutil.copytree(examples / "data", folder / "data")
    return Path(shutil.copy(examples / f"{name}.toml", folder / "study.toml")).read_text("utf-8")


def measure(checkout: Path, scenario: Callable[[Path, Path], Rows]) -> Iterator[tuple[str, Cost]]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, commands in scenario(checkout, folder):
            began, cpu_before = time.perf_counter(), _cpu_of_children()
            peak = max(_peak_memory(checkout, folder, arguments) for arguments in commands)
            spent = time.perf_counter() - began, _cpu_of_children() - cpu_before, peak / 1e9
            with duckdb.connect(folder / "warehouse" / "capfirm.duckdb", read_only=True) as found:
                query = "SELECT break_even_eur_per_mwh FROM marts.bid WHERE is_recommended"
                [(price,)] = found.execute(query).fetchall()
            yield name, Cost(*spent, price)


def _peak_memory(checkout: Path, folder: Path, arguments: list[str]) -> int:
    """Run a command of `checkout` in `folder`, and return the most bytes that it held."""
    own_python = checkout / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    command = [own_python if own_python.exists() else sys.executable, "-m", "capfirm", *arguments]
    environment, peak = os.environ | {"PYTHONPATH": str(checkout)}, 0
    with (folder / "log").open("w+", encoding="utf-8") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        with psutil.Popen(command, cwd=folder, env=environment, **streams) as process:
            code = None
            while code is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_full_info().pss for member in family))
                with suppress(psutil.TimeoutExpired):
                    code = process.wait(SAMPLING_S)
        if code:
            log.seek(0)
            raise subprocess.SubprocessError(f"{checkout}: {log.read()}")
    return peak


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def main() -> None:
    scenarios = {each.__name__: each for each in (bid, reunion, kutch, hybrid, paper, days)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["bid", "reunion", "kutch"])
    parser.add_argument("--beside", type=lambda text: Path(text).resolve(), metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(scenarios):
        parser.error(f"There is no scenario {', '.join(unknown)}.")
    checkouts = [THIS_CHECKOUT, *filter(None, [arguments.beside])]
    for checkout in checkouts:
        list(measure(checkout, warm_up))

    costs: dict[str, dict[Path, list[Cost]]] = defaultdict(lambda: defaultdict(list))
    for scenario in arguments.scenarios * arguments.repeats:
        for checkout in checkouts:
            for name, cost in measure(checkout, scenarios[scenario]):
                print(f"{checkout.name}, {name}: {cost.wall_s:.1f} s", file=sys.stderr)
                costs[name][checkout].append(cost)
    rows = []
    for name, by_checkout in costs.items():
        medians = [Cost(*map(median, zip(*each, strict=True))) for each in by_checkout.values()]
        for checkout, cost in zip(checkouts, medians, strict=True):
            figures = (*cost, cost.wall_s / medians[0].wall_s)
            rows.append((name, checkout.name, *(round(figure, 2) for figure in figures)))
    header = ["commands", "checkout", "wall s", "CPU s", "GB", "€/MWh", "time ÷ this checkout's"]
    print(aligned(header, rows))


if __name__ == "__main__":
    main()
