"""leo-gym run"""

import json
from typing import Annotated

import gymnasium as gym
import typer

from leo_agents.cli import common
from leo_agents.evaluation.episode import run_episode
from leo_agents.evaluation.results import FORMAT_VERSION
from leo_agents.evaluation.task import describe_failure
from leo_agents.policies.registry import env_id_for, make_policy, resolve
from leo_agents.reports.tables import TextTable, heading, number
from leo_gym import LeoGymError, __version__, load_scenario


def run(
    policy: Annotated[str, typer.Option(help="A built-in policy, a saved agent, or module:callable.")] = "reference",
    scenario: common.ScenarioOption = "paper",
    elements: common.ElementsOption = None,
    epochs: common.EpochsOption = None,
    seed: common.SeedOption = 0,
    as_json: common.JsonOption = False,
) -> None:
    """Run one policy for one episode."""
    settings, env_id = load_scenario(scenario, elements=elements, max_epochs=epochs), env_id_for(policy)
    common.announce_compilation()
    env = gym.make(env_id, scenario=settings)
    env.reset(seed=seed)
    start, length = env.get_wrapper_attr("state").time, settings.time.max_epochs
    try:
        with common.progress_bar("epochs") as progress:
            score = run_episode(env, make_policy(policy, env, seed), seed, lambda done: progress(done, length))
    except Exception as error:
        if resolve(policy)[0] != "custom":
            raise
        raise LeoGymError(f"the policy {policy} failed: {describe_failure(error)}") from None
    held = score.metrics["worst_handover_frequency"] <= settings.objective.handover_limit
    if as_json:
        about = {"format_version": FORMAT_VERSION, "package_version": __version__, "policy": policy, "seed": seed}
        found = {"start": start.isoformat(), "handover_limit_held": held, **score._asdict()}
        print(json.dumps(about | found | {"scenario": settings.model_dump(mode="json")}))
        return
    rows = [[heading(name), number(value, 4)] for name, value in score.metrics.items()]
    rows.append([f"handover limit of {settings.objective.handover_limit:g} held", "yes" if held else "no"])
    common.results_console.print(
        f"{policy} on {settings.name}: {length:,} epochs from {start:%Y-%m-%d %H:%M:%S} UTC, seed {seed}"
    )
    common.print_table(TextTable("", ["metric", "value"], rows))
