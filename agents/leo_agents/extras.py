"""Telling a user which optional part of the package to install."""

import importlib

from leo_gym import LeoGymError

_MODULES = {"train": ("torch", "stable_baselines3", "sb3_contrib"), "datasets": ("minari", "h5py")}


def require_extra(extra: str, purpose: str) -> None:
    try:
        for module in _MODULES[extra]:
            importlib.import_module(module)
    except ImportError:
        raise LeoGymError(
            f'{purpose} needs the {extra} extra. In the leo-gym folder, run: pip install ".[{extra}]"'
        ) from None
