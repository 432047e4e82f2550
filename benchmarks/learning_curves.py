"""Train each recipe of `leo-gym train` with three seeds, score it on the evaluation seeds, and draw its curves.

Finished runs are kept in --out, so the same command goes on after an interruption.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from leo_agents.reports import charts
from leo_agents.running.runner import Runner
from leo_agents.studies.compare import Contest
from leo_gym import load_scenario
from leo_gym.kit import tidy

RECIPES = {  # the scenario, and the other flags of `leo-gym train`
    "default": ("hotspot", ""),
    "default-wide-beam": ("wide-beam", ""),
    "default-critical": ("paper-critical", ""),
    "link-storm": ("storm", "--env LeoBeamLink-v0 --eval-seeds 6"),
    "link-low-latency": ("low-latency", "--env LeoBeamLink-v0"),
    "dqn": ("hotspot", "--algorithm dqn"),
    "ppo": ("hotspot", "--algorithm ppo --steps 60000 --eval-every 20000 --eval-seeds 5"),
    "sac": ("hotspot", "--algorithm sac --steps 21000 --eval-every 7000 --eval-seeds 5"),
}
OWN_LOOP = "own-loop"  # that of docs/train.md, which validates nothing and so has no curve


def train(name: str, seed: int, folder: Path) -> Path:
    if name != OWN_LOOP:
        scenario, flags = RECIPES[name]
        arguments = ["--scenario", scenario, *flags.split(), "--seed", str(seed), "--out", str(folder)]
        subprocess.run([sys.executable, "-m", "leo_agents", "train", *arguments], check=True)
        return folder / "model.zip"
    if not (folder / "vecnormalize.pkl").exists():
        guide = (Path(__file__).parents[1] / "docs/train.md").read_text(encoding="utf-8")
        snippet = re.findall(r"(from sb3_contrib.*?)```", guide, re.DOTALL)[0]
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run([sys.executable, "-c", snippet.replace("seed=0", f"seed={seed}")], cwd=folder, check=True)
    return folder / "ppo.zip"


def score(name: str, seed: int, agent: Path, runner: Runner) -> None:
    scenario = load_scenario("hotspot" if name == OWN_LOOP else RECIPES[name][0])
    baselines = ["stay", "round-robin"] if scenario.traffic.may_drop else ["stay"]
    comparison = Contest.of({"agent": agent} | {one: one for one in baselines}, 50, baselines=False).on(scenario)
    comparison.requests.pop("lower bound", None)
    summary = comparison.collect(runner.run(comparison.all_requests)).summary()
    gain, over = (
        "{mean:.2f} [{low:.2f}, {high:.2f}]".format(**summary["agent"]["gain"]),
        summary["agent"]["share_over_limit"],
    )
    dropped = {policy: round(row["dropped_share"]["mean"], 5) for policy, row in summary.items()}
    print(f"{name}, seed {seed}: gain {gain}; share of episodes over the limit {over}; dropped {dropped}", flush=True)


def draw(names: list[str], seeds: list[int], out: Path) -> bytes:
    figure, panels = charts.new_figure(min(len(names), 3), rows=-(-len(names) // 3))
    for axes, name in zip(panels, names, strict=False):
        for index, seed in enumerate(seeds):
            history = json.loads((out / f"{name}-{seed}" / "history.json").read_text())["history"]
            gains = np.array([[entry["scores"][0]["gain"] for entry in history]])
            charts.draw_band(axes, np.array([entry["steps"] / 1000 for entry in history]), gains, f"seed {seed}", index)
        axes.axhline(1, color="black", linewidth=1, label="stay")
        axes.set(title=f"{name.partition('-')[0]} on {RECIPES[name][0]}", yscale="log", ylim=(0.4, 40))
        tidy(axes, "env steps (thousands)", "gain in validation")
    return charts.finish(figure, "Learning from scratch")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "recipes", nargs="*", default=[*RECIPES, OWN_LOOP], help=f"of {', '.join([*RECIPES, OWN_LOOP])}"
    )
    parser.add_argument("--seed", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--out", type=Path, default=Path("results/learning"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in options.recipes:
        for seed in options.seed:
            agent = train(name, seed, options.out / f"{name}-{seed}")
            score(name, seed, agent, Runner(options.out, options.workers))
    if curved := [name for name in options.recipes if name != OWN_LOOP and not name.startswith("link-")]:
        (options.out / "learning.png").write_bytes(draw(curved, options.seed, options.out))


if __name__ == "__main__":
    main()
