"""Episodes as one page to play and scrub through. It loads nothing, and users' text reaches it only as JSON."""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from leo_agents.adapters.agent import PolicySpec
from leo_agents.files import check_destination, write_atomically
from leo_agents.reports.side_by_side import SideBySide
from leo_agents.running.runner import Progress
from leo_gym import Scenario, State
from leo_gym.kit import COLOURS, LeoEnv, cell_outlines_km, on_epoch

_PLAYER = Path(__file__).with_name("player")
_MOST_CELL_FRAMES = 400_000  # over all policies; it bounds the page's size
_MOST_FRAMES = 10_000


class Replay:
    """One seed's episode, with the policies side by side on common scales."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        check_destination(path, overwrite, "--out")
        self._path = path
        self._episode: dict[str, Any] = {}

    def shoot(
        self, specs: Sequence[PolicySpec], scenario: Scenario, seed: int, length: int, progress: Progress
    ) -> None:
        """Show the episode's first `length` epochs."""
        runs, names = SideBySide(specs, scenario, seed), list(map(str, specs))
        env = runs.envs[0]
        frames = min(_MOST_FRAMES, max(_MOST_CELL_FRAMES // (len(env.cell_names) * len(names)), 1))
        epochs = [*range(0, length, math.ceil(length / frames)), length]
        self._episode = {
            "start": env.state.time.isoformat(timespec="milliseconds"),
            "epoch_s": scenario.time.epoch_s,
            "epochs": epochs,
            "allowed_handovers": scenario.objective.handover_limit * scenario.time.max_epochs,
            "title": f"{' and '.join(names)} on {scenario.name}, seed {seed}",
            "cell_names": env.cell_names,
            "outlines_km": cell_outlines_km(env).round(3).tolist(),
            "colours": COLOURS,
            "runs": [],
        }
        for index, (name, env) in enumerate(zip(names, runs.envs, strict=True)):
            track = _Track(env, set(epochs))
            with on_epoch(env, track.add):
                for epoch in range(1, length + 1):
                    runs.advance(index, epoch)
                    progress(index * length + epoch, len(names) * length)
            self._episode["runs"].append({"name": name, "series": track.packed()})

    def save(self) -> None:
        page, style, *scripts = (
            (_PLAYER / name).read_text(encoding="utf-8")
            for name in ("page.html", "style.css", "episode.js", "drawing.js", "controls.js")
        )
        script = "\n".join(scripts)
        filled = Template(page).substitute(
            title=escape(self._episode["title"]),
            style=style,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            episode=json.dumps(self._episode, separators=(",", ":")).replace("<", r"\u003c"),
        )
        write_atomically(self._path, filled)


class _Track:
    """One env's values after each of the chosen epochs. Slots and links are those that served in that epoch."""

    def __init__(self, env: LeoEnv, epochs: set[int]) -> None:
        self._env, self._epochs, self._before, self._total_delta = env, epochs, env.state, 0.0
        self._frames: list[dict[str, Any]] = []
        self._dropped_gbit, self._delivered_gbit = np.zeros(len(env.cell_names)), 0.0
        self.add(None)

    def add(self, info: dict[str, Any] | None) -> None:
        before, state = self._before, self._env.state
        self._before = state
        if info:
            self._total_delta += info["penalty"] + info["drift"]
            self._dropped_gbit = self._dropped_gbit + info["dropped_gbit"]
            self._delivered_gbit += info["delivered_gbit"].sum()
        if state.epoch in self._epochs:
            self._frames.append(
                {
                    "queue_gbit": state.queue_gbit,
                    "slot": state.serving,
                    "handovers": state.handover_count,
                    "satellite": before.satellite_ids,
                    "delta": [self._total_delta / max(state.epoch, 1)],
                    **_links(before.with_power(info["decision"].power_db if info else None), state.serving),
                    **self._drops(state),
                }
            )

    def packed(self) -> dict[str, Any]:
        return {name: _packed(np.array([frame[name] for frame in self._frames])) for name in self._frames[0]}

    def _drops(self, state: State) -> dict[str, Any]:
        if not state.scenario.traffic.may_drop:
            return {}
        arrived_gbit = self._dropped_gbit.sum() + self._delivered_gbit + state.queue_gbit.sum()
        percent = 100 * self._dropped_gbit.sum() / (arrived_gbit or 1)
        return {"dropped_gbit": self._dropped_gbit, "dropped_percent": [percent]}


def _links(state: State, serving: np.ndarray) -> dict[str, np.ndarray]:
    scenario = state.scenario
    if scenario.radio.link != "budget":
        return {}
    links = {"link_mbps": 1000 * state.link_gbit / scenario.time.slot_s}
    links |= {"rain_db": state.rain_db} if scenario.weather else {}
    served = {
        name: np.where(serving >= 0, values[serving, np.arange(len(serving))], 0) for name, values in links.items()
    }
    return served | {"power_db": state.power_db}


def _packed(rows: np.ndarray) -> dict[str, Any]:
    whole = rows.dtype.kind == "i"
    data = zlib.compress(rows.astype("<i4" if whole else "<f4").tobytes())
    return {"whole": whole, "width": rows.shape[1], "data": base64.b64encode(data).decode()}
