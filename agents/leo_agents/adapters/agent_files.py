"""What kind of agent a file holds: by our own entry in its zip, or else by what Stable-Baselines3 saved."""

import base64
import json
import zipfile
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from leo_agents.adapters.move_agents import MOVE_ID, MoveSettings, noted_settings
from leo_agents.adapters.normalisation import Normalisation
from leo_agents.adapters.weight_files import task_of_weights
from leo_agents.ids import PAPER_ID
from leo_agents.task import recipe_of
from leo_gym import LeoGymError
from leo_gym.kit import ObservationLayout

FORMAT_VERSION = 1
ENTRY = "leo_gym.json"
_SIGNS = {  # in the name of a policy's class
    "maskable-ppo": ("askable", "MovePolicy"),
    "recurrent-ppo": (".recurrent.",),
    "sac": (".sac.",),
    "td3": (".td3.",),
    "dqn": (".dqn.",),
}


class AgentCard(BaseModel):
    """What is needed, beside SB3's own entries, to run an agent as it was trained."""

    format_version: int = FORMAT_VERSION
    algorithm: Literal["ppo", "sac", "td3", "a2c", "dqn", "maskable-ppo", "recurrent-ppo", "ars", "weights"]
    env_id: str = PAPER_ID
    env_options: dict[str, Any] = {}  # the arguments that its env was made with
    normalisation: Normalisation | None = None
    move: MoveSettings | None = None  # of an agent of LeoBeamMove-v0
    any_size: bool = False  # its network is one of ours that share their weights
    training: dict[str, Any] = {}  # empty unless `leo-gym train` made it
    guessed: bool = Field(False, exclude=True)  # the file names no id, so it is the likeliest of the paper's
    box_shape: tuple[int, ...] | None = Field(None, exclude=True)  # of its actions, if a Box id was guessed
    sizes: tuple[tuple[int, ...] | int | None, ...] = Field(
        (), exclude=True
    )  # of its two spaces, if its id was guessed


def describe_saved(path: Path) -> AgentCard:
    """Read what kind of agent a file holds, without running any code from it."""
    if path.suffix == ".npz":
        task = task_of_weights(path)
        recipe_of(task).weights_factory(path)
        return AgentCard(algorithm="weights", env_id=task.env_id)
    try:
        with zipfile.ZipFile(path) as archive:
            if ENTRY not in archive.namelist():
                return _guess_card(json.loads(archive.read("data")))
            card = json.loads(archive.read(ENTRY))
        if card["format_version"] != FORMAT_VERSION:
            raise ValueError(f"its format_version is {card['format_version']}, not {FORMAT_VERSION}")
        return AgentCard.model_validate(card | {"any_size": card.get("training", {}).get("network") == "shared"})
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError) as error:
        raise LeoGymError(f"{path} is not a saved agent that this leo-gym can read: {error}") from None


def _guess_card(data: dict[str, Any]) -> AgentCard:
    """Tell a stock SB3 model's algorithm and env from the settings that it saved."""
    policy, space = base64.b64decode(data["policy_class"][":serialized:"]).decode("latin-1"), data["action_space"]
    signs = {name: any(word in policy for word in words) for name, words in _SIGNS.items()}
    signs |= {
        "ars": "n_delta" in data,
        "ppo": "clip_range" in data,
        "a2c": "gae_lambda" in data and "cg_damping" not in data,
    }
    if not any(signs.values()):
        raise ValueError(f"only {', '.join(signs)} load by path; wrap others as module:callable")
    card: dict[str, Any] = {"algorithm": max(signs, key=signs.__getitem__), "guessed": True}
    card["any_size"] = "leo_agents." in policy[:80]
    card["sizes"] = data["observation_space"].get("_shape"), space.get("n", space.get("_shape"))
    if "n" in space:
        noted = noted_settings(space, data.get("_last_obs"))
        return AgentCard.model_validate(card | {"env_id": MOVE_ID, "move": noted[-1] if noted else {}})
    if "MultiDiscrete" in space[":type:"]:
        return AgentCard.model_validate(card | {"env_id": "LeoBeamHandover-v0"})
    shapes = data["observation_space"].get("_shape"), space.get("_shape")
    links = _fits(*shapes, links=True) and not _fits(*shapes, links=False)
    return AgentCard.model_validate(card | {"env_id": "LeoBeamLink-v0" if links else PAPER_ID, "box_shape": shapes[1]})


def _fits(observation_shape: Any, action_shape: Any, links: bool) -> bool:
    """Tell whether some numbers of cells and slots give a Box id these shapes."""
    entries, per_cell = action_shape[0] - 1 if action_shape else 0, 3 if links else 2
    sizes = ((cells, entries // cells - per_cell) for cells in range(1, min(entries, 10**4) + 1) if not entries % cells)
    return any(
        slots > 0 and [ObservationLayout(cells, slots, links).size] == observation_shape for cells, slots in sizes
    )
