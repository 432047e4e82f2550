"""What a release promises: the public names stay, each id keeps its behaviour, and stored files still open."""

import csv
import importlib
import inspect
import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import ENV_IDS, HOP, LINK, ROOT, SELECT, dark, started
from typer.main import get_command

from leo_agents import Policy, Results, SweepResults, compare, load_results, make_policy, policy_names
from leo_agents.cli.main import app
from leo_agents.scoring.metrics import METRICS
from leo_gym import Scenario, State, kit, load_scenario, scenario_names
from leo_gym.scenario.validation import _setting_paths

STORED = ROOT / "tests" / "stored"
MODULES = [
    "leo_gym",
    "leo_gym.solvers",
    "leo_gym.wrappers",
    "leo_gym.multiagent",
    "leo_gym.kit",
    "leo_agents",
    "leo_agents.sb3",
]
AGENTS = ["agent-shared-v1.zip", "agent-mlp-v1.zip", "agent-maskable-v1.zip", "weights-v1.npz"]


def stored(name):
    return json.loads((STORED / name).read_text(encoding="utf-8"))


def public_surface():
    """List each public name with its parameters or settings, and each command with its flags."""
    surface = {
        f"leo-gym {name}": [flag for one in command.params for flag in one.opts]
        for name, command in get_command(app).commands.items()
    }
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            plain = (
                not callable(thing)
                or name in ("Traffic", "Channel")
                or (isinstance(thing, type) and issubclass(thing, Exception))
            )
            surface[f"{module.__name__}.{name}"] = (
                [] if plain else list(getattr(thing, "model_fields", None) or inspect.signature(thing).parameters)
            )
    return surface


def trajectory(env_id):
    """Step past a forced handover and into the feed's second block, on actions that no library draws."""
    drops = {"traffic.rate_gbps": 2.8, "traffic.deadline_s": 3, "traffic.buffer_gbit": 0.5}
    options = {"LeoBeamMove-v0": {"interval": 4}, LINK: {"overrides": drops}}.get(env_id, {})
    env, marks = started("storm" if env_id == LINK else "paper", env_id, seed=11, **options), []
    for epoch in range(400):
        wave = np.sin(np.arange(1600) * 0.7 + epoch)
        slots = ((np.arange(20) + epoch // 150) % 2).astype(int)
        action = {
            "LeoBeam-v0": np.r_[epoch % 50 == 7, wave[:80]],
            LINK: np.r_[epoch % 50 == 7, wave[:100]],
            "LeoBeamHandover-v0": slots,
            "LeoBeamMove-v0": epoch * 7 % 41,
            "LeoBeamSchedule-v0": {"serving": slots, "beams": (np.arange(1600) * 7 + epoch) % 21, "shared": wave > 0},
        }[env_id]
        obs, reward, _, _, info = env.step(action)
        if epoch in (0, 7, 150, 399):
            counts = [
                *env.state.satellite_ids,
                env.state.handover_count.sum(),
                info["decision"].shared.sum(),
                info["repairs"],
            ]
            marks.append(
                {"reward": reward, "counts": list(map(int, counts)), "observation": obs.astype(float).round(5).tolist()}
            )
    return marks


def first_action(name):
    env = started(env_id="LeoBeamHandover-v0" if "maskable" in name else "LeoBeam-v0")
    return make_policy(STORED / name, env).act(env.reset(seed=1)[0]).tolist()


def attributes(env):
    return sorted(name for name in {*vars(env), *vars(type(env))} if not name.startswith("_"))


def public_names():
    """List what users name in other ways than by importing it."""
    env = started(env_id=LINK)
    obs, *_, info = env.step(env.action_space.sample())
    classes = (State, Results, SweepResults, Scenario, Policy, kit.Links, kit.LeoEnv, kit.ObservationLayout)
    return {
        "ids": [name for name in gym.registry if name.startswith("LeoBeam")],
        "scenarios": scenario_names(),
        "settings": [".".join(path) for path in _setting_paths(Scenario)],
        "policies": policy_names(),
        **{f"policies of {env_id}": policy_names(env_id) for env_id in (HOP, SELECT)},
        **{
            f"attributes of {env_id}": attributes(started(name, env_id))
            for env_id, name in ((HOP, "hop-19"), (SELECT, "sky"))
        },
        **{f"{stage} solvers": names for stage, names in kit.solver_names().items()},
        "features": list(env.named(obs)),
        "info": list(info),
        "metrics": list(METRICS),
        **{
            kind.__name__: sorted(name for name in vars(kind) if not name.startswith(("_", "model_")))
            for kind in classes
        },
    }


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_every_released_id_setting_field_and_method_is_still_there(release):
    now = public_names()
    for kind, names in stored(f"names-{release}.json").items():
        assert set(names) <= set(now[kind]), kind


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_every_released_name_argument_and_flag_is_still_there(release):
    now = public_surface()
    for name, parameters in stored(f"surface-{release}.json").items():
        assert [parameter for parameter in now[name] if parameter in parameters] == parameters, name


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_each_id_repeats_its_recorded_trajectory(env_id):
    for now, then in zip(trajectory(env_id), stored(f"{env_id}.json"), strict=True):
        assert now["counts"] == then["counts"]
        assert now["reward"] == pytest.approx(then["reward"], rel=1e-6)
        np.testing.assert_allclose(now["observation"], then["observation"], atol=2e-5)


def test_a_version_1_scenario_opens_whole_and_gives_its_stored_results():
    loaded, results = load_scenario(STORED / "scenario-v1.toml"), load_results(STORED / "results-v1.json")
    for table, settings in results.scenario.items():
        if isinstance(settings, dict):
            kept = {key: value for key, value in settings.items() if key not in ("file", "trace")}
            assert kept.items() <= loaded.model_dump(mode="json")[table].items()
    again = compare(["stay"], loaded, seeds=results.seeds, baselines=False, workers=1)
    assert again.values("stay") == pytest.approx(results.values("stay"))


def test_version_1_results_open_whole():
    raw, results = stored("results-v1.json"), load_results(STORED / "results-v1.json")
    assert [vars(run) for run in results.runs] == raw["runs"]
    then = raw["summary"]["stay"]["delta"]
    assert results.summary()["stay"]["delta"] == pytest.approx(then | {"low": max(then["low"], 0)})
    with (STORED / "results-v1.csv").open(newline="") as file:
        for then, now in zip(csv.DictReader(file), csv.DictReader(results.to_csv().splitlines()), strict=True):
            assert then.items() <= now.items()


@pytest.mark.parametrize("name", AGENTS)
def test_a_version_1_agent_acts_as_it_did(name):
    np.testing.assert_allclose(first_action(name), stored("agents-v1.json")[name], atol=1e-5)


def moves(name):
    """Return the agent's moves from a lopsided start, and its last priorities."""
    env = started("paper")
    env.step(dark(env.state, [0] * 20))
    policy, made = make_policy(STORED / name, env), []
    for _ in range(60):
        made.append(action := policy.act(env.observe()))
        env.step(action)
    return np.argwhere(np.array(made)[:, 1:41]).ravel().tolist() + made[-1][41:].tolist()


@pytest.mark.parametrize("name", ["weights-v2.npz", "agent-move-v1.zip"])
def test_a_stored_agent_of_the_move_env_acts_as_it_did(name):
    np.testing.assert_allclose(moves(name), stored("agents-move.json")[name], atol=1e-4)


def link_actions():
    env = started("storm", LINK, seed=11)
    policy = make_policy(STORED / "agent-link-v1.zip", env)
    for _ in range(20):
        env.step(0 * env.action_space.sample())
    return policy.act(env.observe()).tolist()


def test_a_stored_agent_of_the_link_env_acts_as_it_did():
    np.testing.assert_allclose(link_actions(), stored("agents-link.json")["agent-link-v1.zip"], atol=1e-3)


def test_a_scenario_with_every_link_setting_opens_whole_and_gives_its_stored_results():
    loaded, results = load_scenario(STORED / "scenario-link-v1.toml"), load_results(STORED / "results-link-v1.json")
    for table in ("radio", "weather", "traffic", "objective"):
        assert results.scenario[table].items() <= loaded.model_dump(mode="json")[table].items()
    again = compare(["stay"], loaded, seeds=results.seeds, baselines=False, workers=1)
    for metric in ("delta", "delay_p95_s", "dropped_share", "energy_nj_bit"):
        assert again.values("stay", metric) == pytest.approx(results.values("stay", metric), rel=1e-4)
