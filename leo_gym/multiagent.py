"""leo-gym for PettingZoo. Importing this needs the `multiagent` extra."""

try:
    import pettingzoo  # noqa: F401
except ImportError as error:
    raise ImportError(
        'leo_gym.multiagent needs PettingZoo. In the leo-gym folder, run: pip install ".[multiagent]"'
    ) from error

from leo_gym.tasks.hopping.parallel import LeoBeamHopParallelEnv as parallel_hop_env
from leo_gym.tasks.paper.parallel import LeoBeamMoveParallelEnv as parallel_move_env
from leo_gym.tasks.paper.parallel import LeoBeamParallelEnv as parallel_env
from leo_gym.tasks.selection.parallel import LeoBeamSelectParallelEnv as parallel_select_env

__all__ = ["parallel_env", "parallel_hop_env", "parallel_move_env", "parallel_select_env"]
