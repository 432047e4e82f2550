"""Checking that the policies of a comparison met the same episodes, from what each run really met."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from leo_agents.formats import joined
from leo_agents.task import task_of
from leo_gym import Scenario, State

_SAMPLE_EPOCHS = 100  # between looks at what cannot differ for only a moment
_ANTENNAS, _LINKS = "interference between beams", "the links that may be used"
_TOLERANCE = defaultdict(lambda: 1e-8, {"link conditions": 1e-7, _ANTENNAS: 1e-4})  # processors round differently


class Episode(NamedTuple):
    """All that a run met and that no decision changes, in a few numbers."""

    settings: dict[str, Any]  # the tables in force that are not the comparison's
    start: str
    sums: dict[str, float]


class EpisodeTrace:
    """Sums an episode's conditions, with a weight for each epoch and place."""

    def __init__(self, asked: Scenario) -> None:
        self._asked, self._sums = asked, defaultdict[str, float](float)

    def note_options(self, env: Any) -> None:
        """Keep the arguments that set the env's reward."""
        self._sums.update({name: float(getattr(env.unwrapped, name)) for name in task_of(env).reward_options})

    def add(self, state: State, info: dict[str, Any]) -> None:
        met = {"arrivals": info["arrivals_gbit"], _LINKS: state.visible}
        if state.scenario.radio.link == "budget":
            met["link conditions"] = np.abs(state.snr_db)
        if state.epoch == 0:
            self._first, met["first queues"] = state, state.queue_gbit
        if state.epoch % _SAMPLE_EPOCHS == 0:
            met |= {"orbits": np.abs(state.satellite_ecef_km), "terrestrial load": state.cluster_load}
            met[_ANTENNAS] = np.log1p(1000 * state.interference(_mixed_serving(state)))
        weight = 2 + math.sin(state.epoch)
        for name, values in met.items():
            self._sums[name] += weight * float(values.ravel() @ _weights(values.size))

    def episode(self) -> Episode:
        asked, in_force = (one.model_dump(mode="json") for one in (self._asked, self._first.scenario))
        changed = {name: table for name, table in in_force.items() if table != asked[name]}
        return Episode(changed, self._first.time.isoformat(), dict(self._sums))


@cache
def _weights(count: int) -> np.ndarray:
    return 1 + np.random.default_rng(0).random(count)


def _mixed_serving(state: State) -> np.ndarray:
    """Deal the cells out among the satellites that see them, so that both ends' antennas count."""
    visible = state.visible
    turn = (np.arange(len(visible))[:, None] + np.arange(visible.shape[1]) // 3) % len(visible)
    serving = np.where(visible.any(axis=0), (visible * (1 + turn)).argmax(axis=0), -1)
    if places := state.scenario.constellation.max_cells:
        for slot in np.unique(serving):
            serving[np.flatnonzero(serving == slot)[places:]] = -1
    return serving


def differences(ours: Mapping[int, Episode], theirs: Mapping[int, Episode], asked: Mapping[str, Any]) -> list[str]:
    """Name what differs between two policies' episodes, on the seeds that both finished."""
    found: list[str] = []
    for one, other in ((ours[seed], theirs[seed]) for seed in ours if seed in theirs):
        found += _changed_keys({**asked, **one.settings}, {**asked, **other.settings})
        if one.start != other.start:
            found.append("start")
        found += [
            name
            for name, total in one.sums.items()
            if not math.isclose(total, other.sums.get(name, total), rel_tol=_TOLERANCE[name])
        ]
    return [name for name in dict.fromkeys(found) if name != _LINKS or "orbits" not in found]


def _changed_keys(one: Mapping[str, Any], other: Mapping[str, Any]) -> Iterator[str]:
    for key, value in one.items():
        if isinstance(value, dict) and isinstance(other.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _changed_keys(value, other[key]))
        elif value != other.get(key):
            yield key


def describe_unpaired(label: str, standard: str, differing: list[str]) -> str:
    return (
        f"{label}: it ran on other episodes than {standard}, so their scores cannot be compared. They differ in "
        f"{joined(differing)}. Give whatever changes the episodes or the reward to the whole comparison and not to "
        "one Agent, and have wrappers pass reset's seed and options on unchanged."
    )
