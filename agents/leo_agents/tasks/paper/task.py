"""The declaration of the paper's task."""

from leo_agents.ids import PAPER_ID
from leo_agents.task import PaperTask
from leo_agents.tasks.paper.bound import bound_episode
from leo_agents.tasks.paper.planner.policy import Planner
from leo_agents.tasks.paper.recipe import HANDOVER, LINK, MOVE, PaperRecipe
from leo_agents.tasks.paper.weights import learned, pretrained

PAPER = PaperTask(
    PAPER_ID,
    other_ids=(HANDOVER, "LeoBeamSchedule-v0", MOVE, LINK, "parallel_env", "parallel_move_env"),
    scenario="paper",
    policies={"planner": Planner, "pretrained": pretrained, "learned": learned},
    baselines=("reference", "stay", "load-leveller"),  # the last is the simple rule that is most often the best
    rank_by="gain",
    recipe=PaperRecipe(),
    lower_bound=bound_episode,
)
