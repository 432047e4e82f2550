"""Every epoch's values, kept while an episode is scored, and written as CSV or as NumPy's arrays."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from leo_agents.files import check_destination, write_atomically
from leo_agents.formats import as_csv
from leo_agents.policies.base import Policy
from leo_agents.scoring.episode import Score, run_episode
from leo_agents.scoring.metrics import OF_DELTA
from leo_agents.scoring.own_metrics import OwnMetrics
from leo_agents.task import PaperTask, task_of
from leo_gym import LeoGymError, State, __version__
from leo_gym.kit import LeoEnv

FORMAT_VERSION = 1
_FROM_STATE = ("queue_gbit", "virtual_queue", "satellite_ids")  # at the epoch's start
_SCHEDULE = ("beams", "shared")  # thousands of values an epoch, which no spreadsheet should get


class Record:
    """Keeps whatever numbers and arrays each epoch's info and decision hold. The path is checked before the run."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        if path.suffix.lower() not in (".csv", ".npz"):
            raise LeoGymError(f"a record is a .csv or .npz file, not {path}")
        check_destination(path, overwrite, "--record")
        self._path, self._is_csv = path, path.suffix.lower() == ".csv"
        self._epochs: list[dict[str, np.ndarray]] = []

    def run_episode(
        self,
        env: gym.Env,
        policy: Policy,
        seed: int,
        progress: Callable[[int], None] | None,
        metrics: OwnMetrics | None,
    ) -> Score:
        """Score an episode as `episode.run_episode` does, and keep each epoch that is counted."""
        self._env: LeoEnv = policy.env
        self._left_out = () if isinstance(task_of(env), PaperTask) else OF_DELTA
        return run_episode(env, policy, seed, progress, metrics, self._add)

    def _add(self, before: State, info: dict[str, Any]) -> None:
        values = {"epoch": len(self._epochs), "delta": info["penalty"] + info["drift"]}
        values |= {name: getattr(before, name) for name in _FROM_STATE} | info | vars(info["decision"])
        if self._is_csv:
            values = {name: value for name, value in values.items() if name not in _SCHEDULE}
        else:
            values["beams"] = values["beams"].astype(np.min_scalar_type(-len(self._env.cell_names) - 1))
        arrays = {name: np.array(value) for name, value in values.items() if name not in self._left_out}
        self._epochs.append({name: array for name, array in arrays.items() if array.dtype.kind in "biuf"})

    def save(self, policy: str, seed: int) -> None:
        scenario, arrays = self._env.scenario, dict(self._stacked())
        about: dict[str, Any] = {"policy": policy, "scenario": scenario.name, "seed": seed}
        about |= {"package_version": __version__, "format_version": FORMAT_VERSION}
        if self._is_csv:
            columns = dict(_columns(arrays))
            rows = (about | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
            write_atomically(self._path, as_csv([*columns, *about], rows))
        else:
            about |= arrays | {"cell_names": list(self._env.cell_names), "settings": scenario.to_toml()}
            np.savez_compressed(packed := io.BytesIO(), **about)
            write_atomically(self._path, packed.getvalue())

    def _stacked(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each name's values, with the epochs on the first axis and NaN for those that lack it."""
        for name, shape in {name: array.shape for epoch in self._epochs for name, array in epoch.items()}.items():
            missing = np.full(shape, np.nan)
            yield name, np.stack([epoch.get(name, missing) for epoch in self._epochs])


def _columns(arrays: dict[str, np.ndarray]) -> Iterator[tuple[str, list[Any]]]:
    """Yield a column for each entry of an epoch's arrays, as `queue_gbit.0`; the plain numbers come first."""
    for name, array in sorted(arrays.items(), key=lambda entry: entry[1].ndim):
        numbers = array.astype(int) if array.dtype == bool else array
        for index in np.ndindex(array.shape[1:]):
            yield ".".join([name, *map(str, index)]), numbers[:, *index].tolist()
