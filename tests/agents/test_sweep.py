import csv
import json
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT, made_results, scenario
from PIL import Image

from leo_agents import SweepResults, compare, load_results, load_sweep, make_policy, sweep
from leo_agents.reports import sweep as report
from leo_agents.reports.sweep_charts import panel_rows, sweep_figure
from leo_agents.reports.sweep_tables import (
    describe_idle_keys,
    metric_table,
    overview_table,
    target_table,
    winners_table,
)
from leo_gym import LeoGymError

STORED = ROOT / "tests" / "stored"
QUICK = {"scenario": "small", "epochs": 5, "seeds": 2, "baselines": False, "workers": 1}
RATES = {"traffic.rate_gbps": [2, 5]}


def scores(results):
    return [(run.policy, run.seed, run.metrics | {"decision_ms": 0}) for run in results.runs]


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(report, "sweep_files", lambda found, metrics: ())


def test_each_point_is_the_comparison_of_its_scenario(tmp_path, no_pictures):
    vary = {"radio.inr_threshold_db": np.array([-5, 9]), "cells.demand": [[], [1, 0, 4]]}
    found = sweep(["stay"], vary, overrides={"cells.rows": 1}, out=tmp_path, **QUICK)
    table, frame = rows(tmp_path / "results.csv"), found.to_frame()
    assert len(table) == len(frame) == 16
    for index, (level, demand) in enumerate([(-5, []), (-5, [1, 0, 4]), (9, []), (9, [1, 0, 4])]):
        settings = scenario(radio={"inr_threshold_db": level}, cells={"rows": 1, "demand": demand})
        alone = compare(["stay"], **QUICK | {"scenario": settings})
        assert scores(found.results[index]) == scores(alone)
        row, delta = table[4 * index + 1], alone.values("stay")[1]
        assert [json.loads(row[key]) for key in (*vary, "delta")] == [level, demand, delta]
        assert frame.loc[4 * index + 1, [*vary, "delta"]].tolist() == [level, demand, delta]
    assert load_sweep(tmp_path) == found
    with pytest.raises(LeoGymError, match="load_sweep"):
        load_results(tmp_path)


def test_the_files_keep_names_as_text_and_a_failure_costs_only_its_point(tmp_path):
    def fragile(env, seed):
        return make_policy("stay" if env.unwrapped.scenario.name == "=1+1" else "<i>", env)

    with pytest.warns(RuntimeWarning, match="failed"):
        found = sweep({r"<b>$\input{x}$": fragile}, {"name": ["=1+1", "50%"]}, metrics=["delta"], out=tmp_path, **QUICK)
    assert list(found.failures) == [r"<b>$\input{x}$ at name = 50%"]
    assert rows(tmp_path / "results.csv")[0]["name"] == "'=1+1"
    latex = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert r"\textgreater{}\$\textbackslash{}input\{x\}\$" in latex
    assert r"50\% & -- & " in latex
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), found._repr_html_()):
        assert "&lt;b&gt;" in page
        assert not re.search("<b>|<i>|https?:", page)
    with Image.open(tmp_path / "curves.png") as png:
        assert png.width > 500
    assert b"/Type3" not in (pdf := (tmp_path / "curves.pdf").read_bytes())
    assert pdf.startswith(b"%PDF")


def test_a_sweep_goes_on_from_its_runs_and_keeps_other_results(tmp_path, no_pictures):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}

    sweep(["stay"], RATES, out=tmp_path, **QUICK)
    lost, *_ = before = stamps()
    lost.unlink()
    again = sweep(["stay"], RATES, out=tmp_path, metrics=["fairness"], **QUICK)
    assert [path for path, stamp in stamps().items() if stamp != before[path]] == [lost]
    with pytest.raises(LeoGymError, match="--overwrite"):
        sweep(["stay"], {"traffic.rate_gbps": [2, 4]}, out=tmp_path, **QUICK)
    assert load_sweep(tmp_path) == again


def test_a_dask_cluster_gives_the_same_sweep(tmp_path):
    from distributed import LocalCluster, get_worker

    def on_a_worker(env, seed):
        assert get_worker()
        return make_policy("stay", env)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **options) as cluster:
        remote = sweep({"stay": on_a_worker}, RATES, scheduler=cluster.scheduler_address, **QUICK)
    assert list(map(scores, remote.results)) == list(map(scores, sweep(["stay"], RATES, **QUICK).results))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {}}, "vary must be a dict"),
        ({"vary": {"radio.beams": 3}}, "needs a list"),
        ({"vary": {"radio.rate_model": "snr"}}, "needs a list"),
        ({"vary": {"radio.beam": [1]}}, "Did you mean 'beams'"),
        ({"vary": {"objective.v": [1, "1.0"]}}, "objective.v = 1 is given twice"),
        ({"vary": {"objective": [{"v": 1}]}}, "also a metric"),
        ({"vary": {"objective.v": range(99), "traffic.rate_gbps": range(99)}}, "9,801 points"),
        ({"vary": {"cells.file": [STORED / "cells-v1.csv", "absent.csv"]}}, "at cells.file = absent.csv: cannot read"),
        ({"metrics": ["delay"]}, "Did you mean 'delay_s'"),
        ({"metrics": ["gain"], "policies": ["random"]}, "against stay"),
        ({"target": {"delay_p99": 1}}, "Did you mean 'delay_p99_s'"),
        ({"target": {"delay_p99_s": "1 s"}}, "must be a number"),
        ({"target": "delay_p99_s=1"}, "must be a dict"),
        ({"target": {"delay_p99_s": 1}, "vary": {"radio.rate_model": ["snr", "sinr"]}}, "must take numbers"),
    ],
)
def test_mistakes_are_refused_before_any_run(options, message, tmp_path):
    with pytest.raises(LeoGymError, match=message):
        sweep(**{"policies": ["stay"], "vary": RATES, "out": tmp_path / "out"} | QUICK | options)
    assert not (tmp_path / "out").exists()


def made_sweep():
    """Mine's δ_f is x and x + 1, and stay's four times that. The other key changes nothing."""
    points, calm = [{"x": x, "idle": idle} for x in (100, 10) for idle in (True, False)], [0.001, 0.001]
    results = [
        made_results(
            {
                policy: {"delta": [factor * point["x"], factor * (point["x"] + 1)], "worst_handover_frequency": calm}
                for policy, factor in (("stay", 4), ("mine", 1))
            }
        )
        for point in points
    ]
    return SweepResults(points, results)


def test_the_curves_show_the_means_and_students_intervals():
    panels = sweep_figure(made_sweep(), ["delta", "gain", "worst_handover_frequency"]).axes
    assert [axes.get_title("left") for axes in panels] == ["idle = true"] * 3 + ["idle = false"] * 3
    delta, gain, worst = panels[3:]
    assert delta.lines[1].get_xydata().tolist() == [[10, 10.5], [100, 100.5]]
    band = np.unique(delta.collections[1].get_paths()[0].vertices[:, 1])
    assert band == pytest.approx([10.5 - 6.353, 10.5 + 6.353, 100.5 - 6.353, 100.5 + 6.353], abs=1e-3)
    assert gain.lines[1].get_ydata() == pytest.approx([4, 4])
    assert (delta.get_yscale(), gain.get_yscale(), worst.lines[-1].get_ydata()[0]) == ("log", "linear", 0.004)


def test_the_tables_by_hand():
    found = made_sweep()
    table = metric_table(found, "delta")
    assert table.header == ["x", "idle", "stay", "mine"]
    assert table.rows[::3] == [
        ["100", "true", "402.0 ± 25.4", "100.5 ± 6.4"],
        ["10", "false", "42.0 ± 25.4", "10.5 ± 6.4"],
    ]
    assert winners_table(found).rows[0] == ["100", "true", "mine", "stay", "4.00"]
    assert overview_table(found)[0].rows[0] == ["100", "true", "mine", "4.00"]
    assert [note.split()[0] for note in describe_idle_keys(found)] == ["idle"]
    assert repr(found) == "<SweepResults of x and idle on small: 4 points, 200 epochs, 2 paired seeds>"


@pytest.mark.parametrize(
    ("mine", "worst", "best"),
    [
        ([1, 1.1, 0.9], 0, "mine"),
        ([1, 5, 3], 0, "mine (not beyond doubt)"),
        ([1, 5, 3], 0.005, "mine (not beyond doubt; over limit)"),
    ],
)
def test_a_winner_whose_lead_is_in_doubt_is_marked(mine, worst, best):
    """In logarithms, the second leads by 0.48 ± 2.0, and the first by 1.39 ± 0.25."""
    deltas = {"stay": [4, 4, 4], "mine": mine}
    results = made_results({name: {"delta": deltas[name], "worst_handover_frequency": [worst] * 3} for name in deltas})
    assert winners_table(SweepResults([{"x": 1}], [results])).rows[0][1] == best


def test_the_target_by_hand(tmp_path):
    def point(load, beams):
        delays = {"stay": load / beams, "rash": 0.1, "odd": 9 if load == 2 else 0.5, "slow": 9}
        worst = {"rash": [0, 0.005 * (load > 1)]}
        return made_results(
            {
                name: {
                    "delta": [1, 1],
                    "delay_p99_s": [0, 2 * delay],
                    "worst_handover_frequency": worst.get(name, [0, 0]),
                }
                for name, delay in delays.items()
            }
        )

    points = [{"load": load, "beams": beams} for load in (3, 1, 2) for beams in (1, 2)]
    found = SweepResults(points, [point(**one) for one in points], {"delay_p99_s": 1})
    assert target_table(found).rows[:4] == [
        ["1", "stay", "1", "the target from 2 to 3"],
        ["1", "rash", "1", "the handover limit from 2 to 3"],
        ["1", "odd", "3", "the target at 2"],
        ["1", "slow", "none", "the target from 1 to 3"],
    ]
    assert [found.highest(policy, {"beams": 2}) for policy in ("stay", "slow")] == [2, None]
    with pytest.raises(LeoGymError, match="other varied settings"):
        found.highest("stay")
    (tmp_path / "sweep.json").write_text(found.to_json())
    assert load_sweep(tmp_path).target == found.target
    assert json.loads(found.to_json())["highest"][0] == {"policy": "stay", "at": {"beams": 1}, "value": 1}


@pytest.mark.parametrize(
    ("options", "rank_by"),
    [
        ({}, "gain"),
        ({"target": {"delay_p99_s": 1}}, "delay_p99_s"),
        ({"metrics": ["fairness", "gain"], "target": {"delay_p99_s": 1}}, "fairness"),
        ({"metrics": ["fairness"], "rank_by": "reward"}, "reward"),
    ],
)
def test_the_best_follows_the_metric_chosen(options, rank_by):
    assert sweep(["stay"], {"radio.beams": [2]}, **QUICK | options).results[0].rank_by == rank_by


def test_a_version_1_sweep_opens_whole(tmp_path):
    raw, found = json.loads((STORED / "sweep-v1.json").read_bytes()), load_sweep(STORED / "sweep-v1.json")
    assert found.points == raw["points"]
    assert "throughput (Gbps)" in found._repr_html_()
    assert "(ms)" in next(report.sweep_files(found, ["gain"]))[1]
    assert [[vars(run) for run in one.runs] for one in found.results] == [one["runs"] for one in raw["results"]]
    for then, now in zip(rows(STORED / "sweep-v1.csv"), csv.DictReader(found.to_csv().splitlines()), strict=True):
        assert list(then.items()) == list(now.items())[: len(then)]
    for change, message in (({"format_version": 9}, "format_version is 9"), ({"points": []}, "for each point")):
        (tmp_path / "sweep.json").write_text(json.dumps(raw | change))
        with pytest.raises(LeoGymError, match=message):
            load_sweep(tmp_path)


def test_to_frame_has_every_metric_or_says_how_to_install_pandas(monkeypatch):
    results = made_results({"=a": {"delta": [1, 2], "new_one": [3, 4]}})
    assert results.to_frame()[["policy", "seed", "new_one"]].to_numpy().tolist() == [["=a", 0, 3], ["=a", 1, 4]]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(LeoGymError, match=r'pip install "\.\[tables\]"'):
        results.to_frame()


def test_long_settings_that_look_alike_get_panels_of_their_own():
    demands = [[middle if cell == 10 else 1.0 for cell in range(20)] for middle in (2.0, 3.0)]
    points = [{"traffic.rate_gbps": rate, "cells.demand": demand} for demand in demands for rate in (5, 6)]
    assert list(panel_rows(SimpleNamespace(points=points)).values()) == [[0, 1], [2, 3]]
