"""The built-in solvers, for giving them other settings than those that their names stand for."""

from leo_gym.algorithms.genetic import GeneticSharing
from leo_gym.algorithms.handover import LyapunovHandover
from leo_gym.algorithms.highs import HighsHopping
from leo_gym.algorithms.hopping import GreedyHopping, WmisHopping
from leo_gym.algorithms.placement import EntropyHandover, LoadBalanceHandover, StayHandover
from leo_gym.algorithms.sharing import GreedySharing
from leo_gym.algorithms.sparrow import SparrowSharing

__all__ = [
    "EntropyHandover",
    "GeneticSharing",
    "GreedyHopping",
    "GreedySharing",
    "HighsHopping",
    "LoadBalanceHandover",
    "LyapunovHandover",
    "SparrowSharing",
    "StayHandover",
    "WmisHopping",
]
