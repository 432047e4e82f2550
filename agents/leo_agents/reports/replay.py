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
from leo_gym.kit import COLOURS, Digest, LeoEnv, cell_outlines_km, on_epoch

_PLAYER = Path(__file__).with_name("player")
_MOST_CELL_FRAMES = 400_000  # over all policies; it bounds the page's size
_MOST_FRAMES = 10_000
_KEPT_BITS = 0xFFFFFF00  # of a float32: over four digits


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
        country, digest = f" ({scenario.cells.country})" if scenario.cells.country else "", _digest(env)
        self._episode = {
            "start": env.state.time.isoformat(timespec="milliseconds"),
            "epoch_s": scenario.time.epoch_s,
            "epochs": epochs,
            "title": f"{' and '.join(names)} on {scenario.name}{country}, seed {seed}",
            "cell_names": env.cell_names,
            "outlines_km": cell_outlines_km(env).round(3).tolist(),
            "cells": digest.cells,
            "curves": digest.titles,
            "allowed_handovers": digest.values["allowed_handovers"],
            "colours": COLOURS,
            **({"palette": digest.palette, "across": digest.across.tolist()} if digest.cells == "satellites" else {}),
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
            for name in ("page.html", "style.css", "episode.js", "drawing.js", "maps.js", "controls.js")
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
        self._env, self._epochs, self._before, self._digest = env, epochs, env.state, _digest(env)
        self._frames: list[dict[str, Any]] = []
        self._dropped_gbit = np.zeros(len(env.cell_names))
        self.add(None)

    def add(self, info: dict[str, Any] | None) -> None:
        before, state, digest = self._before, self._env.state, self._digest
        self._before = state
        if info:
            digest.add(info, state)
            self._dropped_gbit = self._dropped_gbit + info["dropped_gbit"]
        if state.epoch in self._epochs:
            self._frames.append(
                {
                    "queue_gbit": state.queue_gbit,
                    "slot": state.serving,
                    "handovers": state.handover_count,
                    "satellite": before.satellite_ids,
                    "blocked": digest.blocked,
                    "curves": [digest.values[name] for name in digest.titles],
                    **({"lit": digest.lit} if digest.cells == "beams" else {}),
                    **({"colour": digest.colours} if digest.cells == "satellites" else {}),
                    **_links(before.with_power(info["decision"].power_db if info else None), state.serving),
                    **({"dropped_gbit": self._dropped_gbit} if state.scenario.traffic.may_drop else {}),
                }
            )

    def packed(self) -> dict[str, Any]:
        return {name: _packed(np.array([frame[name] for frame in self._frames])) for name in self._frames[0]}


def _digest(env: LeoEnv) -> Digest:
    return Digest(env.look, cell_outlines_km(env), env.state)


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
    """Like bytes go together, column by column, since a cell's values change little from one frame to the next."""
    whole = rows.dtype.kind in "ib"
    words = rows.astype("<i4") if whole else (rows.astype("<f4").view("<u4") & _KEPT_BITS).astype("<u4")
    data = zlib.compress(words.view(np.uint8).reshape(*rows.shape, 4).T.tobytes())
    return {"whole": whole, "width": rows.shape[1], "data": base64.b64encode(data).decode()}
