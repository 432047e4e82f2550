"""The built-in solvers, to give other settings than their names stand for, and the plain forms."""

from leo_gym.algorithms.genetic import GeneticSharing
from leo_gym.algorithms.handover import LyapunovHandover
from leo_gym.algorithms.highs import HighsHopping
from leo_gym.algorithms.hopping import GreedyHopping, WmisHopping
from leo_gym.algorithms.placement import EntropyHandover, LoadBalanceHandover, StayHandover
from leo_gym.algorithms.plain.handover import plain_handover
from leo_gym.algorithms.plain.hopping import plain_hopping
from leo_gym.algorithms.plain.sharing import plain_sharing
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
    "plain_handover",
    "plain_hopping",
    "plain_sharing",
]
