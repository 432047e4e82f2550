import csv
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
from helpers import scenario

from leo_agents import EVALUATION_SEEDS, compare, load_results, make_policy
from leo_agents.cli.main import main
from leo_agents.running.runner import Runner
from leo_agents.scoring.seeds import TRAINING_SEED_LIMIT, VALIDATION_SEEDS
from leo_agents.studies.compare import Contest
from leo_gym import LeoGymError

pytestmark = pytest.mark.usefixtures("no_charts")

QUICK = {"scenario": "small", "epochs": 20, "seeds": 3}


def scores(results):
    return [(run.policy, run.seed, run.curves, run.metrics | {"decision_ms": 0}) for run in results.runs]


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").glob("*.json")}


def test_the_published_seeds():
    assert list(EVALUATION_SEEDS[:3]) == [2_000_000_000, 2_000_000_001, 2_000_000_002]
    assert TRAINING_SEED_LIMIT <= min(VALIDATION_SEEDS) <= max(VALIDATION_SEEDS) < min(EVALUATION_SEEDS)


def test_results_are_saved_and_read_back(tmp_path):
    results = compare(["random"], **QUICK, out=tmp_path, workers=1)
    assert list(results.summary()) == ["reference", "stay", "random", "load-leveller", "lower bound"]
    assert results.ratio("reference")["mean"] == 1
    assert not results.summary()["random"]["handover_limit_held"]
    assert load_results(tmp_path) == results
    stored = json.loads((tmp_path / "results.json").read_text())
    assert (stored["format_version"], stored["seeds"], stored["scenario"]["name"]) == (
        1,
        list(EVALUATION_SEEDS[:3]),
        "small",
    )
    with (tmp_path / "results.csv").open(newline="") as file:
        assert [float(row["delta"]) for row in csv.DictReader(file)] == [run.metrics["delta"] for run in results.runs]
    (tmp_path / "results.json").write_text(json.dumps(stored | {"format_version": 9}))
    with pytest.raises(LeoGymError, match="format_version is 9"):
        load_results(tmp_path)


def test_names_stay_text_in_the_csv_and_the_page(tmp_path):
    label, name = '=HYPERLINK("x") $_{$', "<script>alert(1)</script>"
    compare({label: "stay"}, scenario(name=name), epochs=5, seeds=1, out=tmp_path, workers=1)
    with (tmp_path / "results.csv").open(newline="") as file:
        assert "'" + label in {row["policy"] for row in csv.DictReader(file)}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "http:" not in page and "https:" not in page


def test_only_missing_or_damaged_runs_are_made_again(tmp_path):
    first = compare(**QUICK, out=tmp_path, workers=1)
    lost, damaged, *_ = before = stamps(tmp_path)
    (tmp_path / "runs" / lost).unlink()
    (tmp_path / "runs" / damaged).write_text('{"metr')
    assert scores(compare(**QUICK, out=tmp_path, workers=1)) == scores(first)
    assert {name for name, stamp in stamps(tmp_path).items() if stamp != before[name]} == {lost, damaged}


def test_other_settings_never_reuse_or_replace_results_unasked(tmp_path):
    trace, out = tmp_path / "trace.csv", tmp_path / "out"
    trace.write_text("time,total\n0,3\n")
    settings = QUICK | {"scenario": scenario(traffic={"trace": {"file": trace}}), "out": out, "workers": 1}
    first = compare(**settings)
    trace.write_text("time,total\n0,9\n")
    with pytest.raises(LeoGymError, match="--overwrite"):
        compare(**settings)
    assert load_results(out) == first
    for name in ("results.json", "results.csv", "report.html"):
        (out / name).unlink()
    assert min(compare(**settings).values("stay")) > 100 * max(first.values("stay"))


def test_local_workers_agree_with_one_process_and_outlast_failing_policies():
    def raises(env, seed):
        return lambda obs: 1 / 0

    def dies(env, seed):
        os._exit(1)

    with pytest.warns(RuntimeWarning, match="failed"):
        results = compare([raises, dies], **QUICK | {"seeds": 1}, workers=2)
    assert "ZeroDivisionError" in results.failures["raises"]
    assert "worker was lost" in results.failures["dies"]
    assert scores(results) == scores(compare(**QUICK | {"seeds": 1}, workers=1))


def test_a_dask_cluster_agrees_even_after_losing_a_worker(tmp_path):
    from distributed import LocalCluster

    def dies_once(env, seed, marker=tmp_path / "died"):
        if not marker.exists():
            marker.touch()
            os._exit(1)
        return make_policy("stay", env)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path / "dask")}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        remote = compare([dies_once], **QUICK, scheduler=cluster.scheduler_address)
    assert (tmp_path / "died").exists()
    assert scores(remote) == scores(compare([dies_once], **QUICK, workers=1))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_goes_on_after_an_interruption(stop, tmp_path, capsys):
    command = [sys.executable, "-m", "leo_agents", "compare", "--scenario", "small", "--epochs", "300", "--seeds", "4"]
    command += ["--out", str(tmp_path), "--json"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit "ignore"
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed)
    while not stamps(tmp_path) and process.poll() is None:
        time.sleep(0.01)
    os.killpg(process.pid, stop)
    assert "Traceback" not in process.communicate()[1]
    kept = stamps(tmp_path)
    assert 0 < len(kept) < 16
    with pytest.raises(SystemExit):
        main([*command[3:], "--workers", "1"])
    assert len(json.loads(capsys.readouterr().out)["runs"]) == 16
    assert kept.items() <= stamps(tmp_path).items()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["plannr"]}, "Did you mean 'planner'"),
        ({"seeds": 0}, "from 1 to 100"),
        ({"seeds": [1, 1]}, "distinct"),
        ({"workers": 0}, "workers"),
        ({"baselines": False}, "no policy"),
        ({"policies": {"stay": "random"}}, "label 'stay' is taken"),
        ({"rank_by": "delay_p99"}, "Did you mean 'delay_p99_s'"),
        ({"rank_by": "-reward"}, "better when higher"),
        ({"rank_by": "gain", "policies": ["random"], "baselines": False}, "against stay"),
        ({"metrics": ["delta"]}, "must be a dict"),
        ({"metrics": {"seed": max}}, "another name"),
        ({"metrics": {"-x": max}}, "minus sign"),
        ({"metrics": {"x": 3}}, "must be a function"),
        ({"metrics": {"x": partial(print, (one for one in "ab"))}}, "cannot go to a worker"),
    ],
)
def test_mistakes_are_refused_before_any_run(options, message):
    with pytest.raises(LeoGymError, match=message):
        compare(**QUICK | options)


def test_an_interrupted_overwrite_goes_on_and_a_finished_one_starts_afresh(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    compare(**QUICK | {"epochs": 5}, out=tmp_path, workers=1)
    with pytest.raises(KeyboardInterrupt):
        Contest.of([], 3, True).on(scenario(time={"max_epochs": 20})).run(Runner(tmp_path, 1, None, True, interrupt))
    kept = stamps(tmp_path)
    compare(**QUICK, out=tmp_path, workers=1, overwrite=True)
    finished = stamps(tmp_path)
    assert (len(kept), len(finished), kept.items() <= finished.items()) == (14, 24, True)
    compare(**QUICK, out=tmp_path, workers=1, overwrite=True)
    assert len(finished.items() - stamps(tmp_path).items()) == 12


def test_a_scripts_own_class_is_recognised_in_the_next_process(tmp_path):
    (tmp_path / "script.py").write_text(
        "from leo_agents.running.fingerprints import policy_digest\nclass Mine:\n    pass\nprint(policy_digest(Mine))"
    )
    first, second = (subprocess.check_output([sys.executable, tmp_path / "script.py"]) for _ in range(2))
    assert first == second


def test_simple_rules_are_known_by_what_they_are_and_not_by_their_labels():
    results = compare({"load-leveller": "random", "mine": "max-weight"}, "small", epochs=3, seeds=1, workers=1)
    assert results.simple_rules == ["stay", "mine"]
