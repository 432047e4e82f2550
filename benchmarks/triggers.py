"""Choose reference-tuned's trigger: mean δ_f on the validation seeds, which evaluation does not use."""

import numpy as np

from leo_agents import compare
from leo_agents.evaluation.seeds import VALIDATION_SEEDS
from leo_agents.experiments.plan import TRIGGERS

if __name__ == "__main__":
    policies = {trigger: f"{solver}+wmis+sparrow" for trigger, solver in TRIGGERS.items()}
    for scenario in ("paper", "paper-critical", "hotspot", "wide-beam", "dense"):
        results = compare(policies, scenario, seeds=VALIDATION_SEEDS[:4], baselines=False)
        print(
            f"{scenario:15}",
            *(f"{trigger} {np.mean(results.values(trigger)):<10.4g}" for trigger in policies),
            flush=True,
        )
