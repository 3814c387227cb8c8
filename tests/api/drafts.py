"""Helpers to draft a study from files, and to read the files back as that study says."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from capfirm import reading
from capfirm.api.init import DEFAULT_TENDER
from capfirm.api.init.draft import draft_study
from capfirm.api.init.interview import Interview
from capfirm.settings.load import load_study
from capfirm.settings.study import Study


def site(latitude, longitude, timezone, capacity_kw):
    keys = ("latitude", "longitude", "timezone", "capacity_kw")
    values = (latitude, longitude, timezone, capacity_kw)
    return {f"site.{key}": value for key, value in zip(keys, values, strict=True)}


CORSICA = site(42, 9, "Europe/Paris", 8)


@dataclass
class Draft:
    study: Study
    folder: Path

    def files(self, section):
        study, source = self.study, self.study.sources[section]
        paths = reading.find_files(source, self.folder)
        return reading.read(paths, source, study.site, None, section, study.currency)

    def rows(self, section, quantity):
        frame = pl.concat([file.frame for file in self.files(section)])
        return frame.filter(quantity=quantity).sort("interval_start")


def draft(folder, output, *others, keys=CORSICA, tender=DEFAULT_TENDER):
    """As `capfirm init OUTPUT OTHERS`, or with `output=None` as with `--from-weather`."""
    out = folder / "study.toml"
    draft_study(output, others, out, Interview(keys), True, tender)
    return Draft(load_study(out), folder)
