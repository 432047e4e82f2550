"""Infos for `plain_info=True`: NumPy values alone, with the same keys, shapes and types at reset and step."""

from dataclasses import fields
from typing import Any

import numpy as np

from leo_gym._arrays import Bools
from leo_gym._constants import IDLE
from leo_gym.sim.arrays import new_report
from leo_gym.sim.decision import Decision
from leo_gym.sim.network import Network

Info = dict[str, Any]


class PlainInfo:
    """Converts an env's infos. The decision's arrays take its place, and what an info lacks is blank.

    `summed` says that a step has several epochs, so that its info counts them and the handovers. `own` holds
    blanks of the task's own keys.
    """

    def __init__(self, network: Network, summed: bool, own: Info) -> None:
        model, cells = network.model, network.cells
        beams = np.full((model.time_slots, model.service_slots, model.beams), IDLE, dtype=np.int64)
        report = new_report(1, cells, np.int64 if summed else bool)
        self._blank: Info = {
            **{name: rows[0] for name, rows in report._asdict().items()},
            **dict.fromkeys(["repairs", "epochs"] if summed else ["repairs"], np.int64(0)),
            **{f"decision_{field.name}": np.zeros(cells) for field in fields(Decision)},  # optional ones are per cell
            **own,
            **_arrays_of(Decision(np.full(cells, -1, dtype=np.int64), beams, beams != IDLE)),
        }

    def single(self, info: Info) -> Info:
        given = info | _arrays_of(info.get("decision"))
        return {name: np.array(given.get(name, blank), blank.dtype)[()] for name, blank in self._blank.items()}

    def batch(self, infos: Info, mask: Bools) -> Info:
        """Convert a vector env's infos, in which the envs of `mask` are to have an entry."""
        plain = {name: np.repeat(blank[None], len(mask), axis=0) for name, blank in self._blank.items()}
        for name in plain.keys() & infos.keys():
            plain[name][infos[f"_{name}"]] = infos[name][infos[f"_{name}"]]
        for index, decision in enumerate(infos.get("decision", ())):
            for name, values in _arrays_of(decision).items():
                plain[name][index] = values
        plain |= {f"_{name}": mask.copy() for name in plain}
        return plain | self._final(infos) if "final_info" in infos else plain

    def _final(self, infos: Info) -> Info:
        ended = infos["_final_info"]
        rows = np.stack(infos["final_obs"][ended])
        observations = np.zeros((len(ended), rows.shape[1]), dtype=rows.dtype)
        observations[ended] = rows
        final = {"final_obs": observations, "final_info": self.batch(infos["final_info"], ended)}
        return final | {f"_{name}": ended.copy() for name in final}


def _arrays_of(decision: Decision | None) -> Info:
    """The prefix keeps them apart from LeoBeamSchedule-v0's actions, which TorchRL stores beside them."""
    arrays = vars(decision) if decision else {}
    return {f"decision_{name}": values for name, values in arrays.items() if values is not None}
