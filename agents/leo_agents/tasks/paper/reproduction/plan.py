"""Which policies run on which set-ups for the paper's Figures 5 to 9."""

from collections.abc import Mapping

from leo_agents.analysis.results import Results
from leo_gym import Scenario, load_scenario

Found = Mapping[str, Results]  # by set-up

TRIGGERS = {"printed": "lyapunov", "imbalanced": "lyapunov-imbalanced", "either": "lyapunov-either"}
VARIANTS = TRIGGERS | {"queues": "lyapunov-queues"}  # of Algorithm 1
PROPOSAL, EITHER = "lyapunov+wmis+sparrow", "lyapunov-either+wmis+sparrow"
HANDOVER = {f"Algorithm 1, {variant}": f"{solver}+wmis+sparrow" for variant, solver in VARIANTS.items()} | {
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
# Algorithm 1 reacts to the queues that the other stages leave, so each of those is also run with no handover by choice.
HANDOVER_RULES = {"": ("lyapunov", "Algorithm 1"), "-stay": ("stay", "stay")}  # by the ending of a set-up's name
_WITH_FINAL_PASS = {label: SHARING[label] for label in ("sparrow search", "greedy", "GA")}
SHARING_SETUPS = {"sharing": "Algorithm 1", "sharing-either": "Algorithm 1, either", "sharing-stay": "stay"}
BY_TRIGGER = {"printed": PROPOSAL, "either": EITHER}
ANTENNAS = {"Set-1": 0.5, "Set-2": 0.2}
RATES_GBPS = (7.32, 7.64, 7.8, 7.92, 8.08)
V_VALUES = (0.1, 1.0, 10.0, 100.0, 1000.0)


def rate_setup(rate_gbps: float) -> str:
    return f"rate-{rate_gbps:g}"


def v_setup(v: float) -> str:
    return f"v-{v:g}"


def hopping_setups() -> dict[str, tuple[str, str, str]]:
    """Return each set-up's antenna, handover solver and caption."""
    return {
        antenna + ending: (antenna, solver, f"{antenna}, {caption}")
        for ending, (solver, caption) in HANDOVER_RULES.items()
        for antenna in ANTENNAS
    }


def _under(handover: str, policies: dict[str, str]) -> dict[str, str]:
    return {label: spec.replace("lyapunov", handover) for label, spec in policies.items()}


def setups(epochs: int) -> dict[str, tuple[Scenario, dict[str, str]]]:
    """Return each set-up's scenario and policies. Runs that two set-ups have in common are made once."""
    paper, critical = (load_scenario(name, max_epochs=epochs) for name in ("paper", "paper-critical"))
    return {
        "handover": (critical, HANDOVER),
        **{
            name: (critical.updated(radio={"satellite_antenna_diameter_m": ANTENNAS[antenna]}), _under(solver, HOPPING))
            for name, (antenna, solver, _) in hopping_setups().items()
        },
        **{v_setup(v): (critical.updated(objective={"v": v}), BY_TRIGGER) for v in V_VALUES},
        "sharing": (paper, SHARING),
        "sharing-either": (paper, _under("lyapunov-either", _WITH_FINAL_PASS)),
        "sharing-stay": (paper, _under("stay", _WITH_FINAL_PASS)),
        **{rate_setup(rate): (paper.updated(traffic={"rate_gbps": rate}), BY_TRIGGER) for rate in RATES_GBPS},
    }
