"""The paper's solver baseline for beam hopping, with HiGHS in place of the commercial MOSEK."""

import warnings

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import OUTAGE
from leo_gym.algorithms.links import Links
from leo_gym.algorithms.solver import Solver
from leo_gym.errors import LeoGymError, LeoGymWarning
from leo_gym.fast.jit import kernel
from leo_gym.fast.sharing import descending
from leo_gym.radio.link_model import LinkModel
from leo_gym.sim.state import State

_PRESSURES = (0.0, 0.25, 1.0)  # how much a cell's turn is hastened by what its rivals are still owed


class HighsHopping(Solver):
    """The optimiser HiGHS picks each cell's number of time slots for the whole epoch, and a greedy step places them.

    The counts minimise the summed squares of what each cell is offered less what it has waiting. They must fit each
    satellite's beam time and power, and the time of each group of cells that all conflict with each other. A greedy
    placing can leave some out, so the best of four is kept. Beam time that it leaves idle goes to the longest queues.
    """

    def __call__(self, state: State, serving: np.ndarray, rng: np.random.Generator) -> Ints:
        links = Links(state, serving)
        quota, queue_gbit, rate_gbit = time_slot_counts(state._model, links), links.queue_gbit, links.own_gbit

        def squares(beams: Ints) -> float:
            left_gbit = queue_gbit - np.bincount(beams.ravel() + 1, minlength=len(quota) + 1)[1:] * rate_gbit
            return float(left_gbit @ left_gbit)

        owed_gbit = np.maximum(quota - 0.01, 0.01) * rate_gbit
        by_weight = links._by_weight(owed_gbit, queue_gbit)
        return min([*(links._placed(quota, pressure) for pressure in _PRESSURES), by_weight], key=squares)


def time_slot_counts(model: LinkModel, links: Links) -> Ints:
    """Solve the quadratic programme, then round up by largest remainder as far as its constraints allow."""
    serving, usable = links.serving, (links.serving != OUTAGE) & (links.own_gbit > 0)
    cliques = _cliques(links.conflict, links.queue_gbit)
    cliques = np.array(
        list({row.tobytes(): row for row in cliques[cliques.sum(axis=1) > model.polarisations]}.values())
    )
    rows = np.vstack([serving == np.arange(model.service_slots)[:, None], cliques.reshape(-1, len(serving))]).astype(
        float
    )
    room = np.repeat([model.beams, model.polarisations], [model.service_slots, len(cliques)]).astype(float)
    if (links.power > 1).any():
        rows = np.vstack([rows, rows[: model.service_slots] * links.power])
        room = np.append(room, room[: model.service_slots])
    open_slots = np.maximum(model.time_slots - links.dark_slots, 0) * usable
    rate_gbit = np.where(links.own_gbit > 0, links.own_gbit, 1e-9)
    need, weight = links.queue_gbit / (rate_gbit * model.time_slots), (rate_gbit / rate_gbit.max()) ** 2
    exact = model.time_slots * _project(need, weight, open_slots / model.time_slots, rows, room)
    counts = np.floor(exact + 1e-6)
    room = room * model.time_slots - rows @ counts
    for cell in np.argsort(counts - exact, kind="stable"):
        short = need[cell] * model.time_slots - counts[cell] > 0.5 and counts[cell] < open_slots[cell]
        if short and (room >= rows[:, cell]).all():
            counts[cell] += 1
            room -= rows[:, cell]
    return counts.astype(np.int64)


def _project(target: Floats, weight: Floats, upper: Floats, rows: Floats, room: Floats) -> Floats:
    """Return the x with the least Σ weight·(x − target)², and 0 ≤ x ≤ upper and rows·x ≤ room."""
    import highspy

    count, (row, column) = len(target), np.nonzero(rows)
    solver, diagonal = highspy.Highs(), np.arange(count + 1, dtype=np.int32)
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("qp_iteration_limit", 100 * count + 1000)
    solver.addVars(count, np.zeros(count), upper)
    solver.changeColsCost(count, diagonal[:-1], -weight * target)
    starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
    solver.addRows(
        len(rows), np.full(len(rows), -np.inf), room, len(row), starts, column.astype(np.int32), rows[row, column]
    )
    solver.passHessian(count, count, int(highspy.HessianFormat.kTriangular), diagonal, diagonal[:-1], weight)
    solver.run()
    status, found = solver.getModelStatus(), np.array(solver.getSolution().col_value)
    if status != highspy.HighsModelStatus.kOptimal:
        outcome = f"HiGHS ended with the status {solver.modelStatusToString(status)!r}"
        if not solver.getSolution().value_valid or not np.isfinite(found).all():
            raise LeoGymError(f"{outcome}, and gave no solution")
        warnings.warn(f"{outcome}; its last point is used, which may not be the optimum", LeoGymWarning, stacklevel=2)
    return np.clip(found, 0, upper)


@kernel
def _cliques(conflict: Bools, queue_gbit: Floats) -> Bools:
    """Grow one maximal clique around each cell, the longest queues first."""
    members, order = np.zeros(conflict.shape, dtype=np.bool_), descending(queue_gbit)
    for cell in range(len(conflict)):
        members[cell, cell], joins = True, conflict[cell].copy()
        for other in order:
            if joins[other]:
                members[cell, other] = True
                for third in range(len(joins)):
                    joins[third] &= conflict[other, third]
    return members
