"""What the frames of each task show."""

import pickle
import re

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, scenario, started
from matplotlib.colors import to_rgb

from leo_agents.adapters.agent import Agent
from leo_agents.reports.side_by_side import SideBySide
from leo_gym import LeoGymError, kit
from leo_gym.tasks.paper.move_env import LeoBeamMoveEnv
from leo_gym.viz.colouring import SATELLITE_COLOURS, Colouring, cells_across
from leo_gym.viz.look import _TITLES

HOP, SELECT = "LeoBeamHop-v0", "LeoBeamSelect-v0"


def colours_in_cells(env, reach=0.0):
    """Return the frame's colour in each cell, `reach` of the way from its middle to its lowest corner."""
    frame, outlines_km = env.render(), kit.cell_outlines_km(env)
    lowest_km = outlines_km[np.arange(len(outlines_km)), outlines_km[..., 1].argmin(axis=1)]
    axes = env._viewer._picture._canvas.figure.axes[0]
    x, y = axes.transData.transform((1 - reach) * outlines_km.mean(axis=1) + reach * lowest_km).T
    return frame[(len(frame) - y).astype(int), x.astype(int)].astype(int)


def titles(env):
    env.render()
    return [axes.get_title() for axes in env._viewer._picture._canvas.figure.axes]


@pytest.mark.parametrize("one_beam", [False, True])
def test_hopping_shows_the_lit_cells_and_the_means_so_far(one_beam):
    env, rewards, gbit = started("hop-19", HOP, one_beam=one_beam, render_mode="rgb_array"), 0, 0
    for cells in ([0, 1, 2, 3], [5, 8, 13, 18]):
        for action in cells if one_beam else [cells]:
            _, reward, *_, info = env.step(action)
            rewards, gbit = rewards + reward, gbit + info["delivered_gbit"].sum()
        red, _, blue = colours_in_cells(env, 0.5).T
        assert np.flatnonzero(red - blue > 100).tolist() == cells
    values = env._viewer.digest.values
    assert (values["reward"], values["throughput_gbps"]) == pytest.approx((rewards / 2, gbit / 0.004))
    assert titles(env)[-3:] == ["Mean reward so far", "Mean throughput (Gbps)", "Data lost so far (%)"]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(env)).render(), env.render())


@pytest.mark.filterwarnings("ignore:expect outages")
def test_selection_tells_served_blocked_and_unseen_cells_apart():
    def far_from_the_first_cells(satellite_km, cell_km):
        return np.tile(np.arange(len(cell_km)) < 2, (len(satellite_km), 1))

    settings = scenario("sky", constellation={"max_cells": 2})
    env = started(settings, SELECT, forbidden=far_from_the_first_cells, render_mode="rgb_array")
    (_, first, *_), (_, second, *_, info) = (env.step(np.zeros(37, dtype=int)) for _ in range(2))
    serving, middle, aside = info["decision"].serving, colours_in_cells(env), colours_in_cells(env, 0.6)
    blocked = (serving < 0) & (np.arange(37) >= 2)
    assert (aside[:2] == 89).all()
    assert blocked.any() and (aside[blocked] == 255).all() and (middle[blocked] < 128).all()
    palette = [tuple(round(255 * part) for part in to_rgb(colour)) for colour in SATELLITE_COLOURS]
    pairs = {(slot, palette.index(tuple(rgb))) for slot, rgb in zip(serving, middle, strict=True) if slot >= 0}
    assert len(pairs) == len({slot for slot, _ in pairs}) == len({colour for _, colour in pairs}) > 3
    curve = env._viewer.digest._curves()["reward"]
    np.testing.assert_allclose(curve, [np.nan] * 14 + [first] * 15 + [(first + second) / 2])


@pytest.mark.parametrize("seed", range(3))
def test_neighbouring_satellites_differ_in_colour_and_others_keep_theirs(seed):
    env, rng = gym.make("LeoBeam-v0", scenario=scenario("dense")).unwrapped, np.random.default_rng(seed)
    outlines_km = kit.cell_outlines_km(env)
    middles_km = outlines_km.mean(axis=1)
    near = np.linalg.norm(middles_km[:, None] - middles_km, axis=-1) < 1.2 * env.scenario.cells.spacing_km
    for cell, across in enumerate(cells_across(outlines_km)):
        assert {*across, cell} - {-1} == set(np.flatnonzero(near[cell]))
    colouring, satellites = Colouring(outlines_km), rng.integers(-1, 40, 60)
    colouring.update(satellites)
    for _ in range(50):
        satellites[rng.integers(60)] = rng.integers(-1, 300)
        before = colouring.of(satellites)
        colouring.update(satellites)
        colours = colouring.of(satellites)
        assert ((colours < 0) == (satellites < 0)).all()
        assert not (near & (satellites[:, None] != satellites) & (colours[:, None] == colours)).any()
        assert len(set(satellites[(colours != before) & (before >= 0)])) <= 2


def test_a_task_with_its_own_reward_shows_that_and_not_the_papers_cost():
    class Thrifty(LeoBeamMoveEnv):
        def reward(self, info):
            return -3.0

    env = Thrifty("small", render_mode="rgb_array")
    env.reset(seed=0)
    env.step(0)
    assert titles(env)[-3:] == ["Mean queue (Gbit)", "Mean reward so far", "Mean throughput (Gbps)"]
    numbers = [text.get_text() for text in env._viewer._picture._canvas.figure.axes[-2].texts]
    assert numbers[3:] == ["−3", "−1.5", "0"]
    assert titles(started(render_mode="rgb_array"))[-2:] == ["Mean cost so far", "Most handovers of a cell"]


def test_the_digest_and_the_kernels_history_agree():
    env = started("low-latency", render_mode="rgb_array")
    digest = kit.Digest(env.look, kit.cell_outlines_km(env), env.state)
    with kit.on_epoch(env, lambda info: digest.add(info, env.state)):
        for _ in range(1100):
            env.step(env.action_space.sample())
    for name, values in env._viewer.history.curves().items():
        np.testing.assert_allclose(digest._curves()[name], values, err_msg=name)


def test_policies_with_steps_of_other_lengths_are_shown_at_one_epoch():
    moving = Agent("random", env_id="LeoBeamMove-v0")
    runs = SideBySide(["stay", moving], scenario(), 0)
    runs.advance_all(5)
    assert [env.epoch for env in runs.envs] == [20, 20]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cells": "beam"}, "beams"),
        ({"curves": "reward"}, "list"),
        ({"curves": ["gain"]}, "gain"),
        ({"reward_epochs": 0}, "from 1"),
    ],
)
def test_a_wrong_look_is_refused(options, words):
    with pytest.raises(LeoGymError, match=words):
        kit.Look(**options)


def test_the_manuals_page_runs_and_lists_every_curve():
    page, names = (ROOT / "docs/pictures.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
    assert names["frame"].shape == (720, 800, 3)
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == list(_TITLES)
