"""The user's own metrics, against the built-in ones that measure the same."""

import numpy as np
import pytest

from leo_agents import Agent, compare, load_results, sweep
from leo_gym import LeoGymError

QUICK = {"scenario": "small", "epochs": 25, "seeds": 2, "baselines": False, "workers": 1}


class Counter:
    count = 0

    def __call__(self, state, info):
        self.count += 1
        return self.count


def test_a_metric_is_the_mean_over_every_epoch_from_the_state_before_it():
    metrics = {
        "queue": lambda state, info: state.queue_gbit.mean(),
        "paid": lambda state, info: -info["penalty"] - info["drift"],
        "first": lambda state, info: np.bool_(state.epoch == 0),
        "count": Counter(),
    }
    policies = {"random": "random", "long steps": Agent(lambda env: lambda obs: 0, env_id="LeoBeamMove-v0")}
    results = compare(policies, metrics=metrics, **QUICK)
    for policy in policies:
        assert results.values(policy, "queue") == pytest.approx(results.values(policy, "queue_gbit"))
        assert results.values(policy, "paid") == pytest.approx(results.values(policy, "reward"))
        assert (results.values(policy, "first"), results.values(policy, "count")) == ([1 / 25] * 2, [13] * 2)
    assert results.to_csv().splitlines()[0].endswith("reward,blocked_share,queue,paid,first,count,env_id")


def test_stored_runs_serve_another_ranking_but_not_another_metric(tmp_path):
    def constant(value):
        return {"metrics": {"x": lambda state, info: value}, "out": tmp_path} | QUICK

    first = compare(["stay"], **constant(1))
    assert compare(["stay"], rank_by="-x", **constant(1)).runs == first.runs  # with the same `decision_ms`
    assert load_results(tmp_path).rank_by == "-x"
    with pytest.raises(LeoGymError, match="--overwrite"):
        compare(["stay"], **constant(2))
    for name in ("results.json", "results.csv", "report.html"):
        (tmp_path / name).unlink()
    assert compare(["stay"], **constant(2)).values("stay", "x") == [2, 2]


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda state, info: state.queue_gbit, "one finite number"),
        (lambda state, info: np.nan, "one finite number"),
        (lambda state, info: "7", "one finite number"),
        (lambda state, info: info["absent"], "failed in epoch 0: KeyError"),
    ],
)
def test_a_faulty_metric_is_named(metric, message):
    failure = compare(["stay"], metrics={"x": metric}, **QUICK).failures["stay"]
    assert "the metric 'x'" in failure
    assert message in failure


def test_a_sweep_holds_an_own_metric_to_a_target():
    metrics = {"rate": lambda state, info: state.scenario.traffic.rate_gbps}
    found = sweep(["stay"], {"traffic.rate_gbps": [1, 3, 2]}, metrics=metrics, target={"-rate": 2.5}, **QUICK)
    assert found.highest("stay") == 2
