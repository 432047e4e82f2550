"""Doing many tasks so that an interruption loses only those under way."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from leo_agents.evaluation.episode import Score
from leo_agents.evaluation.executors import execute
from leo_agents.evaluation.task import Outcome, Task
from leo_agents.files import claimed, write_atomically
from leo_gym import LeoGymError

RUN_FORMAT_VERSION = 1

Progress = Callable[[int, int], None]  # runs done, and runs in all


@dataclass(frozen=True)
class Runner:
    """Runs tasks, keeping each finished one in `folder`, if given, under the digest of all that it depends on."""

    folder: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 1):
            raise LeoGymError(f"workers must be at least 1, not {self.workers!r}")

    @contextmanager
    def job(self, tasks: Sequence[Task], request: str, outputs: tuple[str, ...]) -> Iterator[dict[str, Outcome]]:
        """Claim the folder and run the tasks. The caller writes its `outputs` inside the block."""
        if self.folder is None:
            yield self.run(tasks)
            return
        with claimed(self.folder, request, outputs, self.overwrite) as afresh:
            for task in tasks if afresh else ():
                (self.folder / "runs" / f"{task.key}.json").unlink(missing_ok=True)
            yield self.run(tasks)

    def run(self, tasks: Sequence[Task]) -> dict[str, Outcome]:
        """Return the outcomes by task key."""
        distinct = {task.key: task for task in tasks}
        outcomes: dict[str, Outcome] = {key: score for key in distinct if (score := self._load(key))}
        report = self.progress or (lambda done, total: None)
        report(len(outcomes), len(distinct))
        with closing(
            execute([task for key, task in distinct.items() if key not in outcomes], self.workers, self.scheduler)
        ) as finished:
            for task, outcome in finished:
                outcomes[task.key] = outcome
                if self.folder and isinstance(outcome, Score):
                    record = {"format_version": RUN_FORMAT_VERSION, **outcome._asdict()}
                    write_atomically(self.folder / "runs" / f"{task.key}.json", json.dumps(record))
                report(len(outcomes), len(distinct))
        return outcomes

    def _load(self, key: str) -> Score | None:
        if self.folder is None:
            return None
        try:
            record = json.loads((self.folder / "runs" / f"{key}.json").read_bytes())
            return Score(record["metrics"], record["curves"], record.get("warnings", ()))
        except (OSError, ValueError, KeyError, TypeError):
            return None  # absent or damaged: the run is simply made again
