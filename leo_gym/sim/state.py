"""What a policy may know when it decides."""

from datetime import datetime, timedelta

import numpy as np

from leo_gym._arrays import Bools, Floats, Ints, frozen_copy
from leo_gym.fast.cluster_room import THRESHOLD, Coupling
from leo_gym.radio.conflicts import beam_links
from leo_gym.radio.geometry import Sky
from leo_gym.radio.rates import nominal_gbit
from leo_gym.radio.terrestrial import couple
from leo_gym.scenario.settings import Scenario
from leo_gym.sim.arrays import NO_SATELLITE, SimulatorArrays
from leo_gym.sim.constraints import check_beams, check_serving, raise_if_any
from leo_gym.sim.decision import whole_numbers


class State:
    """A read-only snapshot of what the next step acts on. Later steps leave it as it is.

    Attributes:
        scenario: The settings.
        epoch: Steps taken in this episode.
        queue_gbit: (C,) Q, the data waiting.
        virtual_queue: (C,) M, the handover debt.
        handover_count: (C,) H, the handovers so far.
        demand_gbit: (C,) Running mean of an epoch's arrivals, over about 32 epochs.
        usual_demand_gbit: (C,) The same over about 512 epochs. Both start from the scenario's mean.
        serving: (C,) Each cell's service slot in the last epoch, −1 in outage. At first, the even split.
        attached: (C,) Whether that slot still holds the same satellite, and that sees the cell.
        default_serving: (C,) The assignment with no voluntary handover.
        last_satellite: (C,) The satellite that the cell last had; any other is a handover. −1 before the first.
        satellite_ids: (S,) Catalogue numbers, −1 for an empty slot.
        service_left_s: (S,) Time until each satellite leaves its slot.
        slot_utilisation: (S,) Share of each slot's beam time that was lit in the last epoch.
        cluster_load: (J,) l_j, each cluster's own load.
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
    _last_conflicts: tuple[bytes, Bools] = b"", np.zeros(0, dtype=bool)

    def __init__(self, scenario: Scenario, start: datetime, world: SimulatorArrays) -> None:
        cell_state, conditions, row = world.cell_state, world.conditions, world.epoch.item() - world.conditions_from
        self._start, self._model, self._rates = start, world.model, world.rates
        self._cells, self._clusters = world.cell_sites, world.cluster_sites
        self._sky = Sky(*[array.copy() for array in world.sky])
        self._cluster_load = conditions.cluster_load[row].copy()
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
        """(S, C) β: whether the satellite is high enough over the cell."""
        return frozen_copy(self._sky.sine > self._model.min_sine)

    @property
    def elevation_deg(self) -> Floats:
        """(S, C) Elevation of each satellite from each cell; about −90 for an empty slot."""
        return frozen_copy(np.degrees(np.arcsin(np.clip(self._sky.sine, -1, 1))))

    @property
    def utilisation(self) -> float:
        """σ: the mean of `slot_utilisation` over the slots that hold a satellite."""
        pairs = zip(self.slot_utilisation.tolist(), self.satellite_ids.tolist(), strict=True)
        shares = [share for share, satellite in pairs if satellite != NO_SATELLITE]
        return sum(shares) / max(len(shares), 1)

    @property
    def slot_gbit(self) -> float:
        """The data that one beam carries in one time slot at the target SNR (eq. 32)."""
        return nominal_gbit(self.scenario)[0]

    @property
    def shared_slot_gbit(self) -> float:
        """The data that sharing adds to that (eq. 35)."""
        return nominal_gbit(self.scenario)[1]

    @property
    def link_gbit(self) -> Floats:
        """(S, C) The data that each link carries in one time slot. In the paper, all are `slot_gbit`."""
        return frozen_copy(self._rates.own_gbit)

    @property
    def shared_link_gbit(self) -> Floats:
        """(S, C) The data that sharing adds to that."""
        return frozen_copy(self._rates.shared_gbit)

    def interference(self, serving: np.ndarray) -> Floats:
        """(C, C) Linear INR from the beam on each cell (row) at each other cell on its polarisation (eq. 3)."""
        inr = beam_links(self._model, self._sky, self._checked_serving(serving))[0]
        return inr[:, : len(self.serving)].astype(float)

    def conflicts(self, serving: np.ndarray) -> Bools:
        """(C, C) Which pairs of cells may not be lit at once on one polarisation (eq. 8)."""
        return self._conflicts(self._checked_serving(serving))

    def cluster_exposure(self, serving: np.ndarray) -> tuple[Floats, Ints]:
        """Return each sharing cell's INR at each cluster over the threshold (C, J), and the clusters' budgets (J,).

        A cluster loses each time slot in which the sharing cells' values sum to more than 1, and may lose as many as
        its budget. Values are capped just above 1. With sharing off, J is 0.
        """
        coupling = self._coupling(self._checked_serving(serving))
        clusters = slice(len(self.cluster_load))
        return coupling.level[:, clusters] / THRESHOLD, coupling.budget[clusters].astype(np.int64)

    def _conflicts(self, serving: Ints) -> Bools:
        """The stages of one decision ask in turn, so the last answer is kept."""
        asked, answer = self._last_conflicts
        if asked != serving.tobytes():
            answer = beam_links(self._model, self._sky, serving)[1]
            self._last_conflicts = serving.tobytes(), answer
        return answer.copy()

    def _coupling(self, serving: Ints) -> Coupling:
        return couple(self._model, self._sky, self._clusters, self._cluster_load, serving)

    def _checked_serving(self, serving: np.ndarray) -> Ints:
        """Kernels do not check their indices, so what comes from outside passes here or `_checked_beams`."""
        checked = whole_numbers("serving", serving, self.serving.shape)
        raise_if_any(check_serving(self._sky.sine, self._model.min_sine, checked))
        return checked

    def _checked_beams(self, serving: Ints, beams: np.ndarray, conflict: Bools | None = None) -> Ints:
        model = self._model
        checked = whole_numbers("beams", beams, (model.time_slots, model.service_slots, model.beams))
        conflict = self._conflicts(serving) if conflict is None else conflict
        raise_if_any(check_beams(serving, checked, conflict, model.polarisations, False))
        return checked
