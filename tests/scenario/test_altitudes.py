import numpy as np
import pytest
from helpers import MIAMI, on_budget

from leo_gym import LeoGymError, LeoGymWarning, inspect_scenario
from leo_gym.readers.sites import read_altitudes_km
from leo_gym.scenario.ground import Cells

NONE = [np.nan, np.nan]


@pytest.fixture
def saved(tmp_path):
    def save(heading, first, second):
        path = tmp_path / "cells.csv"
        path.write_text(f"lat,lon,{heading}\n4.7,-74.1,{first}\n5.0,-73.9,{second}\n", encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("column", "settings"),
    [
        (("elevation_m", 3048, 0), {}),
        (("Altitude (m a.s.l.)", '"3,048"', 0), {}),
        (("siteAltKm", 3.048, 0), {}),
        (("Elev. [ft]", 10000, 0), {}),
        (("Height above sea level (metres)", 3048, 0), {}),
        (("MASL", 3048, 0), {}),
        (("elevation", "10000 ft", "0m"), {}),
        (("altitude_ft", "3048 m asl", 0), {}),
        (("elevation", 3.048, 0), {"altitude_unit": "km"}),
        (("Höhe", 10000, 0), {"altitude_column": "höhe", "altitude_unit": "ft"}),
        (("elevation_deg,height_m,alt_name,alt_m", "40,30,Funza,3048", "35,25,Suba,0"), {}),
    ],
)
def test_headings_and_units_as_people_write_them(saved, column, settings):
    np.testing.assert_allclose(read_altitudes_km(saved(*column), Cells(**settings)), [3.048, 0])


@pytest.mark.parametrize(
    ("column", "settings"),
    [
        (("Elevation (°)", 40, 35), {}),
        (("elevation", "40°", "35°"), {}),
        (("min_elevation", 40, 35), {}),
        (("elevationAngle", 40, 35), {}),
        (("altitude_m", 40, 35), {"altitude_column": ""}),
    ],
)
def test_an_angle_or_a_declined_column_is_passed_over(saved, column, settings):
    np.testing.assert_equal(read_altitudes_km(saved(*column), Cells(**settings)), NONE)


@pytest.mark.parametrize(
    ("column", "expected_km", "warning"),
    [
        (("elevation", 2600, 35), [2.6, 0.035], "taken as metres; set cells.altitude_unit"),
        (("altitude", -20, 35), [-0.02, 0.035], "taken as metres"),
        (("elevation", 40, 35.5), NONE, "from elevation; .*cells.altitude_column"),
        (("antenna_height_m", 40, 35), NONE, "from antenna_height_m"),
        (("height above ground (m)", 40, 35), NONE, "from height above ground"),
        (("altitude_km", 550, 550), NONE, "line 2.*550 km"),
        (("altitude_m", 2600, "high"), NONE, "line 3.*not a number"),
        (("altitude_m", -9999, 35), [np.nan, 0.035], "no value on line 2"),
        (("altitude_m", 35, "N/A"), [0.035, np.nan], "no value on line 3"),
        (("elev_m,elev_ft", "3048,10000", "0,0"), [3.048, 0], "the first is taken"),
    ],
)
def test_a_doubt_gives_a_warning(saved, column, expected_km, warning):
    with pytest.warns(LeoGymWarning, match=warning):
        np.testing.assert_allclose(read_altitudes_km(saved(*column), Cells()), expected_km)


@pytest.mark.parametrize(("name", "error"), [("z_km", r"line 2.*from -0\.5 to 20 km"), ("h", "cells.altitude_column")])
def test_a_named_column_must_be_there_and_sound(saved, name, error):
    with pytest.raises(LeoGymError, match=error):
        read_altitudes_km(saved("z_km", 2600, 0), Cells(altitude_column=name))


def test_the_files_unit_wins_over_the_setting_with_a_warning(saved):
    with pytest.warns(LeoGymWarning, match="altitude_unit is not used"):
        assert read_altitudes_km(saved("altitude_m", 3000, 0), Cells(altitude_unit="ft")).tolist() == [3, 0]


def test_inspect_shows_the_altitudes_and_without_weather_none_is_read(saved):
    settings = on_budget(cells={"file": saved("altitude", 2600, 0)})
    dry, wet = inspect_scenario(settings), inspect_scenario(settings.updated(weather=MIAMI))
    assert (dry["cell_altitude_km"], dry["warnings"]) == (None, [])
    assert (wet["cell_altitude_km"], len(wet["warnings"])) == ([2.6, 0], 1)
    assert "altitude: column altitude" in str(wet["files"])
