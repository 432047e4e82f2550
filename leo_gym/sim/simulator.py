"""An episode in progress."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from gymnasium.error import ResetNeeded

from leo_gym._arrays import Floats, Ints, joined, map_fields, rows_of
from leo_gym.fast.jit import bound
from leo_gym.orbits.service import Roster
from leo_gym.radio.geometry import empty_sky
from leo_gym.radio.rates import nominal_gbit
from leo_gym.sim.ages import remembered_epochs
from leo_gym.sim.arrays import Report, SimulatorArrays, first_cell_state, new_report
from leo_gym.sim.channel import Channel
from leo_gym.sim.clusters import nearest_clusters
from leo_gym.sim.conditions import ConditionSampler
from leo_gym.sim.constraints import raise_if_any
from leo_gym.sim.decision import Plan, linear_power
from leo_gym.sim.dynamics import begin_epoch, carry_out
from leo_gym.sim.forecast import Forecast
from leo_gym.sim.impairments import first_impairments
from leo_gym.sim.network import Network
from leo_gym.sim.reset_options import ResetOptions
from leo_gym.sim.state import State
from leo_gym.sim.traffic import Traffic

Result = TypeVar("Result")

_FORK_STREAM = 2


class Simulator:
    """Holds one episode's arrays, keeps its conditions drawn ahead, and hands out snapshots of its state."""

    def __init__(
        self, network: Network, traffic: Traffic | None, channel: Channel | None, seed: int, reset_options: ResetOptions
    ) -> None:
        self.scenario = network.scenario
        self._sampler = ConditionSampler(network, traffic, channel, seed, reset_options.start)
        self.arrays = _first_arrays(network, self._sampler, reset_options.queue_gbit)
        self.solver_rng = np.random.default_rng([seed, 1])  # for solvers inside the env; no other draw depends on it
        self._state: State | None = None
        self._forecast: Forecast | None = None
        self._kernels, self.drawn_until = network.kernels, 0
        self.call(begin_epoch, self.arrays.impairments, self.arrays.selection)
        self.arrays.cell_state.serving[:] = self.arrays.cell_state.default_serving

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": None, "_kernels": {}}  # a copied snapshot would lose its write protection

    @property
    def epoch(self) -> int:
        return self.arrays.epoch.item()

    @property
    def state(self) -> State:
        if self._state is None or self._state.epoch != self.epoch:
            self._state = State(self.scenario, self._sampler.start, self.arrays)
        return self._state

    @property
    def _row(self) -> int:
        return self.epoch - self.arrays.conditions_from

    def fork(self, seed: int) -> "Simulator":
        """Return the same present and orbits, with all later chance drawn from `seed`."""
        twin, sim, row = copy.copy(self), self.arrays, self._row
        twin.solver_rng = np.random.default_rng([seed, _FORK_STREAM, self.epoch])
        twin._sampler, twin._kernels = self._sampler.fork(self.epoch, twin.solver_rng), self._kernels
        twin.drawn_until = 0
        twin.arrays = sim._replace(
            conditions=map_fields(np.copy, rows_of(sim.conditions, row, row + 1)),
            conditions_from=self.epoch,
            epoch=sim.epoch.copy(),
            sky=map_fields(np.copy, sim.sky),
            cell_state=map_fields(np.copy, sim.cell_state),
            utilisation=sim.utilisation.copy(),
            pending=sim.pending.copy(),
            rates=map_fields(np.copy, sim.rates) if sim.impairments else sim.rates,
            impairments=sim.impairments._replace(gap_left=sim.impairments.gap_left.copy()) if sim.impairments else None,
        )
        return twin

    def prepare(self, epochs: int = 1) -> SimulatorArrays:
        """Make sure that the conditions reach so many epochs ahead. Call it before a kernel steps the arrays."""
        if self.arrays.epoch.item() + epochs < self.drawn_until and not self._sampler.interrupted:
            return self.arrays
        if self._sampler.interrupted:
            raise ResetNeeded("the env was interrupted while it drew the coming epochs; call env.reset()")
        while self._row + epochs >= len(self.arrays.conditions.arrivals_gbit):
            try:
                self._sampler.itinerary.forget_before(self.epoch)
                conditions = joined(rows_of(self.arrays.conditions, self._row), self._sampler.next_block())
                self.arrays = self.arrays._replace(conditions=conditions, conditions_from=self.epoch)
            except KeyboardInterrupt:
                self._sampler.interrupted = True
                raise
        self.drawn_until = self.arrays.conditions_from + len(self.arrays.conditions.arrivals_gbit)
        return self.arrays

    def work_ahead(self) -> bool:
        """Use spare time to draw the next conditions, which leaves the arrays untouched. Tell if there was work."""
        return self._sampler.draw_ahead(self.scenario.time.max_epochs)

    def call(self, kernel: Callable[..., Result], *arguments: Any) -> Result:
        """Call a kernel on the arrays. Its other arguments must have the same types at every call."""
        if kernel not in self._kernels:
            self._kernels[kernel] = bound(kernel, self.arrays, *arguments)
        return self._kernels[kernel](self.arrays, *arguments)

    def step(self, plan: Plan, power_db: Floats | None) -> Report:
        """Run one epoch, or raise and change nothing if the plan is infeasible."""
        report = new_report(1, len(plan.serving))
        self.prepare()
        raise_if_any(self.call(carry_out, plan, linear_power(power_db, len(plan.serving)), report, 0))
        return report

    def roster(self, epochs: int) -> Roster:
        """Return views of the slots' satellites from this epoch on."""
        return self._sampler.itinerary.between(self.epoch, self.epoch + epochs)

    def visible_left_s(self) -> Floats:
        """(S, C) For how long each link stays visible."""
        return self._sampler.itinerary.visible_left_s(self.epoch)

    def forced_ahead(self, end_epoch: int) -> Ints:
        """(S, C) The most handovers that a cell put on each slot now must make before another epoch."""
        if self._forecast is None or self._forecast.end_epoch < end_epoch:
            epochs = max(min(2 * end_epoch - self.epoch, self.scenario.time.max_epochs), end_epoch) - self.epoch
            self._forecast = Forecast(self.epoch, self.roster(epochs), self.arrays.cell_sites, self.arrays.model.rule)
        return self._forecast.forced_between(self.epoch, end_epoch)


def _first_arrays(network: Network, sampler: ConditionSampler, queue_gbit: Floats | None) -> SimulatorArrays:
    conditions, model, scenario = sampler.first_block(network.scenario.time.max_epochs), network.model, network.scenario
    nearest, nearest_km = nearest_clusters(network.area.sites.ecef_km, sampler.cluster_sites.ecef_km)
    if queue_gbit is None:
        queue_gbit = np.minimum(conditions.arrivals_gbit[0], scenario.traffic.buffer_gbit or np.inf)
    return SimulatorArrays(
        model=model,
        epoch_s=scenario.time.epoch_s,
        v=scenario.objective.v,
        handover_limit=scenario.objective.handover_limit,
        capacity_gbit=model.time_slots * model.beams * nominal_gbit(scenario)[0],
        cell_sites=network.area.sites,
        cluster_sites=sampler.cluster_sites,
        nearest_cluster=nearest,
        nearest_cluster_km=nearest_km,
        conditions=conditions,
        conditions_from=0,
        epoch=np.zeros(1, dtype=np.int64),
        sky=empty_sky(model.service_slots, network.cells),
        rates=map_fields(np.copy, network.rates),
        cell_state=first_cell_state(
            queue_gbit, sampler.mean_gbit, network.home(sampler.mean_gbit), remembered_epochs(scenario)
        ),
        utilisation=np.ones(model.service_slots),
        pending=np.zeros(2 + model.service_slots * model.beams, dtype=np.int64),
        impairments=first_impairments(scenario, network.cells) if network.impaired else None,
        selection=network.selection,
    )
