"""Power curves, the height of a wind speed, and panels on trackers."""

import numpy as np
import pytest

from capfirm import InputError
from capfirm.core.solar import plane_of_array
from capfirm.reading.modelled import wind_height_m
from capfirm.reading.power_curves import GENERIC_CURVES, find_curve, read_curve
from capfirm.settings.inputs import Weather
from capfirm.settings.site import Site
from tests.plant import SITE


@pytest.mark.parametrize("name", GENERIC_CURVES)
def test_a_generic_turbine_starts_reaches_its_rating_and_stops(name, tmp_path):
    curve = read_curve(find_curve(name, tmp_path))
    assert curve.share_at(np.array([1, 16, 26])) == pytest.approx([0, 1, 0], abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "3 0\n8 1000\n12 2000\n25 2000",
        "Turbine X\nv [km/h]\tP [MW]\n10.8\t0\n28.8\t1\n43.2\t2\n90\t2\n",
        '"Wind speed","Power coefficient","Power"\n25,0.1,2\n12,0.3,2\n8,0.4,1\n3,0,0\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_users_curve_in_several_layouts(text, encoding, tmp_path):
    (tmp_path / "curve.csv").write_text(text, encoding=encoding)
    assert read_curve(tmp_path / "curve.csv").share_at(np.array([10])) == pytest.approx(0.75)


@pytest.mark.parametrize(
    "text",
    ["", "speed,power\n3,0\n8,x\n12,2\n25,2", "0,3\n1000,8\n2000,12\n2000,25", "1,0\n2,0\n5,0"],
)
def test_a_file_that_is_no_power_curve_is_refused(text, tmp_path):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=r"curve\.csv.*wind\.power_curve"):
        read_curve(tmp_path / "curve.csv")


def test_an_unknown_curve_lists_the_generic_ones(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'offshore'"):
        find_curve("ofshore", tmp_path)


@pytest.mark.parametrize(
    ("columns", "height_m"),
    [("WS_100", 100), (["u10", "v10"], 10), ("wind speed at 78m (m/s)", 78), ("WS2M", 2)],
)
def test_the_height_in_a_columns_name(columns, height_m):
    assert wind_height_m(Weather(path="x", wind_speed=columns)) == height_m


@pytest.mark.parametrize("columns", ["speed_1", "mast 12 (m/s)", ["u10", "v100"], "ws_10min"])
def test_a_number_that_may_be_no_height_is_not_taken_for_one(columns):
    with pytest.raises(InputError, match=r"weather\.wind_height_m"):
        wind_height_m(Weather(path="x", wind_speed=columns))


@pytest.mark.parametrize(
    ("elevation_deg", "azimuth_deg", "plane"),
    [(50, 90, (40, 90)), (50, 270, (40, 270)), (60, 180, (0, 180)), (-10, 0, (0, 180))],
)
def test_a_tracker_turns_east_or_west_to_face_the_sun(elevation_deg, azimuth_deg, plane):
    light = 600.0 if elevation_deg > 0 else 0.0
    sky = [
        np.array([value])
        for value in (light, np.datetime64("2021-06-01", "us"), elevation_deg, azimuth_deg)
    ]
    fixed = Site(**SITE, tilt_deg=plane[0], azimuth_deg=plane[1])
    tracked = plane_of_array(*sky, Site(**SITE, tracking="single-axis"))
    assert tracked == pytest.approx(plane_of_array(*sky, fixed))
