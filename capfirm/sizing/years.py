"""Stores what turns the simulated days into years: the seasons' sun, draws and what-ifs."""

import numpy as np
import polars as pl

from capfirm.core.solar import plane_of_array, sun_at
from capfirm.settings.site import Site
from capfirm.simulation.days import Day
from capfirm.sizing.bootstrap import resample
from capfirm.sizing.drivers import store_what_ifs
from capfirm.warehouse import models
from capfirm.warehouse.runs import Run


def weigh_days(run: Run, days: list[Day]) -> None:
    """Call it once the study's own row of `results.assumptions` is there."""
    study, database = run.study, run.database
    database.replace("results.clear_sky", study.name, _clear_sky(study.site))
    dates = pl.Series([day.date for day in days])
    copies = resample(dates.to_list(), study.forecast.seed)
    draw, index = np.nonzero(copies)
    drawn = pl.DataFrame(
        {"draw": draw + 1, "day": dates.gather(index), "copies": copies[draw, index]}
    )
    database.replace("results.resamples", study.name, drawn)
    store_what_ifs(database, study)
    models.refresh_rows(database, "intermediate.season_weights", "study = $1", study.name)
    database.replace("intermediate.resampled_years", study.name)  # those of the last run


def _clear_sky(site: Site) -> pl.DataFrame:
    hours = np.arange("2020-01-01T00:30", "2021-01-01", 60, dtype="M8[m]")
    sun = sun_at(hours, site)
    w_m2 = plane_of_array(sun.clear_sky_w_m2, hours, sun.elevation_deg, sun.azimuth_deg, site)
    kwh_m2 = np.nansum(w_m2.reshape(-1, 24), axis=1) / 1000
    return pl.DataFrame({"day_of_year": np.arange(1, 367), "clear_sky_kwh_m2": kwh_m2})
