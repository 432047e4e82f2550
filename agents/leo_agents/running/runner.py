"""Doing many runs so that an interruption loses only those under way."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from leo_agents.files import claimed, write_atomically
from leo_agents.interrupts import deferring_interrupts, heeding_interrupts, raise_if_interrupted
from leo_agents.running.executors import execute
from leo_agents.running.pairing import Episode
from leo_agents.running.request import Done, Outcome, RunRequest
from leo_gym import LeoGymError

RUN_FORMAT_VERSION = 1

Progress = Callable[[int, int], None]  # runs done, and runs in all


@dataclass(frozen=True)
class Runner:
    """Does the requests, keeping each finished run in `folder`, if given, under its key."""

    folder: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 1):
            raise LeoGymError(f"workers must be at least 1, not {self.workers!r}")

    @contextmanager
    def job(
        self, requests: Sequence[RunRequest], fingerprint: str, outputs: tuple[str, ...]
    ) -> Iterator[dict[str, Outcome]]:
        """Claim the folder and run the requests. The caller writes its `outputs` inside the block."""
        if self.folder is None:
            yield self.run(requests)
            return
        cleared = self.folder / ".cleared"  # names the unfinished overwrite whose old runs are all gone
        if self.overwrite:
            goes_on = cleared.is_file() and cleared.read_text() == fingerprint
            for request in (request for request in requests if not goes_on or request.code != ""):
                _run_file(self.folder, request).unlink(missing_ok=True)
            write_atomically(cleared, fingerprint)
        with claimed(self.folder / ".comparison", fingerprint, outputs, self.overwrite):
            yield self.run(requests)
        cleared.unlink(missing_ok=True)

    @heeding_interrupts()
    def run(self, requests: Sequence[RunRequest]) -> dict[str, Outcome]:
        """Return the outcomes by request key."""
        distinct = {request.key: request for request in requests}
        outcomes: dict[str, Outcome] = {key: done for key, request in distinct.items() if (done := self._load(request))}
        report = self.progress or (lambda done, total: None)
        report(len(outcomes), len(distinct))
        raise_if_interrupted()
        with closing(
            execute([request for key, request in distinct.items() if key not in outcomes], self.workers, self.scheduler)
        ) as finished:
            for request, outcome in finished:
                raise_if_interrupted()  # a run that caught Ctrl-C is not what it would have been
                outcomes[request.key] = outcome
                if self.folder and isinstance(outcome, Done):
                    with deferring_interrupts():
                        record = {"format_version": RUN_FORMAT_VERSION, **outcome._asdict()}
                        write_atomically(_run_file(self.folder, request), json.dumps(record))
                report(len(outcomes), len(distinct))
        return outcomes

    def _load(self, request: RunRequest) -> Done | None:
        """Return the stored run, if the user's code in it is known to be today's."""
        if self.folder is None or request.code is None:
            return None
        try:
            record = json.loads(_run_file(self.folder, request).read_bytes())
            record["episode"] = Episode(*record["episode"])
            done = Done(*(record[name] for name in Done._fields))
        except (OSError, ValueError, KeyError, TypeError):
            return None  # absent or damaged: the run is simply made again
        return done if done.code == request.code else None


def _run_file(folder: Path, request: RunRequest) -> Path:
    return folder / "runs" / f"{request.key}.json"
