"""One folder for each task, with its action, observation, reward and envs. Importing this registers their ids."""

import gymnasium as gym

_ENVS = {  # each id's class, and that of its native vector env if it has one
    "LeoBeam-v0": ("paper.box_env:LeoBeamEnv", "paper.vector:LeoBeamVectorEnv"),
    "LeoBeamHandover-v0": ("paper.handover_env:LeoBeamHandoverEnv", None),
    "LeoBeamSchedule-v0": ("paper.schedule_env:LeoBeamScheduleEnv", None),
    "LeoBeamMove-v0": ("paper.move_env:LeoBeamMoveEnv", "paper.vector:LeoBeamMoveVectorEnv"),
    "LeoBeamLink-v0": ("paper.power_env:LeoBeamLinkEnv", "paper.vector:LeoBeamLinkVectorEnv"),
    "LeoBeamHop-v0": ("hopping.env:LeoBeamHopEnv", "hopping.vector:LeoBeamHopVectorEnv"),
    "LeoBeamSelect-v0": ("selection.env:LeoBeamSelectEnv", "selection.vector:LeoBeamSelectVectorEnv"),
}

for _id, (_single, _vector) in _ENVS.items():
    gym.register(_id, f"{__name__}.{_single}", vector_entry_point=_vector and f"{__name__}.{_vector}")
