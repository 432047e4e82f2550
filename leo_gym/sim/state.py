"""What a policy may know when it decides."""

import copy
import math
from datetime import datetime, timedelta

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, frozen_copy, map_fields
from leo_gym._constants import NO_SATELLITE
from leo_gym.fast.candidates import Limits
from leo_gym.fast.cluster_room import THRESHOLD, Coupling
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.link_budget import RAIN, powered
from leo_gym.radio.rates import nominal_gbit
from leo_gym.radio.terrestrial import couple
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.ages import head_ages, mean_ages
from leo_gym.sim.arrays import SimulatorArrays
from leo_gym.sim.connection import gaps
from leo_gym.sim.constraints import check_beams, check_limits, check_serving, raise_if_any
from leo_gym.sim.decision import checked_power_db, linear_power, whole_numbers


class State:
    """All that a policy may know at the start of an epoch. It is read-only, and later steps leave it as it is.

    Get it as `env.unwrapped.state`. There are C cells, S service slots that each hold one satellite at a time, and J
    clusters of base stations on the ground. Methods that take `serving` want a service slot for each cell.

    Attributes:
        scenario: The settings.
        epoch: The epochs run in this episode.
        queue_gbit: (C,) The data waiting.
        virtual_queue: (C,) The handover debt, which each handover raises by 1 and each epoch lowers by the limit.
        handover_count: (C,) The handovers so far.
        demand_gbit: (C,) The mean arrivals of an epoch, over about the last 32 epochs.
        usual_demand_gbit: (C,) The same over about 512 epochs. Both start from the scenario's mean.
        serving: (C,) Each cell's service slot in the last epoch, −1 for none. At first it is `default_serving`.
        attached: (C,) Whether that slot still holds the same satellite, and that is still visible.
        default_serving: (C,) Each cell's service slot if it is handed over only when it must be; −1 for none.
        last_satellite: (C,) The satellite that the cell last had; any other is a handover. −1 before the first.
        satellite_ids: (S,) The satellites' catalogue numbers, −1 for an empty slot.
        service_left_s: (S,) The time until each satellite leaves its slot.
        slot_utilisation: (S,) The share of each slot's beam time that was lit in the last epoch.
        cluster_load: (J,) The share of this epoch for which each cluster needs its own band.
    """

    scenario: Scenario
    epoch: int
    queue_gbit: Floats
    virtual_queue: Floats
    handover_count: Ints
    demand_gbit: Floats
    usual_demand_gbit: Floats
    serving: Ints
    attached: Bools
    default_serving: Ints
    last_satellite: Ints
    satellite_ids: Ints
    service_left_s: Floats
    slot_utilisation: Floats
    cluster_load: Floats
    _last_links: tuple[bytes, Floats, Bools] | None = None
    _power_db: Floats | None = None
    _nominal: "State | None" = None  # the state that `with_power` started from

    def __init__(self, scenario: Scenario, start: datetime, world: SimulatorArrays) -> None:
        cell_state, conditions, row = world.cell_state, world.conditions, world.epoch.item() - world.conditions_from
        self._start, self._model, self._rates = start, world.model, world.rates
        self._cells, self._clusters = world.cell_sites, world.cluster_sites
        self._sky = map_fields(np.ndarray.copy, world.sky)
        self._cluster_load, self._fading_db = conditions.cluster_load[row].copy(), conditions.fading_db[row].copy()
        self._admitted_gbit, self._throughput_gbit = cell_state.admitted_gbit.copy(), cell_state.throughput_gbit.copy()
        self._impairments, self._selection = world.impairments, world.selection
        if world.impairments:
            self._impairments = world.impairments._replace(gap_left=world.impairments.gap_left.copy())
            self._rates = map_fields(np.copy, world.rates)
        vars(self).update(
            scenario=scenario,
            epoch=world.epoch.item(),
            queue_gbit=frozen_copy(cell_state.queue_gbit),
            virtual_queue=frozen_copy(cell_state.virtual_queue),
            handover_count=frozen_copy(cell_state.handover_count),
            demand_gbit=frozen_copy(cell_state.demand_gbit),
            usual_demand_gbit=frozen_copy(cell_state.usual_demand_gbit),
            serving=frozen_copy(cell_state.serving),
            attached=frozen_copy(cell_state.attached),
            default_serving=frozen_copy(cell_state.default_serving),
            last_satellite=frozen_copy(cell_state.last_satellite),
            satellite_ids=frozen_copy(conditions.satellite_ids[row]),
            service_left_s=frozen_copy(conditions.service_left_s[row]),
            slot_utilisation=frozen_copy(world.utilisation),
            cluster_load=frozen_copy(self._cluster_load),
        )

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"the state is read-only, so {name} cannot be set")
        vars(self)[name] = value

    def __repr__(self) -> str:
        size = f"{len(self.serving)} cells on {len(self.satellite_ids)} service slots"
        return (
            f"<State of {self.scenario.name!r} at epoch {self.epoch}: {size}, {self.queue_gbit.sum():.3g} Gbit waiting>"
        )

    @property
    def time(self) -> datetime:
        """The start of this epoch, in UTC."""
        return self._start + timedelta(seconds=self.epoch * self.scenario.time.epoch_s)

    @property
    def satellite_ecef_km(self) -> Floats:
        """(S, 3) Earth-fixed positions; zero for an empty slot."""
        return frozen_copy(self._sky.satellite_ecef_km)

    @property
    def cell_ecef_km(self) -> Floats:
        """(C, 3) Earth-fixed positions."""
        return frozen_copy(self._cells.ecef_km.T)

    @property
    def cluster_ecef_km(self) -> Floats:
        """(J, 3) Earth-fixed positions."""
        return frozen_copy(self._clusters.ecef_km.T)

    @property
    def visible(self) -> Bools:
        """(S, C) Whether the satellite may serve the cell: it is high enough, and the link is not forbidden."""
        return frozen_copy(self._sky.visible)

    @property
    def elevation_deg(self) -> Floats:
        """(S, C) Elevation of each satellite from each cell; about −90 for an empty slot."""
        return frozen_copy(np.degrees(np.arcsin(np.clip(self._sky.sine, -1, 1))))

    @property
    def utilisation(self) -> float:
        """The mean of `slot_utilisation` over the slots that hold a satellite."""
        pairs = zip(self.slot_utilisation.tolist(), self.satellite_ids.tolist(), strict=True)
        shares = [share for share, slot in pairs if slot != NO_SATELLITE]
        return sum(shares) / max(len(shares), 1)

    @property
    def slot_gbit(self) -> float:
        """The data that one beam carries in one time slot at the scenario's target signal-to-noise ratio."""
        return nominal_gbit(self.scenario)[0]

    @property
    def shared_slot_gbit(self) -> float:
        """The data that borrowing the terrestrial band adds to `slot_gbit`."""
        return nominal_gbit(self.scenario)[1]

    @property
    def link_gbit(self) -> Floats:
        """(S, C) The data that a beam carries on each link in one time slot, without interference."""
        return frozen_copy(self._rates.own_gbit)

    @property
    def shared_link_gbit(self) -> Floats:
        """(S, C) The data that borrowing the terrestrial band adds to `link_gbit`."""
        return frozen_copy(self._rates.shared_gbit)

    @property
    def snr_db(self) -> Floats:
        """(S, C) Each link's signal-to-noise ratio, without interference; at least −100."""
        over_target_db = 10 * np.log10(np.maximum(self._sky.boost / self._sky.noise, 1e-30))
        return frozen_copy(np.maximum(self.scenario.radio.target_snr_db + over_target_db, -100))

    @property
    def rain_db(self) -> Floats:
        """(S, C) What rain takes from each link."""
        return frozen_copy(self._fading_db[RAIN] if self._fading_db.size else np.zeros(self._sky.sine.shape))

    @property
    def age_s(self) -> Floats:
        """(C,) How long the oldest data in each queue has waited. It is exact up to the deadline or 63 epochs."""
        return frozen_copy(
            head_ages(self._admitted_gbit, self.epoch, self.queue_gbit.copy()) * self.scenario.time.epoch_s
        )

    @property
    def mean_age_s(self) -> Floats:
        """(C,) How long the data in each queue has waited on average; 0 for an empty queue."""
        ages = mean_ages(self._admitted_gbit, self.epoch, self.queue_gbit.copy())
        return frozen_copy(ages * self.scenario.time.epoch_s)

    @property
    def power_db(self) -> Floats:
        """(C,) The powers that this state's SNRs, rates and interference are for: 0, unless `with_power` made it."""
        return frozen_copy(np.zeros(len(self.serving)) if self._power_db is None else self._power_db)

    def with_power(self, power_db: np.ndarray | None) -> "State":
        """Return the same epoch with these powers. Give it to a solver, and the same powers to the `Decision`."""
        nominal, checked = self._nominal or self, checked_power_db(power_db, self.scenario, len(self.serving))
        if checked is None or not checked.any():
            return nominal
        assert self._impairments is not None
        twin, power = copy.copy(nominal), linear_power(checked, len(checked))
        twin._sky, twin._rates = powered(self._model, self._impairments.budget, nominal._sky, nominal._rates, power)
        twin._nominal, twin._power_db, twin._last_links = nominal, checked, None
        return twin

    def dark_slots(self, serving: np.ndarray) -> Ints:
        """(C,) For how many time slots from the epoch's start each cell cannot be lit, because of a handover."""
        return self._limits(self._checked_serving(serving)).dark_slots

    def interference(self, serving: np.ndarray) -> Floats:
        """(C, C) The interference that the beam on the row's cell causes at the column's, on its polarisation.

        It is a plain ratio to the noise, not in dB.
        """
        inr = self._links(self._checked_serving(serving))[0]
        return inr[:, : len(self.serving)].astype(float)

    def conflicts(self, serving: np.ndarray) -> Bools:
        """(C, C) Which pairs of cells would interfere too much to be lit at once on one polarisation."""
        return self._conflicts(self._checked_serving(serving)).copy()

    def cluster_exposure(self, serving: np.ndarray) -> tuple[Floats, Ints]:
        """Return how much each cell's sharing would disturb each cluster (C, J), and the clusters' budgets (J,).

        A value is the interference at the cluster over the most that it tolerates, capped just above 1. A cluster loses
        each time slot in which the sharing cells' values sum to more than 1, and may lose as many as its budget.
        With sharing off, J is 0.
        """
        coupling = self._coupling(self._checked_serving(serving))
        clusters = slice(len(self.cluster_load))
        return coupling.level[:, clusters] / THRESHOLD, coupling.budget[clusters].astype(np.int64)

    def _links(self, serving: Ints) -> tuple[Floats, Bools]:
        """The stages of one decision ask in turn, so the last answer is kept. Callers must not change it."""
        if self._last_links is None or self._last_links[0] != serving.tobytes():
            self._last_links = serving.tobytes(), *beam_links(self._model, self._sky, serving)
        return self._last_links[1:]

    def _conflicts(self, serving: Ints) -> Bools:
        if self._model.conflict_inr == math.inf:
            return np.zeros((len(serving), len(serving)), dtype=bool)
        return self._links(serving)[1]

    def _limits(self, serving: Ints) -> Limits:
        power = linear_power(self._power_db, len(serving))
        if not self._impairments:
            return Limits(power, np.zeros(len(serving), dtype=np.int64))
        return Limits(power, gaps(self._impairments, self.last_satellite, self.satellite_ids, serving))

    def _coupling(self, serving: Ints) -> Coupling:
        return couple(self._model, self._sky, self._clusters, self._cluster_load, serving)

    def _checked_serving(self, serving: np.ndarray) -> Ints:
        """Kernels do not check their indices, so what comes from outside passes here or `_checked_beams`."""
        checked = whole_numbers("serving", serving, self.serving.shape)
        raise_if_any(check_serving(self._sky.visible, checked, self._model.max_cells))
        return checked

    def _checked_beams(self, serving: Ints, beams: np.ndarray) -> Ints:
        model = self._model
        checked = whole_numbers("beams", beams, (model.time_slots, model.service_slots, model.beams))
        conflict = np.zeros((0, 0), dtype=bool) if model.conflict_inr == math.inf else self._conflicts(serving)
        raise_if_any(check_beams(serving, checked, conflict, model.polarisations, False))
        if self._impairments:
            raise_if_any(check_limits(checked, self._limits(serving), False))
        return checked
