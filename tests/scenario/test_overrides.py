"""Settings changed by their dotted keys, against the same changes made in a file."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, scenario

from leo_gym import LeoGymError, load_scenario, scenario_names
from leo_gym.scenario.dotted import flattened


@pytest.mark.parametrize(
    ("base", "overrides", "toml"),
    [
        ("small", {"traffic.rate_gbps": np.float32(7), "Objective.V": 3}, "traffic.rate_gbps = 7\nobjective.v = 3"),
        ("small", {"cells.rows": 1, "cells.demand": np.arange(3)}, "cells = {rows = 1, demand = [0, 1, 2]}"),
        ("small", {"cells.demand.1": 9, "cells.demand[5]": 8}, "cells.demand = [1, 9, 3, 3, 2, 8]"),
        (
            "paper",
            {"constellation.shells.0.altitude_km": 600, "constellation.shells.1.planes": 3},
            "constellation.shells = [{altitude_km = 600, phasing = 20}, {planes = 3}]",
        ),
        (
            "small",
            {"traffic.bursts": True, "traffic.daily.amplitude": 0},
            "[traffic.bursts]\n[traffic.daily]\namplitude = 0",
        ),
        ("hotspot", {"traffic.bursts": False, "traffic.hot_spots": True}, "traffic.bursts = false"),
        ("dense", {"traffic.hot_spots": {"Count": 1}}, "traffic.hot_spots.count = 1"),
        ("small", {"terrestrial.sharing": False, "time.start": False}, "terrestrial.sharing = false"),
        ("small", {"time.start": "2025-03-01 12:00"}, "time.start = 2025-03-01T12:00:00Z"),
        (
            "small",
            {"cells.file": "a.csv", "traffic.trace.file": Path("b.csv")},
            'cells.file = "a.csv"\ntraffic.trace.file = "b.csv"',
        ),
        ("small", {"cells.file": "a.csv", "cells.rows": 2}, ""),
    ],
)
def test_overrides_do_what_a_file_would(base, overrides, toml, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(f'format_version = 1\nextends = "{base}"\n{toml}')
    assert load_scenario(base, overrides=overrides | {"name": "mine", "description": ""}) == load_scenario("mine.toml")


@pytest.mark.parametrize("name", scenario_names())
def test_every_key_of_a_scenario_rebuilds_it(name):
    settings = load_scenario(name)
    assert load_scenario("small", overrides=dict(flattened(settings.model_dump(mode="json")))) == settings


def test_a_path_is_relative_to_the_working_folder_and_the_scenarios_own_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = load_scenario(ROOT / "examples/andes/scenario.toml", overrides={"traffic.trace.file": "day.csv"})
    assert (found.traffic.trace.file, found.cells.file) == (tmp_path / "day.csv", ROOT / "examples/andes/cells.csv")


def test_overrides_come_after_the_length_and_never_drop_elements_given_beside_them():
    assert load_scenario(max_epochs=5, overrides={"time.max_epochs": 9}).time.max_epochs == 9
    with pytest.raises(LeoGymError, match="takes the place of the shells"):
        load_scenario(elements="a.tle", overrides={"constellation.shells.0.planes": 50})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rate_gbps": 7}, "Did you mean 'traffic.rate_gbps'"),
        ({"constellation.shells.0.altitude": 7}, "Did you mean 'altitude_km'"),
        ({"constellation.shells.altitude_km": 600}, "as in constellation.shells.0.altitude_km"),
        ({"constellation.shells.-1.planes": 6}, "as in constellation.shells.0.planes"),
        ({"constellation.shells.2.planes": 6}, "no entry 2: it holds 1"),
        ({"traffic.rate_gbps": False}, "must be a number"),
        ({"traffic.rate_gbps.x": 1}, "traffic.rate_gbps: .* valid number"),
        ({"traffic.trace": True}, "traffic.trace.file"),
        ({"radio": False}, "radio: "),
        ({"0": True}, "unknown setting '0'"),
        ({"traffic..rate_gbps": 1}, "not the key of a setting"),
        ({3: 1}, "not the key of a setting"),
        (["traffic.rate_gbps=7"], "must be a dict"),
    ],
)
def test_a_mistake_is_named(overrides, message):
    with pytest.raises(LeoGymError, match=message):
        load_scenario(overrides=overrides)


def test_a_scenario_shows_as_a_line_or_a_table():
    assert repr(scenario()) == "<Scenario 'small': 6 cells, 2 service slots, 3.4 Gbps, 200 epochs>"
    assert "cells from cells.csv" in repr(load_scenario(ROOT / "examples/andes/scenario.toml"))
    table = scenario(name="<b>")._repr_html_()
    assert "<td>constellation.shells.0.altitude_km</td><td>550.0</td>" in table
    assert "<td>&lt;b&gt;</td>" in table
