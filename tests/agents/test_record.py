"""`run --record`, against an env stepped by hand and the episode's score."""

import csv

import numpy as np
import pytest
from helpers import ROOT, scenario, started

from leo_agents import Agent, make_policy
from leo_agents.running.request import score_episode
from leo_agents.scoring.record import Record
from leo_gym.base import env as base

SETTINGS = scenario(time={"max_epochs": 25})


def recorded(path, policy="random", settings=SETTINGS):
    record = Record(path, overwrite=False)
    score = score_episode(settings, policy, 3, play=record.run_episode)
    record.save("=mine", 3)
    return score, read(path)


def read(path):
    if path.suffix == ".npz":
        with np.load(path) as file:
            return dict(file)
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_both_forms_hold_what_the_steps_return(tmp_path):
    (score, arrays), (_, rows) = recorded(tmp_path / "a.npz"), recorded(tmp_path / "a.csv")
    env = started(SETTINGS, seed=3)
    policy = make_policy("random", env, 3)
    for epoch, row in enumerate(rows):
        queue_gbit = env.state.queue_gbit
        _, reward, _, _, info = env.step(policy.act(env.observe()))
        decision = vars(info.pop("decision"))
        for name, value in (info | decision | {"queue_gbit": queue_gbit, "delta": -reward, "epoch": epoch}).items():
            if value is not None:
                np.testing.assert_array_equal(arrays[name][epoch], value)
        assert [float(row[name]) for name in ("delta", "queue_gbit.4", "handover.1")] == [
            -reward,
            queue_gbit[4],
            info["handover"][1],
        ]
    assert (len(rows), rows[0]["policy"], arrays["policy"], arrays["format_version"]) == (25, "'=mine", "=mine", 1)
    assert score.metrics | {"decision_ms": 0} == score_episode(SETTINGS, "random", 3).metrics | {"decision_ms": 0}


def test_every_epoch_of_a_long_step_is_recorded(tmp_path):
    score, arrays = recorded(tmp_path / "a.npz", Agent(lambda env: lambda obs: 0, env_id="LeoBeamMove-v0"))
    assert arrays["queue_gbit"].shape == (25, 6)
    assert [arrays[name].mean() for name in ("delta", "queue_gbit")] == pytest.approx(
        [score.metrics["delta"], score.metrics["queue_gbit"]]
    )


def test_any_numbers_in_the_info_are_recorded(tmp_path, monkeypatch):
    more, fields = iter([{"word": "x"}, *[{"grid": np.eye(2)}] * 24]), base.report_fields
    monkeypatch.setattr(base, "report_fields", lambda report: fields(report) | next(more))
    rows = recorded(tmp_path / "a.csv")[1]
    assert [(row["grid.1.1"], row["grid.0.1"]) for row in rows[:2]] == [("nan", "nan"), ("1.0", "0.0")]
    assert "word" not in rows[0]


def test_a_record_still_holds_all_that_version_1_did(tmp_path):
    settings, stored = scenario(time={"max_epochs": 3}), ROOT / "tests" / "stored"
    then, now = read(stored / "record-v1.npz"), recorded(tmp_path / "a.npz", "stay", settings)[1]
    for name, array in then.items():
        assert (now[name].shape, now[name].dtype.kind) == (array.shape, array.dtype.kind)
        if array.dtype.kind != "U":
            np.testing.assert_allclose(now[name], array, atol=1e-9)
    assert set(read(stored / "record-v1.csv")[0]) <= set(recorded(tmp_path / "a.csv", "stay", settings)[1][0])
