import csv
import json
import re
import sys
import tomllib

import pytest
from helpers import ROOT
from PIL import Image
from typer.main import get_command

from leo_agents import load_results, load_sweep
from leo_agents.cli.assignments import read_overrides, read_varied
from leo_agents.cli.main import app, main


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else printed.out

    return call


def test_run_prints_a_table_or_json(cli):
    found = json.loads(cli("run --policy stay --scenario small --epochs 30 --seed 2 --json"))
    assert (found["policy"], found["seed"], found["curves"]["epoch"][-1]) == ("stay", 2, 30)
    assert f"{found['metrics']['throughput_gbps']:.3f}" in cli(
        "run --policy stay --scenario small --epochs 30 --seed 2"
    )


def test_compare_takes_a_module_from_the_working_folder_and_reports_a_failure(cli, tmp_path, no_charts):
    (tmp_path / "mine_for_cli.py").write_text(
        "def good(env):\n    return lambda obs: [0] * 25\n\ndef bad(obs):\n    return [0]\n"
    )
    table = cli("compare mine_for_cli:good --scenario small --epochs 10 --seeds 2")
    assert all(word in table for word in ("reference", "stay", "load-leveller", "lower bound", "(Gbps)"))
    assert "fairness" not in table
    assert "fairness" in cli("compare mine_for_cli:good --scenario small --epochs 10 --seeds 2 --workers 1 --details")
    results = load_results(next((tmp_path / "results").iterdir()))
    assert results.values("mine_for_cli:good") == results.values("stay")
    assert "must have shape" in cli("compare mine_for_cli:bad --scenario small --epochs 10 --seeds 1 --workers 1", 1)
    assert "must have shape" in cli("run --policy mine_for_cli:bad --scenario small", 2)


def test_repeated_scenarios_and_policies_are_all_run_and_other_repeats_warned_of(cli, capsys, tmp_path):
    lines = cli("run --policy stay --policy planner --scenario small --scenario paper --epochs 3 --json").splitlines()
    assert [(one["scenario"]["name"], one["policy"]) for one in map(json.loads, lines)] == [
        (name, policy) for name in ("small", "paper") for policy in ("stay", "planner")
    ]
    printed = cli("compare random --scenario small --scenario paper --epochs 3 --seeds 1 --workers 1 --out both")
    assert sorted(load_results(folder).scenario["name"] for folder in (tmp_path / "both").iterdir()) == [
        "paper",
        "small",
    ]
    assert printed.count("1 seed is too few to tell") == 2
    assert "--elements takes one value" in cli("run --elements a --elements b", 2)


def test_wrappers_go_around_the_users_own_policies(cli, tmp_path):
    (tmp_path / "stacked_for_cli.py").write_text(
        "import gymnasium as gym\n"
        "def wrap(env):\n    return gym.wrappers.FrameStackObservation(env, 2)\n"
        "def act(obs):\n    return 0 * obs[1, :25]\n"
    )
    line = "--wrapper stacked_for_cli:wrap --scenario small --epochs 3 --json"
    assert not json.loads(cli(f"compare stacked_for_cli:act --seeds 1 --workers 1 {line}"))["failures"]
    assert "none is given" in cli(f"run --policy stay {line}", 2)


def test_values_are_toml_or_else_text():
    given = ["a=7", "b = 1e3", "c=true", "d=[1, 2]", "e={x=1}", 'f="7"', "g=sinr", "h=my=file.csv", "i=", "j=1\nk=2"]
    assert list(read_overrides(given).values()) == [
        7,
        1e3,
        True,
        [1, 2],
        {"x": 1},
        "7",
        "sinr",
        "my=file.csv",
        "",
        "1\nk=2",
    ]
    assert list(read_overrides(["a=1", "b=2", "a=3"]).items()) == [("b", 2), ("a", 3)]
    assert read_varied(['a=[1,[2,3]], [],{x=1,y=2},"p,q",snr,-5']) == {
        "a": [[1, [2, 3]], [], {"x": 1, "y": 2}, "p,q", "snr", -5]
    }


def test_set_changes_the_scenario_of_each_command(cli):
    change = "--set traffic.rate_gbps=1.5 --set radio.rate_model=sinr"
    line = f"--scenario small --epochs 2 --json {change}"
    for settings in (
        tomllib.loads(cli(f"list small {change}")),
        json.loads(cli(f"run --policy stay {line}"))["scenario"],
        json.loads(cli(f"compare stay --no-baselines --seeds 1 --workers 1 {line}"))["scenario"],
    ):
        assert (settings["traffic"]["rate_gbps"], settings["radio"]["rate_model"]) == (1.5, "sinr")
    assert json.loads(cli(f"inspect {line}"))["mean_rate_gbps"] == pytest.approx(1.5)


def test_sweep_prints_who_won_and_writes_its_files(cli, tmp_path):
    printed = cli(
        "sweep stay random --no-baselines --vary traffic.rate_gbps=3,.5 --set radio.beams=3 --metric gain "
        "--scenario small --epochs 5 --seeds 2 --workers 1 --out here"
    )
    assert re.search(r"^0.5 +stay", printed, re.MULTILINE)
    assert [one.scenario["radio"]["beams"] for one in load_sweep("here").results] == [3, 3]
    with (tmp_path / "here/results.csv").open(newline="") as file:
        assert [row["traffic.rate_gbps"] for row in csv.DictReader(file)] == ["3.0"] * 6 + ["0.5"] * 6


def test_own_metrics_rank_and_meet_targets(cli, tmp_path):
    (tmp_path / "metric_for_cli.py").write_text("def moves(state, info):\n    return info['handover'].sum()\n")
    line = "--own-metric metric_for_cli:moves --scenario small --epochs 5"
    assert re.search(r"^random +[\d.]+ .*\nstay|^stay +1.0.*\nrandom", cli(f"run --policy random {line}"), re.MULTILINE)
    line = f"stay random --no-baselines --seeds 1 --workers 1 {line}"
    assert "random leads, with the highest moves" in cli(f"compare {line} --rank-by moves")
    assert "stay leads, with the lowest moves" in cli(f"compare {line} --rank-by -moves")
    printed = cli(f"sweep {line} --vary traffic.rate_gbps=1,2 --target -moves=0 --metric -moves")
    assert re.search(r"^stay +2 +nothing.*\nrandom +none", printed, re.MULTILINE)


def test_render_shows_the_start_of_the_episode_that_is_scored(cli, tmp_path):
    (tmp_path / "spy_for_cli.py").write_text(
        "seen = []\n"
        "def make(env):\n"
        "    def act(obs):\n"
        "        seen.append((env.unwrapped.scenario.time.max_epochs, obs.tolist()))\n"
        "        return [0] * 25\n"
        "    return act\n"
    )
    line = "--policy spy_for_cli:make --scenario small --set time.max_epochs=10"
    cli(f"run {line} --json")
    seen = sys.modules["spy_for_cli"].seen
    for name in ("start.html", "start.png"):
        cli(f"render {line} --epochs 4 --out {name}")
    assert seen[10:] == seen[:4] * 2
    assert '"allowed_handovers":0.04' in (tmp_path / "start.html").read_text(encoding="utf-8")
    cli(f"render {line} --epochs 12 --out longer.html")
    assert [length for length, _ in seen[18:]] == [12] * 12


def test_a_record_is_replaced_only_when_asked(cli, tmp_path):
    line = "run --policy stay --scenario small --record new/epochs.csv"
    cli(f"{line} --epochs 2")
    assert "--overwrite" in cli(f"{line} --epochs 3", 2)
    assert len((tmp_path / "new/epochs.csv").read_text().splitlines()) == 3
    cli(f"{line} --epochs 3 --overwrite")
    assert len((tmp_path / "new/epochs.csv").read_text().splitlines()) == 4


def test_no_flag_looks_as_if_it_took_a_value(cli):
    for name, command in get_command(app).commands.items():
        printed = cli(f"{name} --help")
        assert "bool" not in printed.lower()
        for option in (one for one in command.params if getattr(one, "is_flag", False)):
            assert re.search(rf"{[*option.opts, *option.secondary_opts][-1]}(  +[A-Z0-9][a-z0-9]|\n)", printed)


def test_list(cli):
    assert all(word in cli("list") for word in ("wide-beam", "pretrained", "sparrow"))
    assert tomllib.loads(cli("list dense"))["constellation"]["service_slots"] == 4


def test_render_writes_a_gif_or_a_png_and_keeps_what_is_there(cli):
    cli("render --scenario small --epochs 9 --frames 3 --scale 0.5")
    with Image.open("episode.gif") as gif:
        assert (gif.n_frames, gif.size) == (3, (400, 360))
    assert "--overwrite" in cli("render --scenario small", 2)
    cli("render --scenario small --epochs 3 --policy stay --policy planner --out both.png")
    with Image.open("both.png") as png:
        assert png.size == (1600, 720)


def test_reproduce_writes_every_figure_and_claim(cli, tmp_path):
    printed = cli("reproduce --quick --epochs 8 --workers 1 --out here")
    assert all(claimed in printed for claimed in ("97.13", "84.47", "20.6", "38.16", "7.96"))
    assert sorted(path.name for path in (tmp_path / "here").glob("*.png")) == [f"figure-{n}.png" for n in range(5, 10)]
    assert (tmp_path / "here/report.html").read_text(encoding="utf-8").count("data:image/png") == 5
    assert len(load_results(tmp_path / "here/results/handover.json").runs) == 14


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --policy refrence", "Did you mean 'reference'"),
        ("run --scenario papr", "Did you mean 'paper'"),
        ("run --elements absent.tle", "cannot read"),
        ("run --elements .", "cannot read"),
        (f"run --elements {ROOT / 'LICENSE'}", "neither TLE nor OMM"),
        ("run --epochs 0", "epochs"),
        ("run --seed -1", "seed"),
        ("compare --seeds 500", "from 1 to 100"),
        (f"compare --out {ROOT / 'LICENSE'}", "LICENSE"),
        ("run --set traffic.rate_gbps", "has no value"),
        ("inspect --set traffic.rate=7", "Did you mean 'rate_gbps'"),
        ("train --set radio.beams=many", "radio.beams"),
        ("list --set radio.beams=2", "needs a scenario"),
        ("sweep stay", "--vary"),
        ("sweep --vary radio.beams=2, ", "empty value"),
        ("sweep --vary cells.demand=[1,2", "not a whole TOML list"),
        ("sweep --vary radio.beams=2 --vary radio.beams=3", "twice"),
        ("sweep --vary radio.beams=2,0", "at radio.beams = 0"),
        ("sweep --vary radio.beams=2 --target delay_p99_s=1s", "plain number"),
        ("compare --own-metric mine", "module:callable"),
        ("compare --own-metric a:f --own-metric b:f", "both be named f"),
        ("run --record epochs.txt", ".csv or .npz"),
        ("run --record epochs.csv --policy stay --policy random", "one episode"),
        ("list nothing", "unknown scenario"),
        ("render --out film.avi", ".gif or .png"),
        ("train --algorithm td3", "Choices: ppo, sac, maskable-ppo, dqn"),
        ("train --algorithm sac --env LeoBeamMove-v0", "sac does not train on"),
        ("train --algorithm dqn --network shared", "use --network mlp"),
        ("train --env LeoBeamMove-v0 --imitate stay", "--imitate needs"),
        ("train --seed 2000000000", "less than 1000000000"),
        ("train --scenario small --scenario paper", "same numbers of cells"),
        ("train --imitate nobody", "unknown policy"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(cli, line, message):
    assert message in cli(line, 2)


def test_train_without_its_extra_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert 'pip install ".[train]"' in cli("train", 2)


def test_inspect(cli):
    line = f"inspect --scenario {ROOT / 'examples/andes/scenario.toml'} --epochs 50"
    found, printed = json.loads(cli(f"{line} --json")), cli(line)
    assert {"satellites", "cell_names", "mean_rate_gbps", "outage_share"} <= set(found)
    for text in ("1,200 kept", "4 rows over 90 s", "time: column time, as dates", "Cañete", "2.67 Gbps"):
        assert text in printed
