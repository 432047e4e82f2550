import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import ENV_IDS, LINK, dark, started, stormy

from leo_gym import Decision, LeoGymError, multiagent
from leo_gym.wrappers import LearningReward


def form(info):
    assert all(isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "bif" for value in info.values())
    return {name: (value.shape, value.dtype) for name, value in info.items()}


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_plain_info_keeps_its_form_and_says_what_the_usual_one_does(env_id):
    usual, plain = started(env_id=env_id), started(env_id=env_id, plain_info=True)
    first = plain.reset(seed=0)[1]
    for step in range(4):
        action = dark(usual.state) if step == 2 else usual.action_space.sample()
        (_, reward, *_, expected), (_, plain_reward, *_, info) = usual.step(action), plain.step(action)
        assert (form(info), plain_reward) == (form(first), reward)
        assert Decision(*(info[f"decision_{name}"] for name in ("serving", "beams", "shared"))) == expected.pop(
            "decision"
        )
        np.testing.assert_equal({name: info[name] for name in expected}, expected)
    assert json.loads(json.dumps(info, default=lambda value: value.tolist()))["penalty"] == expected["penalty"]
    assert (first["decision_beams"] == -1).all()
    first["offered_gbit"] += 1
    assert not plain.reset()[1]["offered_gbit"].any()


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in (name for name in ours if not name.startswith("_")):
        mask = theirs[f"_{name}"]
        np.testing.assert_array_equal(ours[f"_{name}"], mask)
        if name == "final_info":
            assert_same(ours[name], theirs[name])
        else:
            np.testing.assert_array_equal(ours[name][mask], np.stack(theirs[name][mask]), strict=True)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize(
    ("env_id", "options"), [("LeoBeam-v0", {}), ("LeoBeamMove-v0", {"interval": 1}), (LINK, {"scenario": stormy()})]
)
def test_the_native_vector_env_gives_what_gymnasium_makes_of_single_ones(env_id, options, mode):
    options = {"scenario": "small", "max_epochs": 3, "plain_info": True} | options
    ours = LearningReward(gym.make_vec(env_id, 2, autoreset_mode=mode, threads=1, **options))
    theirs = LearningReward(gym.make_vec(env_id, 2, "sync", vector_kwargs={"autoreset_mode": mode}, **options))
    assert ours.unwrapped.autoreset_mode == theirs.unwrapped.autoreset_mode
    assert_same(first := ours.reset(seed=0)[1], theirs.reset(seed=0)[1])
    ours.action_space.seed(0)
    for step in range(8):
        if step == 1:  # so that the two end at different steps
            assert_same(*(env.reset(options={"reset_mask": np.array([True, False])})[1] for env in (ours, theirs)))
        actions = ours.action_space.sample()
        (_, rewards, *_, infos), (_, expected_rewards, *_, expected) = ours.step(actions), theirs.step(actions)
        assert_same(infos, expected)
        np.testing.assert_allclose(rewards, expected_rewards)
        assert form({name: values for name, values in infos.items() if "final_" not in name}) == form(first)


@pytest.mark.parametrize("make", [multiagent.parallel_env, multiagent.parallel_move_env])
def test_each_agent_gets_a_plain_info(make):
    env = make("small", plain_info=True)
    first = env.reset(seed=0)[1]["slot_0"]
    infos = env.step({agent: 0 * env.action_space(agent).sample() for agent in env.agents})[4]
    assert form(infos["slot_1"]) == form(first)
    assert infos["slot_1"]["delivered_gbit"].any()


def test_plain_info_is_true_or_false():
    with pytest.raises(LeoGymError, match="plain_info must be True or False"):
        started(plain_info="false")
