"""The tools on LeoBeamSelect-v0: its metric, the pairing of its episodes, datasets and users' models."""

import gymnasium as gym
import numpy as np
import pytest

from leo_agents import Agent, compare, policy_names, sweep
from leo_agents.reports.tables import comparison_tables, headline_table
from leo_gym import LeoGymError, LeoGymWarning, load_scenario

ID = "LeoBeamSelect-v0"
QUICK = {"epochs": 30, "seeds": 1, "baselines": False, "workers": 1, "env_id": ID}


def northern_half(satellites_km, cells_km):
    return satellites_km[:, None, 2] > 1.08 * cells_km[None, :, 2]


def first_five_cells(satellites_km, cells_km):
    return np.tile(np.arange(len(cells_km)) < 5, (len(satellites_km), 1))


def headings(results):
    return " ".join(
        name for table in (headline_table(results)[0], *comparison_tables(results)) for name in table.header
    )


def test_blocking_and_outage_are_counted_apart():
    """Five cells may use no satellite, and with one place on each, most of the others find none."""
    unserved = {"unserved": lambda state, info: np.mean(info["decision"].serving < 0)}
    options = {"overrides": {"constellation.max_cells": 1}, "env_options": {"forbidden": first_five_cells}}
    results = compare(
        ["stay"], "sky", metrics=unserved | {"told": lambda _, info: info["blocked"].mean()}, **options, **QUICK
    )
    metrics = results.runs[0].metrics
    assert metrics["outage_share"] == pytest.approx(5 / 37)
    assert metrics["blocked_share"] == pytest.approx(metrics["unserved"] - 5 / 37)
    assert metrics["blocked_share"] == pytest.approx(metrics["told"])
    assert metrics["blocked_share"] > 0.1
    assert headings(results).count("blocked (%)") == 2


def test_blocking_is_shown_only_where_places_are_limited():
    found = sweep(["stay"], {"constellation.max_cells": [1, False]}, "sky", rank_by="blocked_share", **QUICK)
    limited, free = found.results
    assert limited.values("stay", "blocked_share")[0] > 0 == free.values("stay", "blocked_share")[0]
    assert "blocked" not in headings(compare(["stay"], "sky", overrides={"constellation.max_cells": False}, **QUICK))


def test_the_reward_is_the_mean_of_the_steps():
    env = gym.make(ID, scenario="sky", max_epochs=30)
    env.reset(seed=4)
    rewards = [env.step(np.zeros(37, dtype=int))[1] for _ in range(2)]
    assert compare(["stay"], "sky", **QUICK | {"seeds": [4]}).values("stay") == pytest.approx([np.mean(rewards)])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"handover_cost": 0}, r"in handover_cost\. "),
        ({"step_s": 5}, r"in step_s\. "),
        ({"forbidden": northern_half}, "the links that may be used"),
    ],
)
@pytest.mark.parametrize("link", ["budget", "fixed"])
def test_a_policy_on_other_terms_is_named(options, named, link):
    policies = {"mine": Agent("stay", env_options=options), "stay": "stay"}
    scenario = load_scenario("sky", overrides={"radio.link": link})
    with pytest.warns(LeoGymWarning, match=f"mine: it ran on other episodes than stay.*{named}"):
        compare(policies, scenario, **QUICK)


def test_terms_that_all_share_and_other_actions_raise_no_alarm():
    policies = {
        "stay": "stay",
        "wide": Agent("least-loaded", env_options={"candidates": 20}),
        "team": Agent(lambda obs: dict.fromkeys(obs, 0), env_id="parallel_select_env"),
    }
    results = compare(policies, "sky", env_options={"handover_cost": 0.5, "forbidden": northern_half}, **QUICK)
    assert (results.warnings, results.failures) == ([], {})
    assert results.values("team") == results.values("stay")


def test_the_papers_policies_are_not_offered():
    assert "reference" not in policy_names(ID)
    with pytest.raises(LeoGymError, match=r"unknown policy 'load-leveller'"):
        compare(["load-leveller"], "sky", **QUICK)
