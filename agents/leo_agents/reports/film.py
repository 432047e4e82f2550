"""Episodes as a GIF or a PNG."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from leo_agents.adapters.agent import PolicySpec
from leo_agents.files import check_destination, write_atomically
from leo_agents.reports.side_by_side import SideBySide
from leo_agents.running.runner import Progress
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import draw_together

_FRAME_MS = 250


class Film:
    """Pictures of one seed's episode, with the policies side by side on common scales."""

    def __init__(self, path: Path, overwrite: bool, scale: float, frames: int) -> None:
        if path.suffix.lower() not in (".gif", ".png"):
            raise LeoGymError(f"{path} must end in .html, .gif or .png")
        check_destination(path, overwrite, "--out")
        self._path, self._scale, self._moving = path, scale, path.suffix.lower() == ".gif"
        self._shots = frames if self._moving else 1
        self._frames: list[Image.Image] = []

    def shoot(
        self, specs: Sequence[PolicySpec], scenario: Scenario, seed: int, length: int, progress: Progress
    ) -> None:
        """Show the episode's first `length` epochs."""
        runs, names = SideBySide(specs, scenario, seed, render_mode="rgb_array"), list(map(str, specs))
        shots = set(np.linspace(0, length, self._shots + 1).round().astype(int).tolist())
        for epoch in range(1, length + 1):
            runs.advance_all(epoch)
            if epoch in shots:
                self._add(draw_together(runs.envs, names))
            progress(epoch, length)

    def save(self) -> None:
        packed = io.BytesIO()
        if self._moving:
            palette = _palette(
                self._frames[:: -max(len(self._frames) // 4, 1)]
            )  # one for all, so that still parts cost nothing
            first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in self._frames)
            first.save(packed, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
        else:
            self._frames[-1].save(packed, "PNG")
        write_atomically(self._path, packed.getvalue())

    def _add(self, pictures: list[np.ndarray]) -> None:
        frame = Image.fromarray(np.hstack(pictures))
        self._frames.append(
            frame.resize(
                (round(frame.width * self._scale), round(frame.height * self._scale)), Image.Resampling.LANCZOS
            )
        )


def _palette(frames: list[Image.Image]) -> Image.Image:
    """Add a range of greys to some frames' own colours, since other frames have other queues."""
    palette = Image.fromarray(np.vstack(list(map(np.asarray, frames)))).quantize(128, Image.Quantize.FASTOCTREE)
    greys = np.linspace(0, 255, 32).round().astype(int).repeat(3).tolist()
    palette.putpalette([*(palette.getpalette() or ()), *greys])
    return palette
