"""What a scenario comes to, before any run."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from leo_gym.errors import LeoGymWarning
from leo_gym.orbits.survey import spread_starts
from leo_gym.parsing.notes import taking_notes
from leo_gym.radio.rates import nominal_gbit
from leo_gym.scenario.loading import ScenarioSource, load_scenario
from leo_gym.sim.network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EPISODES, _MOST_STEPS, _LONGEST_S = 100, 400, 3600.0


def inspect_scenario(scenario: ScenarioSource = "paper", *, axes: "Axes | None" = None) -> dict[str, Any]:
    """Read a scenario's files, and return what was found as plain data. docs/scenarios.md lists the keys.

    Outage and forced handovers are means over 100 starting times, through the real service slots. With many service
    slots, fewer starting times are followed, and at least three.
    With matplotlib `axes`, also draw a map of the cells and their demand on them.
    """
    with taking_notes() as notes, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LeoGymWarning)
        network = Network(load_scenario(scenario))
    if axes is not None:
        _draw(axes, network)
    settings, model, epoch_s = network.scenario, network.model, network.scenario.time.epoch_s
    span_s = min(settings.time.max_epochs * epoch_s, _LONGEST_S)
    steps = min(round(span_s / epoch_s), _MOST_STEPS)
    starts = spread_starts(network.earliest_start, network.start_window_s, _EPISODES)
    outage, handovers_per_s, satellites = network.survey(starts, span_s / steps, steps)
    own_gbit, shared_gbit = nominal_gbit(settings)
    lit_per_s = min(satellites * model.beams, network.cells) * model.time_slots / epoch_s
    rate_gbps, own_gbps = float(network.mean_gbit.sum() / epoch_s), lit_per_s * own_gbit
    most_gbps = own_gbps + model.sharing * lit_per_s * shared_gbit
    return {
        "format_version": 1,
        "name": settings.name,
        "satellites": len(network.fleet),
        "satellites_dropped": dict(network.dropped_satellites),
        "earliest_start": network.earliest_start.isoformat(),
        "cell_names": list(network.area.names),
        "cell_latitude_deg": network.area.latitude_deg.tolist(),
        "cell_longitude_deg": network.area.longitude_deg.tolist(),
        "cell_h3_index": list(network.area.h3) or None,
        "cell_altitude_km": network.climate.altitude_km.tolist() if network.climate else None,
        "cell_rate_gbps": (network.mean_gbit / epoch_s).tolist(),
        "cell_outage_share": outage.tolist(),
        "clusters": network.clusters,
        "files": {str(path): [text for own, text in dict.fromkeys(notes) if own == path] for path, _ in notes},
        "trace_rows": len(network.trace.rate_gbps) if network.trace else None,
        "trace_span_s": float(network.trace.edges_s[-1]) if network.trace else None,
        "episode_s": settings.time.max_epochs * epoch_s,
        "mean_rate_gbps": rate_gbps,
        "capacity_gbps": own_gbps,
        "capacity_with_sharing_gbps": most_gbps,
        "load": rate_gbps / most_gbps,
        "forced_handover_frequency": float(handovers_per_s.mean() * epoch_s),
        "worst_forced_handover_frequency": float(handovers_per_s.max() * epoch_s),
        "handover_limit": settings.objective.handover_limit,
        "outage_share": float(outage.mean()),
        "warnings": [str(one.message) for one in caught if issubclass(one.category, LeoGymWarning)],
    }


def _draw(axes: "Axes", network: Network) -> None:
    from leo_gym.viz.demand_map import draw_demand

    listed = network.place_clusters(np.random.default_rng(0)) if network.scenario.terrestrial.file else None
    draw_demand(axes, network.area, network.mean_gbit / network.scenario.time.epoch_s, listed)
