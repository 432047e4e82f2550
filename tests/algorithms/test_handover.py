from itertools import product

import numpy as np
import pytest
from helpers import Scripted, dark, random_serving, scenario, started, zero

from leo_gym import LeoGymError
from leo_gym.algorithms.placement import entropy_scores
from leo_gym.solvers import EntropyHandover, LoadBalanceHandover, LyapunovHandover, WmisHopping

ALWAYS = {"trigger": "either", "utilisation_threshold": 2}


def eq_31(state, serving):
    slots, queue = len(state.satellite_ids), state.queue_gbit
    load = sum((((serving == slot) - 1 / slots) @ queue / queue.sum()) ** 2 for slot in range(slots))
    handover = state.satellite_ids[serving] != state.last_satellite
    return state.scenario.objective.v * load + state.virtual_queue @ (handover - 0.004)


@pytest.mark.parametrize("slots", [2, 3])
def test_algorithm_1_ends_where_no_swap_helps_and_often_at_the_brute_force_optimum(slots):
    optimal = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        env = started(scenario(constellation={"service_slots": slots}), seed=seed, traffic=Scripted([rng.random(6)]))
        for _ in range(3):
            env.step(dark(env.state, random_serving(env.state, rng)))
        state = env.state
        found = LyapunovHandover(**ALWAYS)(state, rng)
        values = {x: eq_31(state, np.array(x)) for x in product(*(np.flatnonzero(seen) for seen in state.visible.T))}
        for other, value in values.items():
            if sum(found != other) == 1 or (sum(found != other) == 2 and sorted(found) == sorted(other)):
                assert value > values[tuple(found)] - 1e-9
        optimal += values[tuple(found)] < min(values.values()) + 1e-9
    assert optimal >= 10


@pytest.mark.parametrize(
    ("busy", "uneven", "firing"),
    [
        (False, False, {"printed", "either"}),
        (False, True, {"imbalanced", "either"}),
        (True, True, {"either"}),
        (True, False, set()),
    ],
)
def test_the_three_triggers(busy, uneven, firing):
    env = started(traffic=Scripted([[9, 9, 9, 9, 9, 9] if uneven else [9, 9, 9, 9, 12, 12]]))
    decision = dark(env.state, [0, 0, 0, 0, 0, 1] if uneven else [0, 0, 0, 0, 1, 1])
    if busy:
        decision.beams[:] = WmisHopping()(env.state, decision.serving, None)
    env.step(decision)
    threshold = 0.7  # one cell cannot keep two beams busy
    solvers = {
        name: LyapunovHandover(trigger=name, trigger_load="queues", utilisation_threshold=threshold)
        for name in ("printed", "imbalanced", "either")
    }
    moved = {
        name
        for name, solver in solvers.items()
        if (solver(env.state, np.random.default_rng(0)) != decision.serving).any()
    }
    assert moved == firing


@pytest.mark.parametrize(
    ("lit_slots", "firing"), [((10, 6), {None, "beam-time"}), ((10, 4), set()), ((10, 0), set()), ((0, 0), set())]
)
def test_the_printed_trigger_compares_beam_time_whatever_the_backlog(lit_slots, firing):
    env = started(traffic=Scripted([[9, 9, 9, 9, 9, 9]]))
    decision = dark(env.state, [0, 0, 0, 0, 0, 1])  # queues and arrivals stand 5 to 1
    decision.beams[: lit_slots[0], 0, 0], decision.beams[: lit_slots[1], 1, 0] = 0, 5
    decision.beams[:, 1] = decision.beams[:, 1, ::-1].copy()
    env.step(decision)
    loads = (None, "beam-time", "queues", "arrivals")
    found = {load: LyapunovHandover(trigger_load=load)(env.state, np.random.default_rng(0)) for load in loads}
    assert {load for load in loads if (found[load] != decision.serving).any()} == firing


@pytest.mark.parametrize(("load", "alone"), [("queues", 0), ("arrivals", 5)])
def test_the_swaps_even_out_the_load_that_is_named(load, alone):
    env = started(scenario(cells={"demand": [1, 1, 1, 1, 1, 5]}), traffic=Scripted([[5, 1, 1, 1, 1, 1]]))
    serving = LyapunovHandover(swap_load=load, random_moves=0, **ALWAYS)(env.state, np.random.default_rng(0))
    assert np.flatnonzero(serving == serving[alone]).tolist() == [alone]


def test_a_lost_satellite_always_fires_and_is_the_baselines_only_cause():
    env, never = started(scenario(time={"slot_s": 0.1})), LyapunovHandover(utilisation_threshold=0)
    rng, losses = np.random.default_rng(0), 0
    for _ in range(150):
        state = env.state
        for baseline in (EntropyHandover(), LoadBalanceHandover()):
            assert (baseline(state, rng) == state.serving)[state.attached].all()
        before = stream_position(rng)
        never(state, rng)
        assert (stream_position(rng) != before) == (not state.attached.all())
        losses += not state.attached.all()
        env.step(zero(env))
    assert losses >= 2


def stream_position(rng):
    return str(rng.bit_generator.state)


def test_load_balance_evens_out_the_freed_cells():
    env = started(scenario(time={"slot_s": 0.1}), traffic=Scripted([[4, 3, 2, 2, 1, 0], [0] * 6]))
    env.step(dark(env.state, [0] * 6))
    while env.state.attached.all():
        env.step(dark(env.state))
    assert np.bincount(LoadBalanceHandover()(env.state, None), env.state.queue_gbit).tolist() == [6, 6]


def test_entropy_weights_by_hand():
    """Shares (¼, ¾) have entropy 0.8113 and (0, 1) have 0, so the weights are 0.1588, 0.8412 and 0."""
    scores = entropy_scores(np.array([[1.0, 0.0, 50.0], [3.0, 80.0, 50.0]]))
    np.testing.assert_allclose(scores, [-0.1588 / 4, -0.1588 * 3 / 4 + 0.8412], atol=1e-4)
    assert entropy_scores(np.ones((1, 3))).tolist() == [0]
    assert entropy_scores(np.array([[0.0, 5, 5], [0.0, 5, 5]])).tolist() == [0, 0]


def test_a_solvers_settings_are_checked():
    with pytest.raises(LeoGymError, match=r"trigger.*'printed'"):
        LyapunovHandover(trigger="sometimes")
    with pytest.raises(LeoGymError, match="Did you mean 'random_moves'"):
        LyapunovHandover(random_move=1)
