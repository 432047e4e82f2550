"""How a task says what its pictures show."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from leo_gym.errors import LeoGymError, unknown_name
from leo_gym.scenario.settings import Scenario

MOST_MARKED_SLOTS = 32
_BRIEF_EPOCH_S = 0.02
_MOST_CURVES = 4
_MAPS = ("queues", "beams", "satellites")
_TITLES = {
    "mean_queue_gbit": "Mean queue ({unit})",
    "reward": "Mean reward so far",
    "throughput_gbps": "Mean throughput (Gbps)",
    "dropped_percent": "Data lost so far (%)",
    "mean_handovers": "Handovers per cell",
    "worst_handovers": "Most handovers of a cell",
    "delta": "Mean cost so far",
}


@dataclass(frozen=True, kw_only=True)
class Look:
    """What the frames and the replay of a task show. Give one to your env's class as its attribute `look`.

    Args:
        cells: What the map shows. "queues" shades each cell by its queue and marks its satellite. "beams" also shows
            which cells are lit. "satellites" fills each cell with its satellite's colour. The default is "queues", or
            "satellites" where the scenario has more than 32 service slots or offers all satellites.
        curves: One to four of "mean_queue_gbit", "reward", "throughput_gbps", "dropped_percent", "mean_handovers",
            "worst_handovers" (with the handover limit) and "delta" (the paper's cost). Loss is left out where the
            scenario drops nothing.
        reward_epochs: For a task that pays its reward only once in so many epochs. The curve moves on only then.
    """

    cells: str | None = None
    curves: Sequence[str] = ("mean_queue_gbit", "reward", "throughput_gbps", "dropped_percent")
    reward_epochs: int = 1

    def __post_init__(self) -> None:
        if self.cells is not None and self.cells not in _MAPS:
            raise LeoGymError(unknown_name("map of the cells", self.cells, _MAPS))
        if not isinstance(self.curves, list | tuple) or not 1 <= len(self.curves) <= _MOST_CURVES:
            raise LeoGymError(f"curves must be a list of 1 to {_MOST_CURVES} names, not {self.curves!r:.60}")
        for name in (name for name in self.curves if name not in list(_TITLES)):
            raise LeoGymError(unknown_name("curve", name, _TITLES))
        if not isinstance(self.reward_epochs, Integral) or self.reward_epochs < 1:
            raise LeoGymError(f"reward_epochs must be a whole number from 1, not {self.reward_epochs!r:.60}")


def map_kind(look: Look, scenario: Scenario) -> str:
    slots = scenario.constellation.service_slots
    return look.cells or ("satellites" if slots == "all" or slots > MOST_MARKED_SLOTS else "queues")


def curve_titles(look: Look, scenario: Scenario) -> dict[str, str]:
    names = [name for name in look.curves if name != "dropped_percent" or scenario.traffic.may_drop] or look.curves
    return {name: _TITLES[name].format(unit=queue_unit(scenario)[0]) for name in names}


def is_brief(scenario: Scenario) -> bool:
    """Tell whether epochs are so short that queues are better shown in Mbit, and the clock with milliseconds."""
    return scenario.time.epoch_s < _BRIEF_EPOCH_S


def queue_unit(scenario: Scenario) -> tuple[str, float]:
    """Return the unit's name, and how many of it make a Gbit."""
    return ("Mbit", 1000) if is_brief(scenario) else ("Gbit", 1)
