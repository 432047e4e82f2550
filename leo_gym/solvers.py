"""The built-in solvers. Each makes one part of a `Decision`, and is passed as in `make_policy(..., hopping=solver)`.

A handover solver chooses each cell's satellite, a hopping solver the cell that each beam lights in each time slot, and
a sharing solver the beams that also borrow the terrestrial band. Make an instance to change a solver's settings. The
`plain_` functions are slow forms of the paper's three algorithms, to read and copy; docs/model.md describes those.
"""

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
