"""Which policies run on which set-ups for the paper's Figures 5 to 9."""

from collections.abc import Mapping

from leo_agents.evaluation.results import Results
from leo_gym import Scenario, load_scenario

Found = Mapping[str, Results]  # by set-up

TRIGGERS = {"printed": "lyapunov", "imbalanced": "lyapunov-imbalanced", "either": "lyapunov-either"}
PROPOSAL, TUNED = "lyapunov+wmis+sparrow", "lyapunov-either+wmis+sparrow"
HANDOVER = {f"Algorithm 1, {trigger}": f"{solver}+wmis+sparrow" for trigger, solver in TRIGGERS.items()} | {
    "load balance": "load-balance+wmis+sparrow",
    "entropy": "entropy+wmis+sparrow",
    "stay": "stay+wmis+sparrow",
}
HOPPING = {"WMIS": PROPOSAL, "greedy": "lyapunov+greedy+sparrow", "HiGHS + greedy": "lyapunov+highs+sparrow"}
SHARING = {
    "sparrow search": PROPOSAL,
    "greedy": "lyapunov+wmis+greedy",
    "GA": "lyapunov+wmis+genetic",
    "sparrow search, no final pass": "lyapunov+wmis+sparrow-alone",
    "GA, no final pass": "lyapunov+wmis+genetic-alone",
}
# The printed trigger lets the satellites' loads drift apart, which hides the other stages' effects. This one does not.
SHARING_EITHER = {
    label: SHARING[label].replace("lyapunov", "lyapunov-either") for label in ("sparrow search", "greedy", "GA")
}
BY_TRIGGER = {"printed": PROPOSAL, "either": TUNED}
ANTENNAS = {"Set-1": 0.5, "Set-2": 0.2}
RATES_GBPS = (7.32, 7.64, 7.8, 7.92, 8.08)
V_VALUES = (0.1, 1.0, 10.0, 100.0, 1000.0)


def rate_setup(rate_gbps: float) -> str:
    return f"rate-{rate_gbps:g}"


def v_setup(v: float) -> str:
    return f"v-{v:g}"


def setups(epochs: int) -> dict[str, tuple[Scenario, dict[str, str]]]:
    """Return each set-up's scenario and policies. Runs that two set-ups have in common are made once."""
    paper, critical = (load_scenario(name, max_epochs=epochs) for name in ("paper", "paper-critical"))
    return {
        "handover": (critical, HANDOVER),
        **{
            name: (critical.updated(radio={"satellite_antenna_diameter_m": size}), HOPPING)
            for name, size in ANTENNAS.items()
        },
        **{v_setup(v): (critical.updated(objective={"v": v}), BY_TRIGGER) for v in V_VALUES},
        "sharing": (paper, SHARING),
        "sharing-either": (paper, SHARING_EITHER),
        **{rate_setup(rate): (paper.updated(traffic={"rate_gbps": rate}), BY_TRIGGER) for rate in RATES_GBPS},
    }
