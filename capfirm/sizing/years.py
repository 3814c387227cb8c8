"""Stores what turns the simulated days into years: the seasons' sun, draws and what-ifs."""

import numpy as np
import polars as pl

from capfirm.core.solar import plane_of_array, sun_at
from capfirm.settings.site import Site
from capfirm.simulation.days import Day
from capfirm.sizing.bootstrap import resample, yield_factors
from capfirm.sizing.drivers import store_what_ifs
from capfirm.warehouse import models
from capfirm.warehouse.database import literal
from capfirm.warehouse.runs import Run

# These would be read during this run's search, before they are built again.
_OF_THE_LAST_RUN = (
    "results.low_yield_cases", "intermediate.resampled_years", "intermediate.contract_years",
)  # fmt: skip


def weigh_days(run: Run, days: list[Day]) -> None:
    """Store the days' weights and draws. It needs the study's row of `results.assumptions`."""
    study, database = run.study, run.database
    database.replace("results.clear_sky", study.name, _clear_sky(study.site))
    dates = pl.Series([day.date for day in days])
    # A supply contract judges each month by itself, so its months must not be mixed.
    copies = resample(dates.to_list(), study.forecast.seed, by_month=bool(study.tender.supply))
    draw, index = np.nonzero(copies)
    drawn = pl.DataFrame(
        {"draw": draw + 1, "day": dates.gather(index), "copies": copies[draw, index]}
    )
    database.replace("results.resamples", study.name, drawn)
    factors = yield_factors(study.economics.yield_uncertainty, study.forecast.seed)
    yields = pl.DataFrame({"yield_factor": factors}).with_row_index("draw", offset=1)
    database.replace("results.yield_draws", study.name, yields)
    store_what_ifs(database, study)
    for name in ("month_weights", "season_weights"):
        models.refresh_rows(database, f"intermediate.{name}", f"study = {literal(study.name)}")
    for table in _OF_THE_LAST_RUN:
        database.replace(table, study.name)


def _clear_sky(site: Site) -> pl.DataFrame:
    hours = np.arange("2020-01-01T00:30", "2021-01-01", 60, dtype="M8[m]")
    sun = sun_at(hours, site)
    w_m2 = plane_of_array(sun.clear_sky_w_m2, hours, sun.elevation_deg, sun.azimuth_deg, site)
    kwh_m2 = np.nansum(w_m2.reshape(-1, 24), axis=1) / 1000
    return pl.DataFrame({"day_of_year": np.arange(1, 367), "clear_sky_kwh_m2": kwh_m2})
