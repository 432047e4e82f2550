"""Telling whether a user's object can go to another process."""

from typing import Any

import cloudpickle


def pickled(thing: Any) -> bytes | None:
    """Return None for what cannot be copied to another process, such as a model with an open log."""
    try:
        return cloudpickle.dumps(thing)
    except Exception:
        return None
