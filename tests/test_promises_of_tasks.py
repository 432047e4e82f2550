"""What release 0.3 adds to the promises: its ids keep their behaviour, and its stored files still open."""

import json

import numpy as np
import pytest
from helpers import HOP, ROOT, SELECT, started

from leo_agents import compare, load_results
from leo_gym import load_scenario

STORED = ROOT / "tests" / "stored"
FORMS = {
    "LeoBeamHop-v0": (HOP, "hop-19", {}, 400),
    "LeoBeamHop-v0-one-beam": (HOP, "hop-37", {"one_beam": True, "queue_by_age": True}, 700),
    "LeoBeamSelect-v0": (SELECT, "sky", {}, 20),
    "LeoBeamSelect-v0-region": (SELECT, "region", {"overrides": {"constellation.geo_arc_deg": 18}}, 4),
}


def trajectory(form):
    """Step on actions that no library draws, and note the first and the last step."""
    env_id, name, options, steps = FORMS[form]
    env, marks = started(name, env_id, seed=11, **options), []
    choices = getattr(env.action_space, "nvec", None)
    for step in range(steps):
        action = step * 7 % 37 if choices is None else (np.arange(len(choices)) * 5 + step * 3) % choices
        obs, reward, _, _, info = env.step(action)
        if step in (0, steps - 1):
            counts = [env.state.satellite_ids.sum(), env.state.handover_count.sum(), info["repairs"]]
            features = {
                key: float(np.average(one.ravel(), weights=1 + np.arange(one.size)))
                for key, one in env.named(obs).items()
            }
            marks.append(
                {"reward": reward, "counts": list(map(int, counts)), "info": sorted(info), "features": features}
            )
    return marks


@pytest.mark.parametrize("form", FORMS)
def test_each_id_repeats_its_recorded_trajectory(form):
    for now, then in zip(trajectory(form), json.loads((STORED / f"{form}.json").read_text()), strict=True):
        assert now["counts"] == then["counts"]
        assert set(now["info"]) >= set(then["info"])
        assert now["reward"] == pytest.approx(then["reward"], abs=1e-6)
        assert list(now["features"]) == list(then["features"])
        assert now["features"] == pytest.approx(then["features"], abs=2e-5)


@pytest.mark.parametrize(("task", "policy"), [("hopping", "longest-queue"), ("selection", "stay")])
def test_a_scenario_of_each_task_opens_whole_and_gives_its_stored_results(task, policy):
    loaded, results = (
        load_scenario(STORED / f"scenario-{task}-v1.toml"),
        load_results(STORED / f"results-{task}-v1.json"),
    )
    for table in ("time", "constellation", "cells", "radio", "traffic"):
        assert results.scenario[table].items() <= loaded.model_dump(mode="json")[table].items()
    again = compare([policy], loaded, env_id=results.env_id, seeds=results.seeds, baselines=False, workers=1)
    for metric in ("reward", "throughput_gbps", "delay_p99_s", "dropped_share", "blocked_share"):
        assert again.values(policy, metric) == pytest.approx(results.values(policy, metric), rel=1e-4)
