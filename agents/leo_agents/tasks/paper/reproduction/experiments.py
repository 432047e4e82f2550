"""Running the paper's experiments, and writing their figures and report."""

from pathlib import Path

from leo_agents.files import write_atomically
from leo_agents.reports import page
from leo_agents.running.request import make_requests
from leo_agents.running.runner import Runner
from leo_agents.scoring.seeds import choose_seeds
from leo_agents.studies.compare import Comparison, run_together
from leo_agents.tasks.paper.reproduction import claims, figures, plan
from leo_agents.tasks.paper.task import PAPER
from leo_gym import LeoGymError

_OUTPUTS = ("report.html", "figure-?.png", "results/*.json")


def run_experiments(runner: Runner, epochs: int, seeds: int) -> plan.Found:
    """Run every set-up, and write its results as JSON and CSV in the runner's folder."""
    assert runner.folder is not None
    chosen = choose_seeds(seeds)
    comparisons = {
        name: Comparison(
            PAPER, scenario, chosen, {label: make_requests(scenario, spec, chosen) for label, spec in policies.items()}
        )
        for name, (scenario, policies) in plan.setups(epochs).items()
    }
    with run_together(list(comparisons.values()), runner, _OUTPUTS) as finished:
        found = dict(zip(comparisons, finished, strict=True))
        for name, results in found.items():
            write_atomically(runner.folder / "results" / f"{name}.json", results.to_json())
            write_atomically(runner.folder / "results" / f"{name}.csv", results.to_csv())
    failures = [
        f"{policy} in {name}, {cause}" for name, results in found.items() for policy, cause in results.failures.items()
    ]
    if failures:
        raise LeoGymError("some runs failed; the others are kept for the next try:\n" + "\n".join(failures))
    return found


def write_report(found: plan.Found, folder: Path) -> None:
    first = found["handover"]
    epochs = first.scenario["time"]["max_epochs"]
    about = f"{epochs:,} epochs on {len(first.seeds)} paired seeds, with leo-gym {first.package_version}."
    parts = [page.paragraph(about), page.table(claims.claims_table(found), numbers=False), page.paragraph(claims.RULES)]
    parts += map(
        page.paragraph, dict.fromkeys(f"Warning: {one}" for results in found.values() for one in results.warnings)
    )
    parts += [page.section("Figures"), page.paragraph("Lines are means over the seeds, and bands span the seeds.")]
    for number, png in figures.draw_figures(found).items():
        write_atomically(folder / f"figure-{number}.png", png)
        parts.append(page.image(png, figures.TITLES[number]))
    parts += (page.settings(f"Settings: {name}", {"seeds": one.seeds, **one.scenario}) for name, one in found.items())
    write_atomically(folder / "report.html", page.page("Figures 5 to 9 of Sun, Zhu and Peng, reproduced", parts))
