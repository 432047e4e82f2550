"""Libraries that only some users need."""

import importlib
from typing import Any

from leo_gym.errors import LeoGymError


def optional(module: str, extra: str, purpose: str) -> Any:
    """Import a module, or say how to install the extra that holds it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise LeoGymError(
            f'{purpose} needs the {extra} extra. In the leo-gym folder, run: pip install ".[{extra}]"'
        ) from None
