"""Study files of the sample sites, for benchmarks and tests.

The NREL plant ships in the package. The others cannot be redistributed, and are read from
`../shared/data` beside the checkout.
"""

import tomllib
from pathlib import Path
from typing import Any

import capfirm
from tests.plant import study_text

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EXAMPLES = Path(capfirm.__file__).parent / "examples"

Sections = dict[str, dict[str, Any]]

_SHARED_SITES: dict[str, Sections] = {
    "liege": {
        "site": {"latitude": 50.58, "longitude": 5.56, "timezone": "UTC", "capacity_kw": 466.4},
        "pv": {"path": "liege/data.csv", "power": "power_output", "unit": "kW"},
        "weather": {
            "path": "liege/data.csv",
            "irradiance": "irradiance",
            "temperature": "temperature",
        },
    },
    "reunion": {
        "site": {
            "latitude": -21.33,
            "longitude": 55.48,
            "timezone": "Indian/Reunion",
            "capacity_kw": 49.14,
        },
        "pv": {
            "path": "reunion/Prod_ENERPOS_Sunzil.txt",
            "power": "pv_power_W",
            "unit": "W",
            "label": "end",
        },
        "weather": {"path": "reunion/*.nc", "irradiance": "ssrd", "temperature": "t2m"},
    },
    "bangkok": {
        "site": {
            "latitude": 13.74,
            "longitude": 100.52,
            "timezone": "Asia/Bangkok",
            "capacity_kw": 8,
        },
        "pv": {"path": "bangkok/pv", "power": "Ptot (kW)", "unit": "kW"},
        "weather": {
            "path": "bangkok/NWP_15minresample_2023.csv",
            "irradiance": "Inwp",
            "temperature": "Tnwp",
        },
    },
}
SITES = (*_SHARED_SITES, "nrel")  # those with a meter
_SHARED_SITES["kutch"] = {
    "site": {
        "latitude": 23.542,
        "longitude": 68.542,
        "timezone": "Asia/Kolkata",
        "capacity_kw": 100_000,
    },
    "pv": {"from_weather": True},
    "weather": {
        "path": "kutch/*.csv",
        "irradiance": "ghi",
        "temperature": "temp_air_1",
        "timezone": "UTC",
        "label": "end",
    },
}

# An honest backtest with the paper's costs, and no financing.
UNFINANCED: Sections = {
    "forecast": {"training": "walk-forward", "model": "adaptive", "scenario_model": "conditional"},
    "dispatch": {
        "planners": ["stochastic"],
        "controllers": ["rolling"],
        "wear_cost_eur_per_mwh": "auto",
    },
    "grid": {"battery_ratios": [0.5, 1, 1.5, 2], "prices_eur_per_mwh": [100]},
    "bid": {"search": True},
    "battery": {"depth_exponent": 1.2, "calendar_life_years": 15, "end_of_life_capacity": 0.8},
    "economics": {
        "battery_price_decline": 0.02,
        "residual_value_share": 0.5,
        "pv_degradation": 0.005,
        "opex_indexation": 0.02,
    },
}
YEAR_2013: Sections = {"period": {"start": "2013-01-01", "end": "2013-12-31"}}


def financed(site: str) -> Sections:
    """What `capfirm init` adds: for Kutch under SECI's tender, and otherwise under the CRE's."""
    from capfirm.api.init.bid import bid_text

    preset = "seci-solar-storage-2025" if site == "kutch" else "cre-zni-2019"
    return tomllib.loads(bid_text(preset, 365))


def merged(base: Sections, **changes: dict[str, Any]) -> Sections:
    return base | {section: base.get(section, {}) | keys for section, keys in changes.items()}


def available(site: str) -> bool:
    """Whether the files of `site` are here."""
    return site == "nrel" or (SHARED_DATA / site).is_dir()


def write_site(
    site: str, /, folder: Path, name: str | None = None, **sections: dict[str, Any] | None
) -> Path:
    """Write the study `name` (by default the site's) of all the days of `site` into `folder`.

    Each keyword adds keys to a section: `forecast={"scenarios": 5}`. None drops a key or a section.
    """
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name or site}.toml"
    path.write_text(study_text(name or site, _site_and_files(site), sections), encoding="utf-8")
    return path


def _site_and_files(site: str) -> Sections:
    if site == "nrel":
        root, keys = EXAMPLES, tomllib.loads((EXAMPLES / "paper.toml").read_text("utf-8"))
    else:
        root, keys = SHARED_DATA, _SHARED_SITES[site]
    files = {
        source: keys[source] | {"path": str(root / keys[source]["path"])}
        for source in ("pv", "weather")
        if "path" in keys[source]
    }
    return {"site": keys["site"], "pv": keys["pv"], **files}
