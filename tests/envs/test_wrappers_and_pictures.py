import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import dark, scenario, started, zero

from leo_gym import LeoGymWarning, kit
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


def test_a_frame_does_not_depend_on_the_frames_before_it():
    often, once = started(render_mode="rgb_array"), started(render_mode="rgb_array")
    for _ in range(8):
        action = often.action_space.sample()
        often.render()
        often.step(action)
        once.step(action)
    np.testing.assert_array_equal(often.render(), once.render())


def test_the_timetable_lights_the_cells_row_at_its_time():
    env = started(render_mode="rgb_array")
    decision, before = dark(env.state), env.render()
    decision.beams[0, decision.serving[0], 0] = 0
    env.step(decision)
    rows, columns = np.nonzero((env.render() != before)[390:521].any(axis=2))
    assert (rows.min(), rows.max()) == pytest.approx((132 * (1 - 1 / len(decision.serving)), 130), abs=2)
    assert (columns.min(), columns.max()) == pytest.approx((69, 69 + 707 / len(decision.beams)), abs=2)


def test_side_by_side_every_scale_is_shared():
    envs = calm, wild = [started(render_mode="rgb_array", max_epochs=20) for _ in range(2)]
    for epoch in range(12):
        wild.step(dark(wild.state, np.full(len(wild.cell_names), epoch % 2)))
    calm.step(zero(calm))
    numbers = [
        np.s_[55:305, 503:545],
        np.s_[588:682, :62],
        np.s_[588:682, 285:318],
        np.s_[588:682, 540:574],
        np.s_[682:],
    ]
    alone, together = [env.render() for env in envs], kit.draw_together(envs, ["calm", "wild"])
    for part in numbers:
        assert not np.array_equal(alone[0][part], alone[1][part])
        np.testing.assert_array_equal(together[0][part], together[1][part])


def test_on_dense_the_markers_leave_most_of_each_cell_to_its_queue():
    env = started("dense", render_mode="rgb_array")
    env.reset(seed=0, options={"queue_gbit": 1.0})
    ground = env.render()[62:298, 70:483].astype(int)
    shaded, coloured = (ground.max(axis=2) < 60).sum(), (np.ptp(ground, axis=2) > 40).sum()
    assert shaded > 5 * coloured > 0


def test_the_kit_shares_the_style_without_importing_matplotlib():
    code = "import sys, leo_gym.kit, leo_agents.reports; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_link_maps_show_the_last_epochs_rate_at_its_powers_and_the_rain():
    plain, faint = envs = [started("storm", "LeoBeamLink-v0", render_mode="rgb_array") for _ in range(2)]
    before, action, cells = faint.state, zero(faint), np.arange(len(faint.cell_names))
    action[-len(cells) :] = -1
    plain.step(zero(plain))
    decision = faint.step(action)[4]["decision"]
    links = faint._viewer.history.links
    rate_mbps = 1e6 * before.with_power(np.full(len(cells), -10)).link_gbit[decision.serving, cells]
    np.testing.assert_allclose(links["link_mbps"], rate_mbps)
    np.testing.assert_allclose(links["rain_db"], before.rain_db[decision.serving, cells])
    first, second = kit.draw_together(envs, ["plain", "faint"])
    rate, rain = np.s_[388:522, 340:500], np.s_[388:522, 572:732]
    assert first[rate].mean() < second[rate].mean() - 10
    np.testing.assert_array_equal(first[rain], second[rain])
    assert (first[rain][..., 2] - first[rain][..., 0] > 40).mean() > 0.05


def test_brief_epochs_are_drawn_in_mbit_with_the_share_that_was_dropped():
    env = started("low-latency", render_mode="rgb_array")
    arrived_gbit, dropped_gbit = env.state.queue_gbit.sum(), 0
    for _ in range(30):
        info = env.step(dark(env.state))[4]
        arrived_gbit += info["arrivals_gbit"].sum()
        dropped_gbit += info["dropped_gbit"].sum()
    env.render()
    assert env._viewer.history.curves()["dropped_percent"][-1] == pytest.approx(100 * dropped_gbit / arrived_gbit)
    assert dropped_gbit > 0
    (bar,) = (axes for axes in env._viewer._picture._canvas.figure.axes if axes.get_title() == "queue (Mbit)")
    assert 1 <= float(bar.texts[-1].get_text()) / (1000 * env.state.queue_gbit.max()) < 2
