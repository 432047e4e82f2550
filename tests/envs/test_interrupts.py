"""Ctrl-C at any moment raises KeyboardInterrupt, and the env then goes on soundly or asks for a reset."""

import gc
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from helpers import ENV_IDS, HOP, LINK, SELECT, started, stormy, zero
from numba.core import event

from leo_agents import make_policy
from leo_gym import LeoGymWarning, kit
from leo_gym.base.env import report_fields
from leo_gym.fast.threads import StepThreads
from leo_gym.multiagent import parallel_env, parallel_move_env
from leo_gym.sim import conditions

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")


@pytest.fixture(autouse=True)
def alarms_act_as_ctrl_c():
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    gc.disable()  # Python drops an exception that strikes in a finaliser, such as those of other tests' garbage
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)
    gc.enable()


def interrupt(work, times, after=lambda: None):
    """Interrupt a loop of `work` at so many moments. A lost interrupt fails, and so does any other error."""
    for delay_s in np.random.default_rng(0).uniform(1e-5, 2e-3, times).tolist():
        work()  # in peace, or one reset after another would take all the interrupts
        with suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, delay_s)
            while signal.getitimer(signal.ITIMER_REAL)[0]:
                work()
            time.sleep(2)
            pytest.fail("the interrupt was swallowed")
        after()


class Pair(NamedTuple):
    values: np.ndarray
    count: int


@kit.kernel
def awkward(pair, rng):
    return Pair(pair.values, pair.count + 1), np.ones(3), (rng.random(), rng.integers(0, 99))


def test_no_python_code_runs_between_a_call_of_a_kernel_and_its_result():
    arguments, calls = (Pair(np.zeros(2), 1), np.random.default_rng(3)), []
    code = awkward.compile(tuple(map(awkward.typeof_pyval, arguments)))
    sys.setprofile(lambda frame, kind, _: kind == "call" and calls.append(frame.f_code.co_name))
    pair, ones, draws = code(*arguments)
    sys.setprofile(None)
    rng = np.random.default_rng(3)
    assert calls == []
    assert (type(pair), pair.count, ones.tolist(), draws) == (Pair, 2, [1, 1, 1], (rng.random(), rng.integers(0, 99)))
    interrupt(lambda: awkward(*arguments), 200)


def test_a_kernel_whose_result_needs_python_code_works_and_warns():
    @kit.kernel
    def table():
        return {1: 2.0}, 3

    with pytest.warns(LeoGymWarning, match="Ctrl-C.*table"):
        assert table()[0][1] == 2


def test_an_interrupt_in_a_callback_of_the_compiler_is_kept():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGALRM)

    class Meddler(event.Listener):
        def on_start(self, _):
            Finalised()

        on_end = on_start

    double = kit.kernel(lambda value: 2 * value)
    with event.install_listener("numba:compile", Meddler()), pytest.raises(KeyboardInterrupt):
        double(1)
    assert (double(2), signal.getsignal(signal.SIGALRM)) == (4, signal.default_int_handler)


def arrivals_by_epoch(settings, seed, epochs):
    env = started(settings, seed=seed)
    return np.array([env.step(zero(env))[4]["arrivals_gbit"] for _ in range(epochs)])


@pytest.mark.parametrize("env_id", [HOP, SELECT])
def test_the_other_tasks_keep_their_seeds_episode_or_ask_for_a_reset(env_id):
    settings, options = ("sky", {"step_s": 2}) if env_id == SELECT else ("hop-19", {})
    env, truth = started(settings, env_id, max_epochs=70, **options), {}

    def work():
        with suppress(ResetNeeded):
            if env.epoch < 70:
                first, info = env.epoch, env.step(env.action_space.sample())[4]
                assert truth.setdefault((first, env.epoch), info["arrivals_gbit"].sum()) == info["arrivals_gbit"].sum()
                return
        env.reset(seed=0)

    interrupt(work, 100)


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("render_mode", [None, "rgb_array"])
def test_each_id_keeps_its_seeds_episode_or_asks_for_a_reset(env_id, render_mode):
    settings = stormy() if env_id == LINK else "small"
    env, truth = started(settings, env_id, max_epochs=600, render_mode=render_mode), arrivals_by_epoch(settings, 0, 600)

    def work():
        try:
            if env.epoch < 600:
                first, info = env.epoch, env.step(env.action_space.sample())[4]
                assert np.abs(info["arrivals_gbit"] - truth[first : env.epoch].sum(axis=0)).max() < 1e-9
                return
        except ResetNeeded:
            pass
        env.reset(seed=0)

    interrupt(work, 100)


def test_an_interrupt_amid_drawing_asks_for_a_reset(monkeypatch):
    env = started(max_epochs=600)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(conditions, "Conditions", lambda *_: signal.raise_signal(signal.SIGALRM))
        for _ in range(600):
            env.step(zero(env))
    assert env.state.epoch == 256
    with pytest.raises(ResetNeeded, match="interrupted"):
        env.step(zero(env))
    env.reset(seed=0)
    np.testing.assert_array_equal(env.step(zero(env))[4]["arrivals_gbit"], arrivals_by_epoch("small", 0, 1)[0])


@pytest.mark.parametrize(
    ("env_id", "threads", "mode", "length"),
    [
        ("LeoBeam-v0", 1, AutoresetMode.NEXT_STEP, 400),
        ("LeoBeam-v0", 3, AutoresetMode.SAME_STEP, 5),
        (LINK, 2, AutoresetMode.NEXT_STEP, 5),
        ("LeoBeamMove-v0", 2, AutoresetMode.SAME_STEP, 400),
    ],
)
def test_a_vector_env_stops_its_threads_and_never_overruns_an_episode(env_id, threads, mode, length):
    envs = gym.make_vec(env_id, 3, scenario="small", max_epochs=length, threads=threads, autoreset_mode=mode)
    envs.reset(seed=0)
    actions = envs.action_space.sample()

    def work():
        try:
            envs.step(actions)
            assert max(envs.get_attr("epoch")) <= length
        except ResetNeeded:
            envs.reset()

    def stands_still():
        with suppress(ResetNeeded):
            epochs = envs.get_attr("epoch")
            time.sleep(0.001)
            assert envs.get_attr("epoch") == epochs

    interrupt(work, 100, stands_still)
    envs.close()


def test_helpers_end_with_their_owner():
    before, team = set(threading.enumerate()), StepThreads(3)
    assert team.run(lambda call: call.helps, lambda: None) == [False, True, True]
    helpers = set(threading.enumerate()) - before
    del team
    for helper in helpers:
        helper.join(10)
    assert [helper.is_alive() for helper in helpers] == [False, False]


@pytest.mark.parametrize("make", [parallel_env, parallel_move_env])
def test_pettingzoo_envs_never_go_on_from_a_stale_observation(make):
    env = make("small")

    def work():
        env.step({agent: env.action_space(agent).sample() for agent in env.agents}) if env.agents else env.reset()

    def is_current():
        assert not env.agents or np.array_equal(env.state(), env.joint_env.observe())

    work()
    interrupt(work, 100, is_current)


@pytest.mark.parametrize("name", ["reference", "planner", "learned", "max-weight"])
def test_policies(name):
    env = started("hotspot" if name == "learned" else "small", max_epochs=10_000)
    policy = make_policy(name, env, seed=0)

    def work():
        try:
            env.step(policy.act(env.observe()))
        except ResetNeeded:
            env.reset(), policy.reset()

    for _ in range(30):
        work()
    interrupt(work, 60)


@pytest.mark.parametrize("lost_epoch", [3, 4])
def test_selection_never_pays_for_a_step_that_lacks_an_epoch(monkeypatch, lost_epoch):
    env = started("sky", SELECT, step_s=3)
    stay = np.zeros_like(env.action_space.sample())
    env.step(stay)

    def fields(report):
        if env.epoch == lost_epoch + 1:
            raise KeyboardInterrupt
        return report_fields(report)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("leo_gym.tasks.selection.env.report_fields", fields)
        env.step(stay)
    with pytest.raises(ResetNeeded, match="interrupt"):
        env.step(stay)
