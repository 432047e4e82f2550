import numpy as np
import pytest
from helpers import dark, on_budget, scenario, started

from leo_agents import make_policy
from leo_agents.policies.leveller import Levelling, best_move
from leo_gym.kit import allowed_moves


@pytest.mark.parametrize("seed", range(8))
def test_the_move_is_the_best_of_all_by_brute_force(seed):
    rng, slots = np.random.default_rng(seed), {"service_slots": 3, "min_elevation_deg": 20}
    env = started(
        (on_budget if seed % 2 else scenario)(constellation=slots, objective={"handover_limit": 1}), seed=seed
    )
    env.step(dark(env.state, rng.choice(3, 6, p=[0.7, 0.2, 0.1])))
    state, allowed = env.state, allowed_moves(env) & (rng.random((3, 6)) < 0.7)

    def squares(move=None):
        serving = state.default_serving.copy()
        if move:
            serving[move[1]] = move[0]
        work = (state.demand_gbit + 0.03 * state.queue_gbit) / state.link_gbit[serving, range(6)]
        return sum(work[serving == slot].sum() ** 2 for slot in range(3))

    best = min([None, *map(tuple, np.argwhere(allowed))], key=squares)
    assert best_move(state, allowed, Levelling(least_gain=0)) == best
    assert best_move(state, allowed, Levelling(least_gain=9)) is None


def test_it_undoes_a_lopsided_split_one_move_at_a_time():
    env = started("paper-critical")
    env.step(dark(env.state, [0] * 20))
    policy, moves = make_policy("load-leveller", env), []
    while env.epoch < 240:
        decision = policy.act(None)
        moves += [env.epoch] * (decision.serving != env.state.default_serving).sum()
        env.step(decision)
    assert moves[:6] == [20, 40, 60, 80, 100, 120]
    assert env.state.usual_demand_gbit[env.state.serving == 0].sum() / 1.304 == pytest.approx(0.5, abs=0.1)
