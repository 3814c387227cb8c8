"""What can be refused from the study file alone, before anything is started."""

import numpy as np

from capfirm.dispatch.feasibility import explain_infeasibility
from capfirm.dispatch.problem import Rules
from capfirm.dispatch.simulate import check_solver
from capfirm.errors import InputError
from capfirm.settings.study import Study
from capfirm.settings.tender import MINUTES_A_DAY


def ordinary_rules(study: Study) -> Rules:
    """The tender on a day of 24 hours. What it allows does not depend on the price."""
    minute = np.arange(0, MINUTES_A_DAY, study.tender.period_minutes)
    return Rules.of(study.tender, study.grid.prices_eur_per_mwh[0], minute)


def refuse_impossible(study: Study) -> None:
    """Raise `InputError` if the solver is not there, or a battery cannot meet the tender."""
    check_solver(study.dispatch.solver)
    ratios, least = study.grid.battery_ratios, study.tender.min_storage_kwh_per_kw
    if why := explain_infeasibility(ordinary_rules(study), study.battery, min(ratios)):
        raise InputError(f"{study.path}: {why}")
    if max(ratios) < least:
        raise InputError(
            f"{study.path}: tender.min_storage_kwh_per_kw is {least:g}, above every one of "
            "grid.battery_ratios. Add a ratio that the tender admits."
        )
