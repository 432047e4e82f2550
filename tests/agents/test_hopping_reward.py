"""The reward of LeoBeamHop-v0 cannot be farmed: evening out the ages without serving the queues earns less."""

import numpy as np
import pytest
from helpers import dark

from leo_agents import compare
from leo_gym import Decision


def all_dark(env):
    return lambda obs: dark(env.unwrapped.state)


def one_cell(env):
    """Name one cell for all beams, so that the others stay dark."""
    return lambda obs: np.zeros_like(env.action_space.nvec)


def equally_old(age_s):
    """Light only the cells whose mean age has passed a mark, which holds all of them close to it."""

    def decide(state):
        ages, beams = state.mean_age_s, np.full((1, len(state.satellite_ids), state.scenario.radio.beams), -1)
        for slot, row in enumerate(beams[0]):
            due = [cell for cell in np.argsort(-ages) if ages[cell] > age_s and state.default_serving[cell] == slot]
            row[: len(due)] = due[: len(row)]
        return Decision(state.default_serving, beams, np.zeros(beams.shape, dtype=bool))

    return lambda env: lambda obs: decide(env.unwrapped.state)


FARMERS = {"dark": all_dark, "one cell": one_cell, **{f"{ms} ms": equally_old(ms / 1000) for ms in (20, 30, 39)}}


@pytest.mark.parametrize(("scenario", "rate_gbps"), [("hop-19", 1.5), ("hop-19", 2.75), ("hop-37", 9.05)])
def test_serving_the_queues_beats_letting_them_age(scenario, rate_gbps):
    policies = FARMERS | {"learned": "learned"}
    results = compare(
        policies,
        scenario,
        env_id="LeoBeamHop-v0",
        overrides={"traffic.rate_gbps": rate_gbps},
        seeds=[3],
        epochs=120,
        baselines=False,
        workers=1,
    )
    reward, delay, loss = (
        {name: results.values(name, metric)[0] for name in policies}
        for metric in ("reward", "delay_mean_s", "dropped_share")
    )
    assert max(reward, key=reward.get) == "learned"
    assert reward["dark"] <= 0
    assert loss["dark"] > 0.6 > 0.1 > loss["learned"]
    assert delay["learned"] < delay["30 ms"]


def test_with_no_weight_on_throughput_dark_beams_do_win():
    """The page warns of this."""
    results = compare(
        {"dark": all_dark, "served": "best-pattern"},
        env_id="LeoBeamHop-v0",
        env_options={"throughput_weight": 0.0},
        seeds=[3],
        epochs=60,
        baselines=False,
        workers=1,
    )
    assert results.values("dark", "reward") > results.values("served", "reward")
