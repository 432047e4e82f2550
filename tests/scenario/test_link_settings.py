import pytest
from helpers import MIAMI, on_budget, started

from leo_gym import LeoGymError, load_scenario, scenario_names
from leo_gym.scenario.space import Radio

NEW = {"real-link", "storm", "low-latency", "hop-19", "hop-37", "region", "sky"}


def test_all_is_off_in_the_released_scenarios():
    for one in map(load_scenario, set(scenario_names()) - NEW):
        assert (one.radio.link, one.radio.handover_gap_s, one.weather, one.traffic.may_drop) == (
            "fixed",
            0,
            None,
            False,
        )


@pytest.mark.parametrize("name", ["real-link", "storm"])
def test_the_budget_keeps_its_defaults(name):
    free = {"link", "eirp_density_dbw_mhz", "handover_gap_s"}
    assert load_scenario(name).radio.model_dump(exclude=free) == Radio().model_dump(exclude=free)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio": {"link": "real"}}, "radio.link"),
        ({"radio": {"coding": "qpsk"}}, "radio.coding"),
        ({"radio": {"roll_off": 1.5}}, "radio.roll_off"),
        ({"radio": {"margin_db": -1}}, "radio.margin_db"),
        ({"radio": {"noise_temperature_k": 0}}, "radio.noise_temperature_k"),
        ({"radio": {"eirp_density_dbw_mhz": float("nan")}}, "radio.eirp_density_dbw_mhz"),
        ({"radio": {"handover_gap_s": -0.1}}, "radio.handover_gap_s"),
        ({"radio": {"link": "fixed"}, "weather": MIAMI}, 'needs radio.link = "budget"'),
        ({"radio": {"frequency_ghz": 60}, "weather": MIAMI}, "from 1 to 55"),
        ({"weather": MIAMI | {"rain_rate_mm_h": 0}}, "weather.rain_rate_mm_h"),
        ({"weather": MIAMI | {"start_percent": 6}}, "weather.start_percent"),
        ({"weather": MIAMI | {"start_percent": 1, "start_cells": 7}}, "start_cells is 7, but there are 6 cells"),
        ({"traffic": {"buffer_gbit": 0}}, "traffic.buffer_gbit"),
        ({"traffic": {"deadline_s": 0.2}}, "at least an epoch and a time slot, 0.21 s"),
        ({"traffic": {"deadline_s": 401}}, "limit of 2,000 epochs"),
        ({"objective": {"drop_price_gbit": -1}}, "objective.drop_price_gbit"),
        (
            {
                "cells": {"rows": 30, "columns": 30, "spacing_km": 1, "demand": []},
                "constellation": {"service_slots": 23},
                "weather": MIAMI,
            },
            "20,700; with rain or a channel model the limit is 20,000",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_settings_are_explained(changes, message):
    with pytest.raises(LeoGymError, match=message):
        started(on_budget(**changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"radio": {"eirp_density_dbw_mhz": -100, "scan_loss_exponent": 10, "noise_temperature_k": 1e5}},
        {"radio": {"eirp_density_dbw_mhz": 100, "noise_temperature_k": 1, "rate_model": "sinr", "coding": "shannon"}},
        {"radio": {"margin_db": 30, "roll_off": 1, "handover_gap_s": 60}, "traffic": {"deadline_s": 400}},
        {"traffic": {"buffer_gbit": 1e-9, "deadline_s": 0.21}},
        {"traffic": {"rate_gbps": 0, "deadline_s": 1}},
        {
            "radio": {"frequency_ghz": 55, "rate_model": "sinr"},
            "weather": {"rain_rate_mm_h": 300, "rain_height_km": 10, "start_percent": 0.001, "start_cells": 6},
        },
        {
            "radio": {"frequency_ghz": 1, "user_gain_dbi": 13},
            "weather": MIAMI | {"wind_m_s": 100, "time_constant_s": 1, "start_percent": 5},
        },
    ],
)
def test_settings_at_their_limits_run(changes):
    env = started(on_budget(**changes), "LeoBeamLink-v0")
    for _ in range(5):
        obs, reward, *_ = env.step(env.action_space.sample())
        assert obs in env.observation_space
        assert abs(reward) < float("inf")
