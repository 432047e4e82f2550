"""The arrays of a running episode, grouped for the kernels that change them in place."""

from typing import NamedTuple

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints
from leo_gym.orbits.earth import Sites
from leo_gym.radio.geometry import Sky
from leo_gym.radio.link_budget import LinkModel

BLOCK_EPOCHS = 256
MAX_STEP_EPOCHS = 2000
OUTAGE = IDLE = NO_SATELLITE = -1


class Feed(NamedTuple):
    """What chance and the orbits hold for the present epoch and N more."""

    arrivals_gbit: Floats  # (N + 1, C) join the queues just before the epoch
    cluster_load: Floats  # (N + 1, J)
    satellite_ids: Ints  # (N + 1, S)
    satellite_ecef_km: Floats  # (N + 1, S, 3)
    service_left_s: Floats  # (N + 1, S)


class Ledger(NamedTuple):
    """What past decisions have left behind. Arrays are per cell unless marked."""

    counters: Ints  # (2,) the epoch, and its row of the feed
    queue_gbit: Floats  # Q
    virtual_queue: Floats  # M
    handover_count: Ints  # H
    demand_gbit: Floats  # running mean of an epoch's arrivals
    usual_demand_gbit: Floats  # the same over a longer time
    offered_gbit: Floats  # D of the last epoch
    utilisation: Floats  # (S,) share of each slot's beam time lit in the last epoch
    serving: Ints  # slot in the last epoch
    home: Ints  # the slot last chosen, to return to when it comes back into view
    last_satellite: Ints  # catalogue number; none before the first attachment
    attached: Bools  # the slot of the last epoch still holds the same satellite, and that sees the cell
    default_serving: Ints  # the assignment with no voluntary handover


class World(NamedTuple):
    model: LinkModel
    epoch_s: float
    v: float  # V
    handover_limit: float  # H̄
    cells: Sites
    clusters: Sites
    nearest_cluster: Ints  # (C,) −1 if there is none
    nearest_cluster_km: Floats  # (C,)
    feed: Feed
    sky: Sky
    ledger: Ledger


class Report(NamedTuple):
    """What one epoch did in each of N worlds."""

    per_cell_gbit: Floats  # (N, 3, C): OFFERED, DELIVERED, ARRIVED
    handover: Bools  # (N, C)
    totals: Floats  # (N, 3): PENALTY, DRIFT, UTILISATION


OFFERED, DELIVERED, ARRIVED = range(3)
PENALTY, DRIFT, UTILISATION = range(3)
EPOCH, ROW = range(2)


def new_report(worlds: int, cells: int, handover: type = bool) -> Report:
    return Report(np.zeros((worlds, 3, cells)), np.zeros((worlds, cells), dtype=handover), np.zeros((worlds, 3)))


def first_ledger(queue_gbit: Floats, mean_gbit: Floats, home: Ints, slots: int) -> Ledger:
    cells = len(home)
    return Ledger(
        counters=np.zeros(2, dtype=np.int64),
        queue_gbit=queue_gbit.copy(),
        virtual_queue=np.zeros(cells),
        handover_count=np.zeros(cells, dtype=np.int64),
        demand_gbit=mean_gbit.copy(),
        usual_demand_gbit=mean_gbit.copy(),
        offered_gbit=np.zeros(cells),
        utilisation=np.ones(slots),
        serving=home.copy(),
        home=home.copy(),
        last_satellite=np.full(cells, NO_SATELLITE),
        attached=np.zeros(cells, dtype=bool),
        default_serving=home.copy(),
    )
