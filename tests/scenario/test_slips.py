"""Settings that are given in vain, and radios that cannot be built."""

import pickle
import re
import warnings

import numpy as np
import pytest
from helpers import MIAMI, scenario
from hypothesis import given
from hypothesis import strategies as st

from leo_gym import LeoGymError, inspect_scenario, load_scenario, scenario_names
from leo_gym.radio.antennas import user_gain
from leo_gym.scenario.slips import warn_of_slips

IN_VAIN = {
    "radio.eirp_density_dbw_mhz": {"radio.eirp_density_dbw_mhz": 10},
    "radio.coding": {"radio.coding": "shannon"},
    "traffic.rate_gbps": {"traffic.rate_gbps": 6, "traffic.trace.file": "t.csv"},
    "traffic.packet_mbit": {"traffic.packet_mbit": 2, "traffic.trace.file": "t.csv"},
    "constellation.shells": {"constellation.shells": [{}], "constellation.elements": "e.tle"},
    "constellation.checksums": {"constellation.checksums": False},
    "cells.latitude_deg": {"cells.latitude_deg": 5, "cells.file": "c.csv"},
    "cells.demand_column": {"cells.demand_column": "people"},
    "terrestrial.radius_km": {"terrestrial.radius_km": 9, "terrestrial.file": "c.csv"},
    "terrestrial.bandwidth_mhz": {"terrestrial.bandwidth_mhz": 9, "terrestrial.sharing": False},
    "objective.drop_price_gbit": {"objective.drop_price_gbit": 1},
    "weather.start_cells": {"radio.link": "budget", "weather": MIAMI | {"start_cells": 2}},
}


def slips(settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_slips(settings)
    return [str(one.message) for one in caught]


def from_file(path, text, extends="small"):
    path.write_text(f'format_version = 1\nextends = "{extends}"\n{text}')
    return load_scenario(path)


@pytest.mark.parametrize("key", IN_VAIN)
def test_a_setting_given_in_vain_warns_unless_it_is_inherited_or_written_out(key, tmp_path):
    settings = load_scenario("small", overrides=IN_VAIN[key])
    (message,) = slips(settings)
    assert message.startswith(f"{key} is not used")
    assert slips(pickle.loads(pickle.dumps(settings)).updated(time={"max_epochs": 3})) == [message]
    (tmp_path / "full.toml").write_text(settings.to_toml())
    written = load_scenario(tmp_path / "full.toml")
    assert (written, hash(written), slips(written)) == (settings, hash(settings), [])
    assert slips(from_file(tmp_path / "child.toml", "", "full.toml")) == []


@pytest.mark.parametrize("name", scenario_names())
def test_a_built_in_scenario_has_no_slip_and_gains_none_from_files(name):
    files = {"traffic.trace.file": "t.csv", "cells.file": "c.csv", "terrestrial.file": "c.csv"}
    assert slips(load_scenario(name)) == slips(load_scenario(name, elements="e.tle", overrides=files)) == []


def test_only_the_last_word_counts(tmp_path):
    settings = from_file(tmp_path / "s.toml", "[radio]\nmargin_db = 3\nroll_off = 0.2\ncoding = 'dvb-s2x'")
    assert slips(settings)[0].startswith("radio.roll_off, radio.margin_db are not used")
    assert slips(load_scenario(settings, overrides={"radio.link": "budget"})) == []
    assert slips(scenario("real-link", radio={"margin_db": 3}).updated(radio={"link": "fixed"})) == []


def test_a_gain_beyond_the_dish_shows_in_the_inspection():
    (message,) = inspect_scenario(scenario(radio={"link": "budget", "frequency_ghz": 2}))["warnings"]
    assert "user_gain_dbi is 39.7, but a dish of 0.6 m at 2 GHz gives at most 22.0 dBi" in message


@given(st.floats(0.2, 100), st.floats(0.05, 5))
def test_the_advised_gain_is_accepted(frequency_ghz, diameter_m):
    radio = {"frequency_ghz": frequency_ghz, "user_antenna_diameter_m": diameter_m}
    advised = float(re.search(r"about (\S+),", slips(scenario(radio=radio | {"user_gain_dbi": 90}))[0])[1])
    assert slips(scenario(radio=radio | {"user_gain_dbi": advised})) == []


@pytest.mark.parametrize("dbi", [0, -5.5])
def test_a_handheld_hears_all_directions_alike(dbi):
    radio = {"link": "budget", "frequency_ghz": 2, "bandwidth_mhz": 30, "eirp_density_dbw_mhz": 34}
    settings = scenario(radio=radio | {"satellite_antenna_diameter_m": 2, "user_gain_dbi": dbi})
    assert (settings.radio.user_gain_dbi, inspect_scenario(settings)["warnings"]) == (dbi, [])
    assert user_gain(np.linspace(0, np.pi, 7), 4, dbi).tolist() == [1] * 7


def test_a_gain_under_the_side_lobes_needs_a_smaller_dish():
    with pytest.raises(LeoGymError, match=r"above 19\.7.*lower user_antenna_diameter_m"):
        scenario(radio={"user_gain_dbi": 6})
    assert slips(scenario(radio={"user_gain_dbi": 6, "user_antenna_diameter_m": 0.02})) == []
