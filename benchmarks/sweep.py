"""Sets each bid beside a sweep of plants and wear costs, all solved on every day at its price.

python -m benchmarks.sweep [site/tender/basis ...] [--quick]

For example `liege/cerc/equity`. The study is what `capfirm init` writes, with the recommended
method. `--quick` takes the point planner and the oracle, in a fifth of the time.
"""

import argparse
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from benchmarks.sites import Sections, available, merged, write_site
from benchmarks.sizing_runs import print_header, print_row, searched
from capfirm.api.init.bid import bid_text
from capfirm.core.arrays import Floats
from capfirm.sizing.space import Space
from capfirm.sizing.trials import try_cases

TENDERS = {"cre": "cre-zni-2019", "cerc": "cerc-dsm-2024", "seci": "seci-solar-storage-2025"}
STUDIES = "liege/cre/net", "liege/cerc/equity", "reunion/cre/equity", "bangkok/seci/npv"
NEAR_STEPS = -0.2, -0.05, 0.05, 0.2  # along each axis, in units of `Space.scale`
FAR_POINTS = 8  # spread over the whole space
MOST_FAR_WEAR = 2  # times the price


def sections_of(tender: str, basis: str, is_quick: bool) -> Sections:
    sections = tomllib.loads(bid_text(TENDERS[tender], 365))
    if basis != "equity":
        del sections["finance"]
        sections = merged(sections, bid={"size_by": basis})
    quick = {"planners": ["point"], "controllers": ["oracle"]}
    return merged(sections, dispatch=quick) if is_quick else sections


def points_around(space: Space, best: Floats) -> list[Floats]:
    near = [best + step * along for along in np.diag(space.scale(best)) for step in NEAR_STEPS]
    least, most = space.bounds
    most = np.where([axis.name == "wear" for axis in space.axes], MOST_FAR_WEAR, most)
    return [*near, *qmc.scale(qmc.Sobol(len(best), seed=0).random(FAR_POINTS), least, most)]


def compare(name: str, is_quick: bool) -> None:
    site, tender, basis = name.split("/")
    with (
        tempfile.TemporaryDirectory() as folder,
        searched(write_site(site, Path(folder), **sections_of(tender, basis, is_quick))) as found,
    ):
        [space] = Space.of_bid(found.simulator.run.study, found.case)
        points = points_around(space, space.point(found.case))
        cases = list({space.buildable(point, found.price) for point in points})
        lowest = min(trial.break_even for trial in try_cases(found.simulator, cases))
    plant = found.case.plant
    sizes = f"{plant.battery_ratio:g}, {plant.duration_h:g}, {plant.pv_oversizing:g}"
    above = f"{100 * (found.price / lowest - 1):+.2f} %"
    print_row(site, tender, basis, sizes, found.price, len(cases), f"{lowest:.2f}", above)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    sweep = "Plants swept", "Their lowest price", "The bid is above it by"
    print_header("Site", "Tender", "Bid by", "Ratio, hours, PV", "Bid", *sweep)
    for name in arguments.studies:
        if available(name.partition("/")[0]):
            compare(name, arguments.quick)


if __name__ == "__main__":
    main()
