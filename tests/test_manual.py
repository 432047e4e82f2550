"""The examples and the README's code run, and the docs name all that there is."""

import importlib
import re
import runpy
import shlex

import pytest
from helpers import ROOT, started, zero
from typer.main import get_command

from leo_agents import policy_names
from leo_agents.cli.main import app
from leo_gym import Scenario, State, kit, load_scenario, scenario_names
from leo_gym.algorithms.registry import SOLVERS
from leo_gym.scenario.validation import _setting_paths
from leo_gym.tasks.paper.features import BLOCKS, LINK_BLOCKS

PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
PRINTS = {
    "first_steps": "handovers",
    "train_ppo": "ppo_small.zip",
    "own_policy": "Relieve over reference: {'mean'",
    "own_solver": "mine over reference: {'mean'",
    "conflict_graph": "Graph with 80 nodes",
    "own_scenario": "rush  planner",
    "look_ahead": "gain over stay: {'mean'",
    "multi_agent": "share a return",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.stem] in capsys.readouterr().out


def test_the_readmes_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("README.md", "python"):
        exec(block.replace("100_000", "64").replace("seeds=10", "seeds=1, epochs=40, workers=1"), names)
    assert names["reward"] == -(names["info"]["penalty"] + names["info"]["drift"])
    assert not names["results"].failures


def test_the_guide_to_extending():
    names = {}
    for block in blocks("extending.md", "python"):
        exec(block, names)
    assert not names["results"].failures
    assert [name for name in kit.__all__ if f"`{name}" not in PAGES["extending.md"]] == []


@pytest.mark.parametrize(("declared", "sizes"), [(BLOCKS, ("C", "S", "S × C")), (LINK_BLOCKS, ("C", "S × C"))])
def test_the_table_of_features_is_their_declaration(declared, sizes):
    shapes = zip(declared, sizes, strict=True)
    rows = [
        f"| `{one.name}` | {shape} | {one.scale.formula} | {one.meaning} |" for block, shape in shapes for one in block
    ]
    assert "|---|---|---|---|\n" + "\n".join(rows) + "\n\n" in PAGES["envs.md"]


def test_the_commands_in_the_docs_parse():
    commands = get_command(app).commands
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", " ")
    lines = [shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("leo-gym ")]
    assert {words[1] for words in lines} == set(commands)
    for _, name, *arguments in lines:
        commands[name].make_context(name, arguments)


def test_the_docs_scenario_runs(tmp_path):
    (tmp_path / "mine.toml").write_text(blocks("scenarios.md", "toml")[0])
    assert started(load_scenario(tmp_path / "mine.toml")).state.visible.any()


def test_the_docs_name_every_field_setting_and_policy():
    env = started()
    obs, _, _, _, info = env.step(zero(env))
    state = [name for name in [*vars(env.state), *vars(State)] if not name.startswith("_")]
    settings = [path[-1] for path in _setting_paths(Scenario)]
    solvers = [name for stage in SOLVERS.values() for name in stage]
    for page, names in {
        "envs.md": [*env.named(obs), *info, *state],
        "scenarios.md": settings + scenario_names(),
        "policies.md": policy_names() + solvers,
    }.items():
        assert [name for name in names if not re.search(rf"[`.\[]{name}[`(\].]", PAGES[page])] == []


def test_the_published_tables_are_those_of_the_stored_runs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    leaderboard = importlib.import_module("leaderboard")
    tables = leaderboard.tables(leaderboard.read_rows())
    for page in ("README.md", "benchmark.md"):
        assert leaderboard.filled(PAGES[page], tables) == PAGES[page]
    assert set(re.findall("<!-- (.*) -->", PAGES["README.md"] + PAGES["benchmark.md"])) == set(tables)


def test_the_readmes_speed_is_that_of_the_benchmark():
    measured = re.search(r"over `mobile-small-central-v0`'s \| ([\d.]+)", PAGES["performance.md"])[1]
    assert abs(float(re.search(r"about (\d+) times as many steps", PAGES["README.md"])[1]) - float(measured)) < 1


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = ROOT / ("" if page == "README.md" else "docs") / (target or page)
            assert path.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
