"""Draw docs/images/learning.png from the history.json of `leo-gym train` runs on the same scenarios."""

import argparse
import json
from pathlib import Path

import numpy as np

from leo_agents.reports import charts
from leo_gym.viz.style import tidy


def curves(folders: list[Path]) -> tuple[np.ndarray, np.ndarray, list[dict]]:
    """Return the steps in thousands, the agents' mean δ_f (runs, points, scenarios), and the first run's history."""
    histories = [json.loads((folder / "history.json").read_text())["history"] for folder in folders]
    steps = np.array([entry["imitation_steps"] + entry["steps"] for entry in histories[0]]) / 1000
    return (
        steps,
        np.array([[[score["agent"] for score in entry["scores"]] for entry in run] for run in histories]),
        histories[0],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--warm", type=Path, required=True, help="a run with --imitate")
    parser.add_argument("--scratch", type=Path, nargs="+", required=True, help="runs without, one for each seed")
    parser.add_argument("--mlp", type=Path, nargs="+", required=True, help="the same with --network mlp")
    parser.add_argument("--out", type=Path, default=Path("docs/images/learning.png"))
    options = parser.parse_args()
    steps, warm, history = curves([options.warm])
    imitated = sum(entry["steps"] == 0 for entry in history)
    lines = {
        "imitation alone": (steps[:imitated], warm[:, :imitated]),
        "imitation, then PPO": (steps[imitated - 1 :], warm[:, imitated - 1 :]),
        f"PPO from scratch, shared ({len(options.scratch)} seeds)": curves(options.scratch)[:2],
        f"PPO from scratch, MLP ({len(options.mlp)} seeds)": curves(options.mlp)[:2],
    }
    figure, panels = charts.new_figure(len(history[0]["scores"]))
    for column, (axes, score) in enumerate(zip(panels, history[0]["scores"], strict=True)):
        for index, (label, (x, samples)) in enumerate(lines.items()):
            charts.draw_band(axes, x, samples[..., column], label, index)
        axes.axhline(score["stay"], color="black", linewidth=1, label="stay: the zero action")
        axes.axhline(score["reference"], color="0.6", linewidth=1, linestyle="--", label="reference")
        axes.set(title=score["scenario"], yscale="log")
        tidy(axes, "env steps (thousands)", "mean δ_f in validation")
    options.out.write_bytes(charts.finish(figure, "Learning curves; bands span the training seeds"))
    for label, (_, samples) in lines.items():
        print(f"{label:40} at the end:", np.round(samples[:, -1], 4).tolist())


if __name__ == "__main__":
    main()
