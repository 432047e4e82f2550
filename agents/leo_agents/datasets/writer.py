"""Writing episodes as a Minari dataset, which appears whole or not at all."""

import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w
from gymnasium.envs.registration import EnvSpec

from leo_agents.adapters.agent import Agent
from leo_agents.datasets.drafts import clear_abandoned, drafted
from leo_agents.datasets.hdf5 import add_episode
from leo_agents.datasets.transitions import EXACT_ENV_ID, POWER_ENV_ID, Collector, Recorder
from leo_agents.extras import require_extra
from leo_agents.files import check_writable, write_atomically
from leo_agents.running.runner import Progress
from leo_agents.task import PaperTask, find_task
from leo_gym import LeoGymError, LeoGymWarning, Scenario, __version__, load_scenario, scenario_names

FORMAT_VERSION = 1
_SCENARIO_FILE = "scenario.toml"
_NAMESPACE_FILE = "namespace_metadata.json"  # by which Minari knows a folder as a group of datasets


class DatasetWriter:
    """A dataset to be, in `root` or else where Minari keeps its own."""

    def __init__(self, dataset_id: str, root: Path | None, overwrite: bool) -> None:
        require_extra("datasets", "collect")
        from minari.dataset.minari_dataset import parse_dataset_id  # type: ignore[import-untyped]
        from minari.storage import get_dataset_path  # type: ignore[import-untyped]

        try:
            parse_dataset_id(dataset_id)
        except (ValueError, TypeError):
            raise LeoGymError(f"a dataset's id is like name-v0 or group/name-v0, not {dataset_id!r:.60}") from None
        root = (root or get_dataset_path()).absolute()
        self._id, self.folder, self._overwrite = dataset_id, root / dataset_id, overwrite
        self._namespaces = [root / group for group in Path(dataset_id).parents[:-1]]
        _clear_namespaces(root)
        if self.folder.exists() and not _is_dataset(self.folder):
            raise LeoGymError(f"{self.folder} exists and is no dataset; choose another --dataset-id")
        if self.folder.exists() and not overwrite:
            raise LeoGymError(f"{self.folder} exists; choose another --dataset-id, or add --overwrite")
        for group in filter(_is_dataset, self._namespaces):
            raise LeoGymError(f"{group} is a dataset, so it cannot hold another; choose another --dataset-id")
        check_writable(self.folder.parent)

    def write(
        self, agent: Agent, scenario: Scenario, env_id: str | None, seeds: Sequence[int], progress: Progress
    ) -> Collector:
        collector, length = Collector(agent, scenario, env_id), scenario.time.max_epochs
        for group in self._namespaces:
            if not (group / _NAMESPACE_FILE).exists():
                write_atomically(group / _NAMESPACE_FILE, "{}")
        with drafted(self.folder, self._overwrite) as draft:
            recorder = collector.recorder
            with self._writing():
                storage = self._new_storage(draft, recorder, str(agent))
            for index, seed in enumerate(seeds):
                for done in collector.run(seed):
                    progress(index * length + done, len(seeds) * length)
                with self._writing():
                    add_episode(storage.data_path / "main_data.hdf5", index, seed, _columns(recorder))
                    totals = {"total_episodes": index + 1, "total_steps": recorder.steps}
                    storage.update_metadata(totals | {"dataset_size": storage.get_size()})
        _warn_if_inexact(collector)
        return collector

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LeoGymError(f"cannot write the dataset {self.folder}: {error}") from None

    def _new_storage(self, draft: Path, recorder: Recorder, policy: str) -> Any:
        import minari  # type: ignore[import-untyped]
        from minari.dataset.minari_storage import MinariStorage  # type: ignore[import-untyped]

        spec = self._portable_spec(draft, recorder)
        storage = MinariStorage.new(draft / "data", recorder.observation_space, recorder.action_space, spec, "hdf5")
        storage.update_metadata(
            {
                "dataset_id": self._id,
                "minari_version": minari.__version__,
                "algorithm_name": policy,
                "description": f"{policy} on leo-gym's scenario {recorder.env.scenario.name}",
                "requirements": [f"leo-gym>={__version__}"],
                "format_version": FORMAT_VERSION,
            }
        )
        return storage

    def _portable_spec(self, draft: Path, recorder: Recorder) -> EnvSpec:
        """Minari keeps the env's arguments as JSON, so name a built-in scenario, or a copy of another one."""
        spec, scenario = recorder.env.spec, recorder.env.scenario
        assert spec is not None
        source, length = scenario.name, scenario.time.max_epochs
        if source not in scenario_names() or load_scenario(source, max_epochs=length) != scenario:
            _copy_scenario(scenario, draft)
            source = str(self.folder / _SCENARIO_FILE)
        if callable(point := spec.entry_point):
            spec = replace(spec, entry_point=f"{point.__module__}:{getattr(point, '__qualname__', '')}")
        return replace(spec, kwargs=spec.kwargs | {"scenario": source, "max_epochs": length})


def _is_dataset(folder: Path) -> bool:
    return (folder / "data" / "metadata.json").is_file()


def _clear_namespaces(folder: Path) -> None:
    clear_abandoned(folder)
    for marker in folder.glob(f"*/{_NAMESPACE_FILE}"):
        _clear_namespaces(marker.parent)


def _copy_scenario(scenario: Scenario, folder: Path) -> None:
    """Copy the files that it names too, so that later changes to them leave the dataset true."""
    text = scenario.to_toml()
    for index, path in enumerate(scenario.files):
        name = shutil.copyfile(path, folder / f"{index}-{path.name}").name
        text = text.replace(_quoted(str(path)), _quoted(name))
    (folder / _SCENARIO_FILE).write_text(text, encoding="utf-8")


def _quoted(text: str) -> str:
    return tomli_w.dumps({"key": text}).removeprefix("key = ").rstrip()


def _columns(recorder: Recorder) -> dict[str, list[Any]]:
    """An episode ends only because its time is up, so its last step is truncated and none is terminated."""
    steps = len(recorder.rewards)
    return {
        "observations": recorder.observations,
        "actions": recorder.actions,
        "rewards": recorder.rewards,
        "terminations": [False] * steps,
        "truncations": [False] * (steps - 1) + [True],
        "infos": recorder.infos,
    }


def _warn_if_inexact(collector: Collector) -> None:
    if inexact := collector.recorder.inexact_steps:
        warnings.warn(
            f"in {inexact:,} of {collector.recorder.steps:,} steps, the nearest action of {collector.env_id} was not "
            f"the policy's decision. The dataset holds those actions and their rewards.{_advice(collector)}",
            LeoGymWarning,
            stacklevel=3,
        )


def _advice(collector: Collector) -> str:
    if not isinstance(find_task(collector.env_id), PaperTask):
        return ""
    if not (power_steps := collector.recorder.power_steps):
        return "" if collector.env_id == EXACT_ENV_ID else f" {EXACT_ENV_ID} holds any schedule exactly."
    if collector.env_id == POWER_ENV_ID:
        return " No id's actions hold both powers and a whole schedule."
    return f" They leave out the powers that the policy set in {power_steps:,} steps; {POWER_ENV_ID} holds powers."
