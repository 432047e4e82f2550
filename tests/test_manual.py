"""The manual's code and the examples run, its tables match the code, and its links lead somewhere."""

import importlib
import inspect
import re
import runpy
import shlex
import tomllib

import gymnasium as gym
import pytest
from helpers import ROOT, started, zero
from typer.main import get_command

from leo_agents import policy_names
from leo_agents.cli.main import app
from leo_gym import Scenario, State, inspect_scenario, kit, load_scenario, scenario_names
from leo_gym.algorithms.registry import SOLVERS
from leo_gym.scenario import demand, ground, space
from leo_gym.scenario.settings import Objective, Time
from leo_gym.scenario.validation import _setting_paths
from leo_gym.tasks.paper.features import BLOCKS, LINK_BLOCKS

DOCS = ROOT / "docs"
PATHS = {"README.md": ROOT / "README.md"} | {path.relative_to(DOCS).as_posix(): path for path in DOCS.rglob("*.md")}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in sorted(PATHS.items())}
PAPER_IDS = [f"envs/{name}.md" for name in ("beam", "move", "handover", "schedule", "link")]
SECTIONS = "Description Action Observation Reward Start End Info Arguments Scenarios Policies Training"
SETTINGS = {
    "[time]": Time,
    "[constellation]": space.Constellation,
    "[[constellation.shells]]": space.WalkerShell,
    "[cells]": ground.Cells,
    "[radio]": space.Radio,
    "[weather]": space.Weather,
    "[terrestrial]": ground.Terrestrial,
    "[traffic]": demand.Traffic,
    "[traffic.bursts]": demand.Bursts,
    "[traffic.hot_spots]": demand.HotSpots,
    "[traffic.daily]": demand.DailyCycle,
    "[traffic.trace]": demand.Trace,
    "[objective]": Objective,
}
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


def rows(page, heading):
    """Return the cells of the table rows under a heading that begin with a name in code."""
    section = PAGES[page].split(f"# {heading}\n")[1].split("\n#")[0]
    lines = re.findall(r"^\| (`.*)\|$", section, re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")] for line in lines]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS[path.stem] in capsys.readouterr().out


def test_the_readmes_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("README.md", "python"):
        exec(block, names)
    assert names["reward"] == -(names["info"]["penalty"] + names["info"]["drift"])
    assert names["env"].spec.id == "LeoBeamSelect-v0"


@pytest.mark.parametrize("page", ["envs.md", "links.md", "scenarios.md", "envs/hop.md", "envs/select.md", *PAPER_IDS])
def test_a_pages_python(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        quick = block.replace("400_000", "1").replace("LeoVecEnv(64", "LeoVecEnv(16")
        exec(quick.replace('["stock.zip"],', '["stock.zip"], seeds=1, epochs=9, workers=1,'), names)
    assert names


def test_every_id_has_a_page_with_the_same_sections():
    pages = {text.split()[1].strip("`"): text for page, text in PAGES.items() if page.startswith("envs/")}
    for env_id, text in pages.items():
        assert re.findall("^## (.*)", text, re.MULTILINE) == SECTIONS.split(), env_id
    assert set(pages) == {name for name, spec in gym.registry.items() if str(spec.entry_point).startswith("leo_gym.")}


@pytest.mark.parametrize("page", PAPER_IDS)
def test_an_ids_page_lists_policies_that_exist(page):
    named = {name for name, _ in rows(page, "Policies")}
    assert "stay" in named
    assert named <= set(policy_names())


@pytest.mark.parametrize(("page", "declared"), [("envs/beam.md", BLOCKS), ("envs/link.md", LINK_BLOCKS)])
def test_the_tables_of_features_are_their_declaration(page, declared):
    features = [[one.name, one.scale.formula, one.meaning] for block in declared for one in block]
    assert rows(page, "Observation") == features


def test_the_table_of_scenarios_is_that_of_their_files():
    table = {name: values for name, *values in rows("scenarios.md", "Built-in scenarios")}
    assert set(table) == set(scenario_names())
    for name, values in table.items():
        one = load_scenario(name)
        sizes = one.cells.grid_cells, one.constellation.service_slots, one.radio.beams, one.traffic.rate_gbps
        times = 1000 * one.time.epoch_s, one.time.max_epochs * one.time.epoch_s
        stated = [*sizes, "on" if one.terrestrial.sharing else "off", *times]
        assert values == [value if isinstance(value, str) else f"{value:,g}" for value in stated], name


@pytest.mark.parametrize(("table", "settings"), SETTINGS.items())
def test_the_settings_and_their_defaults(table, settings):
    listed = {name: row for row in rows("scenarios.md", f"`{table}`") for name in row[0].split("`, `")}
    tables = {heading.strip("[]").rpartition(".")[2] for heading in SETTINGS}
    assert set(listed) == set(settings.model_fields) - tables
    for name, row in listed.items():
        default = settings.model_fields[name].default
        if isinstance(default, bool | int | float | str):
            assert tomllib.loads(f"x = {row[1].replace('−', '-')}")["x"] == default, name


def test_the_equations_are_where_the_model_says():
    table = re.findall(r"\| `(.*\.py)` \| `(\w+)` \|", PAGES["model.md"])
    assert len(table) > 10
    for file, function in table:
        assert f"def {function}(" in (ROOT / "leo_gym" / file).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_github_leaves_the_formulas_alone(page):
    """It reads them as Markdown first, so escapes, emphasis and tags inside one are lost."""
    prose = re.sub(r"(`+).*?\1", "", PAGES[page], flags=re.DOTALL)
    for formula in re.findall(r"\$\$.*?\$\$|\$.*?\$", prose, re.DOTALL):
        assert not re.search(r"\\\W|[})\]]_|[*<>]|\\operatorname", formula), formula
        assert formula.startswith("$$") or "\n" not in formula, formula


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
    info = env.step(zero(env))[4]
    state = [name for name in [*vars(env.state), *vars(State)] if not name.startswith("_")]
    arguments = inspect.signature(kit.LeoEnv).parameters
    settings = [path[-1] for path in _setting_paths(Scenario)]
    solvers = [name for stage in SOLVERS.values() for name in stage]
    for page, names in {
        "envs.md": [*info, *state, *arguments],
        "scenarios.md": [*settings, *inspect_scenario("small")],
        "policies.md": policy_names() + solvers,
    }.items():
        assert [name for name in names if not re.search(rf"[`.\[]{name}[`(\].]", PAGES[page])] == []


def test_the_published_tables_are_those_of_the_stored_runs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    leaderboard = importlib.import_module("leaderboard")
    tables = leaderboard.tables(leaderboard.read_rows())
    for page in ("README.md", "benchmark.md"):
        assert leaderboard.filled(PAGES[page], tables) == PAGES[page]
    assert set(re.findall("<!-- table: (.*) -->", PAGES["README.md"] + PAGES["benchmark.md"])) == set(tables)


def test_the_readmes_speed_is_that_of_the_benchmark():
    measured = re.search(r"\| `LeoBeam-v0` \| `small` \| ([\d.]+)", PAGES["performance.md"])[1]
    assert abs(float(re.search(r"about (\d+) times as many steps", PAGES["README.md"])[1]) - float(measured)) < 1


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def leads(target, anchor):
        path = PATHS[page].parent / target if target else PATHS[page]
        if not (path.exists() and anchor):
            return path.exists()
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        return anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

    assert [link for link in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", PAGES[page]) if not leads(*link)] == []
