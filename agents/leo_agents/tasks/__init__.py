"""The built-in tasks, one folder each. Each folder's `task.py` declares its task, and imports no torch."""

from leo_agents.task import BUILT_IN
from leo_agents.tasks.hopping.task import HOPPING
from leo_agents.tasks.paper.task import PAPER
from leo_agents.tasks.selection.task import SELECTION

BUILT_IN.extend([PAPER, HOPPING, SELECTION])
