"""Episodes as a GIF or a PNG."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from leo_agents.evaluation.runner import Progress
from leo_agents.files import write_atomically
from leo_agents.policies.environment import env_for
from leo_agents.policies.registry import make_policy
from leo_gym import LeoGymError, Scenario
from leo_gym.kit import draw_together

_FRAME_MS = 250
_MOST_POLICIES = 4


class Film:
    """Pictures of one seed's episode, with the policies side by side on common scales."""

    def __init__(self, path: Path, overwrite: bool, scale: float) -> None:
        if path.suffix.lower() not in (".gif", ".png"):
            raise LeoGymError(f"{path} must end in .gif or .png")
        if path.exists() and not overwrite:
            raise LeoGymError(f"{path} exists; choose another --out, or add --overwrite")
        self._path, self._scale, self._moving = path, scale, path.suffix.lower() == ".gif"
        self._frames: list[Image.Image] = []

    def shoot(self, names: Sequence[str], scenario: Scenario, seed: int, frames: int, progress: Progress) -> None:
        if len(names) > _MOST_POLICIES:
            raise LeoGymError(f"at most {_MOST_POLICIES} policies fit side by side")
        envs = [env_for(name, scenario, render_mode="rgb_array") for name in names]
        observations = [env.reset(seed=seed)[0] for env in envs]
        policies, length = (
            [make_policy(name, env, seed) for name, env in zip(names, envs, strict=True)],
            scenario.time.max_epochs,
        )
        shots = set(np.linspace(0, length, (frames if self._moving else 1) + 1).round().astype(int).tolist())
        for epoch in range(1, length + 1):
            for index, policy in enumerate(policies):
                if policy.env.epoch < epoch:  # a step may take several
                    observations[index] = envs[index].step(policy.act(observations[index]))[0]
            if epoch in shots:
                self._add(draw_together([policy.env for policy in policies], names))
            progress(epoch, length)

    def save(self) -> None:
        packed = io.BytesIO()
        if self._moving:
            palette = self._frames[-1].quantize(
                96, Image.Quantize.FASTOCTREE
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
