"""Which length of step lets an agent of LeoBeamMove-v0 exchange cells and use a forced handover?

Each rule trains the default agent for about as many epochs. A rule under which the action sets the clock cannot keep
groups of envs in step, so it is compared without them.
"""

import argparse
from typing import Any
from unittest.mock import patch

from trial import gains, job_with

from leo_gym.tasks.paper.move_env import LeoBeamMoveEnv

SCENARIOS = ["paper-critical", "hotspot", "wide-beam"]

_decode, _step_epochs = LeoBeamMoveEnv._decode, LeoBeamMoveEnv._step_epochs


def _fixed(env: LeoBeamMoveEnv) -> int:
    return env._interval


def _noting_moves(env: Any, actions: list[int]) -> Any:
    serving, repairs = _decode(env, actions)
    env.moved = any(actions) and not repairs
    return serving, repairs


def _quick(env: Any) -> int:
    return 1 if env.moved else _step_epochs(env)


RULES: dict[str, tuple[Any, float, dict[str, Any]]] = {  # the step's length, steps for each 20 epochs, and settings
    "ends at a change of satellite": (_step_epochs, 1.06, {}),
    "always 20 epochs": (_fixed, 1, {}),
    "ends at a change, interval 10": (_step_epochs, 2.06, {"env": {"interval": 10}, "gamma": 0.95}),
    "ends at a change, no groups": (_step_epochs, 1.06, {"group": 1}),
    "a move takes one epoch, no groups": (_quick, 1.6, {"group": 1}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, nargs="+", default=[0, 1])
    parser.add_argument("--epochs", type=int, default=800_000)
    options = parser.parse_args()
    for seed in options.seed:
        for name, (length, steps, changes) in RULES.items():
            job = job_with(SCENARIOS, {"envs": 12} | changes, seed=seed, steps=int(steps * options.epochs / 20))
            with patch.multiple(LeoBeamMoveEnv, _step_epochs=length, _decode=_noting_moves):
                print(f"seed {seed}, {name}:", {key: round(gain, 2) for key, gain in gains(job).items()}, flush=True)


if __name__ == "__main__":
    main()
