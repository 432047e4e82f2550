"""The guides' code runs, their commands parse, and they name all that they are the list of."""

import re
import shlex
import tomllib

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT
from typer.main import get_command

from leo_agents import compare, policy_names, sb3
from leo_agents.cli.main import app, main
from leo_agents.scoring.metrics import METRICS
from leo_gym import kit

GUIDES = ("train", "compare", "figures", "own-solver", "own-model", "policies", "libraries")
PAGES = {name: (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in GUIDES}
PRESETS = tomllib.loads((ROOT / "agents/leo_agents/tasks/paper/presets.toml").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page):
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("leo-gym ")]


def run_python(page, *replacements):
    names = {}
    for block in blocks(page, "python"):
        for slow, quick in replacements:
            block = block.replace(slow, quick)
        exec(block, names)
        assert "results" not in names or not names["results"].failures
    return names


def run_command(page, word, quickly):
    (arguments,) = (one for one in commands(page) if word in one)
    with pytest.raises(SystemExit) as ended:
        main([*arguments, *quickly.split()])
    assert ended.value.code == 0


@pytest.mark.parametrize("page", GUIDES)
def test_commands_parse_and_name_policies_of_their_task(page):
    known = get_command(app).commands
    for name, *arguments in commands(page):
        given = known[name].make_context(name, arguments).params
        named = [given.get(key) or () for key in ("policies", "policy", "imitate")]
        policies = [one for entry in named for one in ([entry] if isinstance(entry, str) else entry)]
        assert {one for one in policies if not re.search("[/.:]", one)} <= set(policy_names(given.get("env")))


def test_the_training_loop_leaves_an_agent_that_compare_runs():
    names = run_python("train", ("100_000", "64"), ("LeoVecEnv(16", "LeoVecEnv(4"), ('"hotspot"', '"small"'))
    results = compare(["ppo.zip"], "small", epochs=40, seeds=1, baselines=False, workers=1)
    assert (results.ranked(), results.warnings) == (["ppo.zip"], [])
    assert names["settings"].items() <= PRESETS["LeoBeamMove-v0"]["maskable-ppo"]["mlp"].items()


def test_the_table_of_algorithms_is_that_of_the_presets():
    rows = re.findall(r"^\| `(Leo.*)` \| `(.*)` \| (`.*`) \|$", PAGES["train"], re.MULTILINE)
    assert {(env_id, algorithm): re.findall(r"\w+", networks) for env_id, algorithm, networks in rows} == {
        (env_id, algorithm): list(networks) for env_id, own in PRESETS.items() for algorithm, networks in own.items()
    }


def test_comparing():
    results = run_python("compare", ("seeds=3", "seeds=2, epochs=20"))["results"]
    longest = [results.summary()[policy]["longest_queue"]["mean"] for policy in results.ranked()]
    assert longest == sorted(longest)
    assert len(longest) == 4


def test_a_figure(tmp_path):
    names = run_python("figures")
    plt.close("all")
    assert names["frame"].groupby("traffic.rate_gbps").size().to_dict() == {3.0: 15, 3.6: 15}
    assert names["found"].highest("planner") in (3.0, 3.6)
    assert (tmp_path / "delay.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("page", "policy"), [("own-solver", "LongestFirst"), ("own-model", "planner")])
def test_own_code(page, policy):
    assert policy in run_python(page, ("seeds=3", "seeds=1, epochs=60"))["results"].ranked()


def test_making_policies():
    names = run_python("policies")
    for policy in (names["mixed"], names["changed"]):
        assert names["env"].step(policy.act(None))[4]["delivered_gbit"].sum() > 0


def test_other_libraries(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    run_command("libraries", "runs/mlp", "--steps 0 --epochs 10 --eval-seeds 1")
    run_command("libraries", "moves-v0", "--scenario small --epochs 60 --episodes 1")
    names = run_python("libraries")
    assert names["envs"].action_space.contains(names["action"][0])
    assert len(names["episode"]) >= 3


@pytest.mark.parametrize(("page", "names"), [("own-solver", kit.__all__), ("compare", METRICS), ("train", sb3.__all__)])
def test_a_guide_names_all_that_it_lists(page, names):
    assert [name for name in names if not re.search(rf"`{name}[`(]", PAGES[page])] == []
