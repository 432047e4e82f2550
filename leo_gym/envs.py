"""The module paths that agents and datasets saved by releases 0.1 and 0.2 name. Nothing else may import this.

Python imports this module before any `leo_gym.envs.x`, and then finds that one already loaded.
"""

import sys
from types import ModuleType

from leo_gym.tasks.paper import box_env, handover_env, move_env, move_rules, power_env, schedule_env, vector

_MOVED = {
    "beam": (box_env.LeoBeamEnv, box_env.UnitBox),
    "handover": (handover_env.LeoBeamHandoverEnv,),
    "link": (power_env.LeoBeamLinkEnv, vector.LeoBeamLinkVectorEnv),
    "move": (move_env.LeoBeamMoveEnv,),
    "move_rules": (move_rules.MoveSpace,),
    "move_vector": (vector.LeoBeamMoveVectorEnv,),
    "schedule": (schedule_env.LeoBeamScheduleEnv,),
    "vector": (vector.LeoBeamVectorEnv,),
}

__path__: list[str] = []
for _name, _classes in _MOVED.items():
    _module = globals()[_name] = sys.modules[f"{__name__}.{_name}"] = ModuleType(f"{__name__}.{_name}")
    vars(_module).update({kind.__name__: kind for kind in _classes})
