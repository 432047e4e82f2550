"""What leo-gym raises and warns with when the input is at fault."""

from collections.abc import Iterable
from difflib import get_close_matches


class LeoGymError(ValueError):
    """A mistake in a setting, name, file or action. The message names the cause."""


class InfeasibleDecisionError(LeoGymError):
    """A `Decision` cannot be carried out, and the env stays as it was.

    The message says what is wrong and where. A constraint's number is the paper's; docs/model.md lists them.
    """


class TooManyRowsError(LeoGymError):
    """A table is longer than its reader allows."""


class LeoGymWarning(UserWarning):
    """The run goes on, but perhaps not as meant. The message says what to do."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Word the complaint about a name that does not exist, with the likeliest correction."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} Choices: {', '.join(choices)}."
