"""Each figure that results hold: its name, heading and unit, and which way is better."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from leo_gym import LeoGymError
from leo_gym.kit import unknown_name

HIGHER, LOWER = 1, -1
LOWER_BOUND = "lower bound"  # the label of its runs, among those of the policies


class Unit(NamedTuple):
    stored: str = ""  # in results and files
    shown: str = ""  # in tables, if it is another
    factor: float = 1  # from the stored to the shown
    per_epoch: bool = False  # the factor is then over the epoch's length in seconds


class Measure(NamedTuple):
    label: str
    better: int
    unit: Unit = Unit()


_DELAY = Unit("s", "ms", 1000)

METRICS = {  # of one episode, in the order of a CSV file's columns
    "delta": Measure("mean cost δ_f", LOWER),
    "penalty": Measure("penalty", LOWER),
    "drift": Measure("drift", LOWER),
    "objective": Measure("P0 objective", LOWER, Unit("Gbit²")),
    "queue_gbit": Measure("queue per cell", LOWER, Unit("Gbit")),
    "delay_s": Measure("delay by Little's law", LOWER, _DELAY),
    "throughput_gbps": Measure("throughput", HIGHER, Unit("Gbps")),
    "utilisation": Measure("utilisation", HIGHER),
    "fairness": Measure("Jain fairness", HIGHER),
    "handover_frequency": Measure("handovers", LOWER, Unit("per cell per epoch", "per cell and min", 60, True)),
    "worst_handover_frequency": Measure("worst cell's handovers", LOWER, Unit("per epoch")),
    "decision_ms": Measure("time per decision", LOWER, Unit("ms")),
    "outage_share": Measure("outage", LOWER, Unit("share of cell-epochs")),
    "delay_mean_s": Measure("mean delay", LOWER, _DELAY),
    "delay_median_s": Measure("median delay", LOWER, _DELAY),
    "delay_p95_s": Measure("p95 delay", LOWER, _DELAY),
    "delay_p99_s": Measure("p99 delay", LOWER, _DELAY),
    "worst_delay_mean_s": Measure("worst cell's mean delay", LOWER, _DELAY),
    "worst_delay_p99_s": Measure("worst cell's p99 delay", LOWER, _DELAY),
    "dropped_share": Measure("loss", LOWER, Unit("share", "%", 100)),
    "energy_nj_bit": Measure("energy", LOWER, Unit("nJ/bit")),
    "reward": Measure("reward", HIGHER),
    "blocked_share": Measure("blocked", LOWER, Unit("share of cell-epochs", "%", 100)),
}
MEASURES = METRICS | {  # with those that a summary adds
    "gain": Measure("gain", HIGHER),
    "lead": Measure("lead over the best simple rule", HIGHER),
    "ratio_to_reference": Measure("cost over reference's", LOWER),
    "share_won": Measure("seeds won", HIGHER, Unit("share", "%", 100)),
    "share_over_limit": Measure("over limit", LOWER, Unit("share", "%", 100)),
    "handover_limit_held": Measure("limit held", HIGHER),
}
OF_DELTA = ("delta", "penalty", "drift", "objective")  # only the paper's task has these, and the gain
CURVES = ("delta", "objective", "queue_gbit", "handover_frequency")
DELAY_CURVE = "delay_percentiles_s"  # the 1st to the 99th; it does not run over the epochs


def measure(name: str) -> Measure:
    """Look up a built-in name. A user's own metric is better when higher, or when lower if named as "-name"."""
    bare = bare_name(name)
    return MEASURES.get(bare) or Measure(bare, HIGHER if name == bare else LOWER)


def bare_name(name: str) -> str:
    return name.removeprefix("-")


def check_choice(name: Any, own: Collection[str], has_stay: bool, has_delta: bool = True) -> None:
    """Refuse a name that policies cannot be ranked by."""
    choices = [one for one in ("gain", *METRICS, *own) if has_delta or one not in ("gain", *OF_DELTA)]
    if not has_delta and name in ("gain", *OF_DELTA):
        raise LeoGymError(f"only the paper's task has {name}; use reward, or another metric")
    if not isinstance(name, str) or bare_name(name) not in choices:
        raise LeoGymError(unknown_name("metric", str(name), choices))
    if name.startswith("-") and measure(name).better == HIGHER:
        raise LeoGymError(f"{bare_name(name)} is better when higher; name it without the minus sign")
    if name == "gain" and not has_stay:
        raise LeoGymError("the gain compares each policy's cost against stay, a baseline; add stay to the policies")


def shown_unit(name: str) -> str:
    unit = measure(name).unit
    return unit.shown or unit.stored


def shown_heading(name: str) -> str:
    return measure(name).label + (f" ({shown_unit(name)})" if shown_unit(name) else "")


def shown_factor(name: str, scenario: Mapping[str, Any]) -> float:
    unit, time = measure(name).unit, scenario["time"]
    return unit.factor / (time["slots_per_epoch"] * time["slot_s"] if unit.per_epoch else 1)


def in_shown_units(summary: Mapping[str, Mapping[str, Any]], scenario: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Convert a summary to the units of `shown_heading`."""

    def scaled(entry: Any, factor: float) -> Any:
        if isinstance(entry, Mapping):
            return {part: scaled(value, factor) for part, value in entry.items()}
        return entry if entry is None or factor == 1 else entry * factor

    return {
        policy: {name: scaled(entry, shown_factor(name, scenario)) for name, entry in row.items()}
        for policy, row in summary.items()
    }
