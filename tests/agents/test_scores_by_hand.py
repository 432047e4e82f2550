"""The bound, long tallies, the summary and the rows of the claims, against sums made by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import Scripted, made_results, scenario, started

from leo_agents.analysis.ranking import ranking, undecided
from leo_agents.analysis.statistics import geometric_mean, told_apart
from leo_agents.scoring.tally import Tally
from leo_agents.tasks.paper.bound import LowerBound, bound_episode
from leo_agents.tasks.paper.reproduction import plan
from leo_agents.tasks.paper.reproduction.claims import claims_table


def made_state(queue_gbit, visible, link_gbit, sharing=True, satellite_ids=(0, 1)):
    settings = scenario(
        time={"slots_per_epoch": 2},
        radio={"beams": 1},
        objective={"v": 10, "handover_limit": 0.1},
        terrestrial={"sharing": sharing},
    )
    arrays = {"queue_gbit": queue_gbit, "link_gbit": link_gbit, "shared_link_gbit": link_gbit}
    state = SimpleNamespace(
        scenario=settings,
        visible=np.array(visible, dtype=bool),
        satellite_ids=np.array(satellite_ids),
        **{name: np.array(values, dtype=float) for name, values in arrays.items()},
    )
    state.with_power = {None: state}.__getitem__  # a fixed link has no other
    return state


@pytest.mark.parametrize(
    ("sharing", "left", "waiting"),
    [
        (True, [[6, 1, 1, 4], [2, 1, 1, 6], [0, 0, 0, 8]], [19, 17, 15]),
        (False, [[8, 1.75, 1.75, 4], [6, 3, 2, 6]], [19, 20.5]),
    ],
)
def test_the_bounds_penalty_by_hand(sharing, left, waiting):
    """Two beams serve four cells, which could take 2, 1.5, 0.5 and 0 Gbit an epoch, or twice that with sharing."""
    state = made_state([10, 3, 2, 4], [[1, 1, 1, 0], [0, 1, 0, 0]], [[1, 0.5, 0.25, 9], [9, 0.75, 9, 9]], sharing)
    bound, objective = LowerBound(state), np.square(left).sum() / len(left)
    for _ in left:
        bound.add(state, np.array([0.0, 3, 0, 2]))
    assert bound.metrics() == pytest.approx(
        {"delta": 10 * objective, "penalty": 10 * objective, "objective": objective, "queue_gbit": np.mean(waiting) / 4}
        | {"drift": 0, "handover_frequency": 0}
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_drift_is_that_of_the_fewest_handovers_through_outages(seed):
    rng, state = np.random.default_rng(seed), made_state(np.zeros(4), np.zeros((2, 4)), np.ones((2, 4)))
    bound, fewest = LowerBound(state), [{-1: 0} for _ in range(4)]  # for each cell, by the satellite that it is on
    for _ in range(30):
        state.visible, state.satellite_ids = rng.random((2, 4)) < [[0.05, 0.3, 0.6, 0.9]], rng.permutation(3)[:2]
        bound.add(state, np.zeros(4))
        fewest = [
            {
                now: min(count + (last not in (-1, now)) for last, count in ways.items())
                for now in state.satellite_ids[on]
            }
            or ways
            for ways, on in zip(fewest, state.visible.T, strict=True)
        ]
    counts, found = np.array([min(ways.values()) for ways in fewest]), bound.metrics()
    drift = sum(0.405 * count + max(count - 3, 0) ** 2 / 2 for count in counts) / 30
    assert (found["handover_frequency"], found["drift"]) == pytest.approx((counts.sum() / 120, drift))
    assert found["delta"] == found["drift"]


def test_the_bounds_curves_are_means_from_the_start():
    env = started(scenario(time={"max_epochs": 3}), traffic=Scripted([[1e-6] * 6, [3e-6] * 6]))
    curves = bound_episode(env, 0).curves
    assert curves["epoch"] == [1, 2, 3]
    assert curves["queue_gbit"] == pytest.approx([1e-6, 2e-6, 7e-6 / 3])


def tallied(queue_gbit, offered_gbit, serving):
    tally = Tally(scenario(time={"max_epochs": 10_000}), queue_gbit.shape[1])
    for queue, offered, slots in zip(queue_gbit, offered_gbit, serving, strict=True):
        info = {"offered_gbit": offered, "delivered_gbit": np.minimum(queue, offered), "handover": slots == 1}
        info |= {"dropped_gbit": 0 * queue, "arrivals_gbit": 0 * queue}
        tally.add(
            queue, info | {"decision": SimpleNamespace(serving=slots), "penalty": 1, "drift": 0, "utilisation": 0}
        )
    return tally


def test_a_tally_loses_no_epoch_between_its_curves_points():
    rng = np.random.default_rng(0)
    (queue, offered), serving = rng.uniform(0, 0.002, (2, 230, 3)), rng.integers(-1, 2, (230, 3))
    tally, sent = tallied(queue, offered, serving), np.minimum(queue, offered).sum(axis=0)
    served = sent / (sent + np.maximum(queue - offered, 0)[-1])
    expected = {
        "objective": ((queue - offered) ** 2).sum() / 230,
        "queue_gbit": queue.mean(),
        "throughput_gbps": sent.sum() / 46,
        "fairness": served.mean() ** 2 / (served**2).mean(),
        "handover_frequency": (serving == 1).mean(),
        "outage_share": (serving == -1).mean(),
    }
    assert {name: tally.metrics()[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert tally.curves["epoch"] == [100, 200]
    assert tally.curves["queue_gbit"] == pytest.approx([queue[:100].mean(), queue[:200].mean()])


def test_with_no_traffic_nothing_is_late_or_unfair():
    metrics = tallied(*np.zeros((3, 2, 3))).metrics()
    assert (metrics["delay_s"], metrics["fairness"]) == (0, 1)


def results(**deltas):
    return made_results(
        {name: {"delta": delta, "worst_handover_frequency": [0.002] * len(delta)} for name, delta in deltas.items()}
    )


def test_the_summary_by_hand():
    summary = results(**{"stay": [8, 18], "reference": [30, 10], "mine": [2, 2], "lower bound": [0.5, 0.5]}).summary()
    assert (summary["mine"]["gain"]["mean"], summary["lower bound"]["gain"]["mean"]) == pytest.approx((6, 24))
    assert summary["mine"]["ratio_to_reference"] == pytest.approx({"mean": 0.1, "low": 2 / 30, "high": 0.2})
    assert summary["mine"]["worst_handover_frequency"]["mean"] == 0.002
    alone = results(mine=[2, 2], reference=[1]).summary()["mine"]
    assert (alone["gain"], alone["ratio_to_reference"], alone["share_won"]) == (None, None, None)


def test_breaking_the_limit_costs_a_policy_its_rank():
    policies = {"stay": (8, 0), "rash": (1, 0.01), "fair": (4, 0)}
    found = made_results({name: {"delta": [d], "worst_handover_frequency": [h]} for name, (d, h) in policies.items()})
    assert next(iter(ranking(found))) == "fair"
    assert ranking(results(mine=[2, 4]))["mine"] == pytest.approx(np.log([0.5, 0.25]))


def test_two_seeds_tell_apart_only_what_differs_steadily():
    assert told_apart([1, 1.01])
    assert not told_apart([0, 0])
    assert undecided(results(stay=[8, 8], one=[1, 1], other=[1.000001, 0.9999995])) == [("one", "other")]


def test_the_bootstrap_draws_ten_thousand_resamples_from_seed_0():
    """The published intervals can be made again only while this holds."""
    ratios = np.random.default_rng(3).lognormal(size=20)
    means = np.random.default_rng(0).choice(ratios, (10_000, 20)).prod(axis=1) ** (1 / 20)
    assert geometric_mean(ratios)[1:] == pytest.approx(np.percentile(means, [2.5, 97.5]), rel=1e-6)


def test_the_claims_have_their_rows_and_read_the_ends_of_the_sweep():
    found = {}
    for name, (settings, policies) in plan.setups(1000).items():
        rate = [settings.traffic.rate_gbps]
        metrics = dict.fromkeys(("delta", "objective", "queue_gbit", "worst_handover_frequency"), (1,))
        metrics |= {"throughput_gbps": rate, "handover_frequency": rate, "present_queue_gbit": [9]}
        found[name] = made_results(dict.fromkeys(policies, metrics), settings)
        for run in found[name].runs:
            run.curves["present_queue_gbit"].append(0)
    rows = {f"{row[0]} {row[1]}": row[2:] for row in claims_table(found).rows}
    assert [sum(name.startswith(figure) for name in rows) for figure in "56789"] == [14, 14, 9, 6, 2]
    assert rows["8 throughput in Gbps when offered 8.08: either"][1] == "8.08 [8.08, 8.08]"
    assert rows["8 handover frequency from 7.32 to 8.08 Gbps: either"][1] == "7.32 [7.32, 7.32] to 8.08 [8.08, 8.08]"
    assert rows["8 stable seeds by Gbps: either"][2] == "calibrated"
