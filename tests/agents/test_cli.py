import json
import sys
import tomllib

import pytest
from helpers import ROOT
from PIL import Image

from leo_agents import load_results
from leo_agents.cli.main import main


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


def test_compare_takes_a_module_from_the_working_folder_and_reports_a_failure(cli, tmp_path):
    (tmp_path / "mine_for_cli.py").write_text(
        "def good(env):\n    return lambda obs: [0] * 25\n\ndef bad(obs):\n    return [0]\n"
    )
    table = cli("compare mine_for_cli:good --scenario small --epochs 10 --seeds 2")
    assert all(word in table for word in ("reference", "stay", "lower bound", "fairness", "limit"))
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
    assert len(load_results(tmp_path / "here/results/handover.json").runs) == 12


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
        ("list nothing", "unknown scenario"),
        ("render --out film.avi", ".gif or .png"),
        ("train --algorithm td3", "Choices: ppo, sac, maskable-ppo, dqn"),
        ("train --algorithm sac --env LeoBeamMove-v0", "sac does not train on"),
        ("train --algorithm dqn --network shared", "use --network mlp"),
        ("train --env LeoBeamMove-v0 --imitate stay", "a warm start needs"),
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
