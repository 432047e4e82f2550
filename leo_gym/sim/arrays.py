"""The simulator's arrays, grouped for the kernels that change them in place."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym._constants import NO_SATELLITE
from leo_gym.fast.jit import leaf
from leo_gym.orbits.earth import Sites
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import Budget
from leo_gym.radio.link_model import LinkModel
from leo_gym.radio.rates import Rates

BLOCK_EPOCHS, OPEN_BLOCK_EPOCHS = 256, 32  # drawn at a time; the second with service_slots = "all"
MAX_STEP_EPOCHS = 2000
MOST_EPOCHS_AHEAD = MAX_STEP_EPOCHS + 2 * BLOCK_EPOCHS + 2  # of the present, to which conditions are ever drawn


class Conditions(NamedTuple):
    """What chance and the orbits hold for N epochs, whatever the actions."""

    arrivals_gbit: Floats  # (N, C) join the queues just before the epoch
    cluster_load: Floats  # (N, J)
    satellite_ids: Ints  # (N, S)
    satellite_ecef_km: Floats  # (N, S, 3)
    service_left_s: Floats  # (N, S)
    visible: Bools  # (N, S, C); empty if the step is to compare elevations
    fading_db: Floats  # (N, 2, S, C) rain, then a user's losses; empty with neither


class CellState(NamedTuple):
    """What past decisions have left behind in each cell."""

    queue_gbit: Floats  # Q
    virtual_queue: Floats  # M
    handover_count: Ints  # H
    demand_gbit: Floats  # running mean of an epoch's arrivals
    usual_demand_gbit: Floats  # the same over a longer time
    offered_gbit: Floats  # D of the last epoch
    serving: Ints  # service slot in the last epoch
    home: Ints  # the service slot last chosen, to return to when it comes back into view
    last_satellite: Ints  # catalogue number; none before the first attachment
    attached: Bools  # the last epoch's service slot still holds the same satellite, and that sees the cell
    default_serving: Ints  # the assignment with no voluntary handover
    throughput_gbit: Floats  # running mean of what an epoch delivers
    admitted_gbit: Floats  # (rows, C) all that had joined the queue by each recent epoch; see `ages.py`


class Impairments(NamedTuple):
    """What the paper leaves out: a real link budget, the handover gap, and deadlines and buffers that drop data.

    A scenario with none of it has None in its place. A kernel takes it as an argument of its own, since numba then
    leaves out every branch under `impairments is not None`: it costs neither step time nor compile time.
    """

    budget: Budget
    gap_slots: int  # time slots for which a handover keeps a cell dark
    gap_left: Ints  # (C,) of those, at the start of this epoch
    deadline_epochs: float  # infinite for none
    buffer_gbit: float  # likewise
    drop_price_gbit: float


class Selection(NamedTuple):
    """What `service_slots = "all"` and `max_cells` need. Without them it is None, and is passed as `Impairments` is."""

    nearest_cells: Ints  # (C, N) whose beams interfere at each cell, besides those of its own satellite


class SimulatorArrays(NamedTuple):
    model: LinkModel
    epoch_s: float
    v: float  # V
    handover_limit: float  # H̄
    capacity_gbit: float  # one satellite's in an epoch, at the nominal rate of its own band
    cell_sites: Sites
    cluster_sites: Sites
    nearest_cluster: Ints  # (C,) −1 if there is none
    nearest_cluster_km: Floats  # (C,)
    conditions: Conditions
    conditions_from: int  # the epoch of their first row
    epoch: Ints  # (1,)
    sky: Sky
    rates: Rates  # (S, C)
    cell_state: CellState
    utilisation: Floats  # (S,) share of each satellite's beam time lit in the last epoch
    pending: Ints  # (2 + S·B,) for an env that builds an epoch's decision in several steps; it starts as zeros
    impairments: Impairments | None
    selection: Selection | None


class Report(NamedTuple):
    """What one step did in each of N simulators. The fields are those of `info`."""

    offered_gbit: Floats  # (N, C)
    delivered_gbit: Floats  # (N, C)
    arrivals_gbit: Floats  # (N, C)
    handover: Bools  # (N, C)
    penalty: Floats  # (N,)
    drift: Floats  # (N,)
    utilisation: Floats  # (N,)
    dropped_gbit: Floats  # (N, C)


@leaf
def present_row(sim: SimulatorArrays) -> int:
    """Return where the present epoch is in `sim.conditions`."""
    return sim.epoch[0] - sim.conditions_from


def new_report(count: int, cells: int, handover: type = bool) -> Report:
    return Report(
        offered_gbit=np.zeros((count, cells)),
        delivered_gbit=np.zeros((count, cells)),
        arrivals_gbit=np.zeros((count, cells)),
        handover=np.zeros((count, cells), dtype=handover),
        penalty=np.zeros(count),
        drift=np.zeros(count),
        utilisation=np.zeros(count),
        dropped_gbit=np.zeros((count, cells)),
    )


def first_cell_state(queue_gbit: Floats, mean_gbit: Floats, home: Ints, remembered_epochs: int) -> CellState:
    count = len(home)
    return CellState(
        queue_gbit=queue_gbit.copy(),
        virtual_queue=np.zeros(count),
        handover_count=np.zeros(count, dtype=np.int64),
        demand_gbit=mean_gbit.copy(),
        usual_demand_gbit=mean_gbit.copy(),
        offered_gbit=np.zeros(count),
        serving=home.copy(),
        home=home.copy(),
        last_satellite=np.full(count, NO_SATELLITE),
        attached=np.zeros(count, dtype=bool),
        default_serving=home.copy(),
        throughput_gbit=mean_gbit.copy(),
        admitted_gbit=np.vstack([queue_gbit, np.zeros((remembered_epochs, count))]),
    )
