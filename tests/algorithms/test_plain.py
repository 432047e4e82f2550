"""The plain forms of Algorithms 1 and 3 against the fast ones. test_hopping.py has Algorithm 2."""

import runpy

import numpy as np
import oracle
import pytest
from helpers import ROOT, dark, random_scenarios, random_serving, scenario, started
from hypothesis import given
from hypothesis import strategies as st

from leo_agents import make_policy
from leo_gym import Decision
from leo_gym.algorithms.plain.sharing import Problem
from leo_gym.solvers import GreedySharing, LyapunovHandover, SparrowSharing, WmisHopping, plain_handover, plain_sharing

pytestmark = pytest.mark.filterwarnings("ignore:expect outages")


@given(random_scenarios().filter(lambda one: one.cells.rows * one.cells.columns <= 20), st.integers(0, 99))
def test_algorithm_1_is_equal_draw_for_draw(settings, seed):
    env, rng = started(settings, seed=seed), np.random.default_rng(seed)
    for epoch in range(4):
        state = env.state
        fast, plain = (solve(state, np.random.default_rng(epoch)) for solve in (LyapunovHandover(), plain_handover))
        np.testing.assert_array_equal(fast, plain)
        env.step(dark(state, random_serving(state, rng) if epoch % 2 else fast))


def test_algorithm_1_is_equal_through_forced_handovers():
    env = started(scenario(time={"slot_s": 1.5}, constellation={"service_slots": 3}, traffic={"rate_gbps": 5}))
    lost = 0
    for epoch in range(40):
        state = env.state
        fast, plain = (solve(state, np.random.default_rng(epoch)) for solve in (LyapunovHandover(), plain_handover))
        np.testing.assert_array_equal(fast, plain)
        lost += not state.attached.all()
        env.step(Decision(fast, beams := WmisHopping()(state, fast, None), beams < -1))
    assert lost > 5


@given(random_scenarios(), st.integers(0, 99))
def test_algorithm_3_is_feasible_and_its_last_pass_equal(settings, seed):
    env = started(settings, seed=seed)
    state = env.state
    beams = WmisHopping()(state, state.serving, None)
    problem = Problem(state, state.serving, beams)
    z = np.zeros(len(problem.cell), dtype=bool)
    problem.fill(z)
    if settings.terrestrial.sharing:
        np.testing.assert_array_equal(z, GreedySharing()(state, state.serving, beams, None)[tuple(problem.places.T)])
    env.step(Decision(state.serving, beams, plain_sharing(state, state.serving, beams, np.random.default_rng(seed))))


def test_the_two_sparrow_searches_are_equally_good():
    from leo_gym.algorithms.plain.sharing import search

    settings, falls = scenario("paper", time={"slots_per_epoch": 40}, traffic={"rate_gbps": 8}), []
    for seed in range(25):
        state, rng = started(settings, seed=seed).state, np.random.default_rng(seed)
        beams = WmisHopping()(state, state.serving, None)
        problem, left = Problem(state, state.serving, beams), oracle.left_after_hopping(state, beams)
        given = state, state.serving, beams, rng
        wholes = [solve(*given) for solve in (SparrowSharing(final_pass=False), SparrowSharing(), plain_sharing)]
        found = [search(problem, rng), *(shared[tuple(problem.places.T)] for shared in wholes)]
        falls.append([problem.fitness(z) / (left @ left) for z in found])
    plain_alone, fast_alone, fast, plain = np.mean(falls, axis=0)
    assert plain_alone == pytest.approx(fast_alone, rel=0.03)
    assert plain == pytest.approx(fast, rel=0.01)


def test_copies_of_the_three_files_run_as_a_policy():
    stages, env = ("handover", "hopping", "sharing"), started()
    copies = {one: runpy.run_path(ROOT / f"leo_gym/algorithms/plain/{one}.py")[f"plain_{one}"] for one in stages}
    by_name = make_policy("lyapunov-plain+wmis-plain+sparrow-plain", env).act(None)
    assert make_policy("reference", env, **copies).act(None) == by_name
    assert env.step(by_name)[4]["delivered_gbit"].all()
