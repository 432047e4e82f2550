"""Gymnasium environments in which an agent manages the beams of satellites in low Earth orbit.

Importing this package registers their ids, which docs/envs.md lists. "The paper" is Sun, Zhu and Peng, arXiv
2404.08967, 2024, whose model docs/model.md explains. Array shapes use C for the cells on the ground, S for the service
slots that the serving satellites hold, B for a satellite's beams, T for the time slots of an epoch, and J for the
clusters of terrestrial base stations. docs/glossary.md defines these terms.
"""

from leo_gym import tasks as _tasks  # noqa: F401
from leo_gym._version import __version__
from leo_gym.algorithms.graph import conflict_graph
from leo_gym.errors import InfeasibleDecisionError, LeoGymError, LeoGymWarning
from leo_gym.inspection import inspect_scenario
from leo_gym.scenario.loading import load_scenario, scenario_names
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.channel import Channel
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State
from leo_gym.sim.traffic import Traffic, TrafficContext

__all__ = [
    "Channel",
    "Decision",
    "InfeasibleDecisionError",
    "LeoGymError",
    "LeoGymWarning",
    "Scenario",
    "State",
    "Traffic",
    "TrafficContext",
    "__version__",
    "conflict_graph",
    "inspect_scenario",
    "load_scenario",
    "scenario_names",
]
