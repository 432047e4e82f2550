import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import scenario, started, zero

from leo_gym import LeoGymWarning
from leo_gym.wrappers import CompressReward, HandoverCost


def test_wrappers_change_the_reward_and_keep_the_true_one_in_info():
    with pytest.warns(LeoGymWarning, match="LearningReward"):
        plain, compressed, constrained = started(), CompressReward(started(), scale=0.5), HandoverCost(started())
    costs = 0
    for _ in range(20):
        action = plain.action_space.sample()
        _, reward, _, _, info = plain.step(action)
        _, small, _, _, seen = compressed.step(action)
        assert small == pytest.approx(np.sign(reward) * np.log(1 + 2 * abs(reward)))
        assert seen["penalty"] + seen["drift"] == -reward
        _, penalty, _, _, seen = constrained.step(action)
        assert (penalty, seen["cost"], seen["cost_limit"]) == (-info["penalty"], info["handover"].mean(), 0.004)
        costs += seen["cost"]
    assert costs > 0


def test_frames_show_the_episode_and_survive_pickling():
    env = started(render_mode="rgb_array")
    first = env.render()
    env.step(zero(env))
    assert (first.shape, first.dtype) == ((720, 800, 3), np.uint8)
    assert (env.render() != first).mean() > 0.02
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(env)).render(), env.render())
    env.reset(seed=0)
    np.testing.assert_array_equal(env.render(), first)


def test_one_cell_with_an_odd_name_and_no_clusters_draws(tmp_path):
    (tmp_path / "cells.csv").write_text("name,lat,lon\n$\\broken{$,20,30\n")
    env = started(
        scenario(cells={"file": tmp_path / "cells.csv"}, terrestrial={"clusters": 0}), render_mode="rgb_array"
    )
    assert env.render().std() > 10


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(gym.make("LeoBeam-v0", scenario="small", render_mode="rgb_array"), str(tmp_path))
    env.reset(seed=0)
    for _ in range(3):
        env.step(zero(env))
    env.close()
    assert next(tmp_path.glob("*.mp4")).stat().st_size > 10_000


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_human_mode_opens_one_window_and_closes_it():
    import matplotlib.pyplot as plt

    before = len(plt.get_fignums())
    env = started(render_mode="human")
    env.step(zero(env))
    assert len(plt.get_fignums()) == before + 1
    env.close()
    assert len(plt.get_fignums()) == before
