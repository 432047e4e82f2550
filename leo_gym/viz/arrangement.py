"""Which panels a picture has, and where."""

from matplotlib.figure import Figure

from leo_gym.scenario.settings import Scenario
from leo_gym.sim.area import Area
from leo_gym.sim.state import State
from leo_gym.viz.charts import Curve, Heading, Timetable
from leo_gym.viz.digest import recent_epochs
from leo_gym.viz.look import Look, curve_titles, map_kind, queue_unit
from leo_gym.viz.maps import Ground, Key, Sky, SmallMap
from leo_gym.viz.panel import Panel
from leo_gym.viz.satellite_maps import Census, CrowdedSky, Territories

_SKY = (0.735, 0.6, 0.235, 0.261)
_CURVE_PLACES = {1: (0, 0.86), 2: (0.48, 0.38), 3: (0.32, 0.22), 4: (0.24, 0.16)}  # by their number: step and width


def arrange(figure: Figure, area: Area, state: State, look: Look) -> list[Panel]:
    scenario, kind = state.scenario, map_kind(look, state.scenario)
    maps = _by_satellite(figure, area, scenario) if kind == "satellites" else _by_queue(figure, area, state, kind)
    return [Heading(figure), *maps, *_curves(figure, scenario, look)]


def _by_queue(figure: Figure, area: Area, state: State, kind: str) -> list[Panel]:
    """The timetable gives up room to a map for each thing that sets the links apart."""
    scenario, slots, beams = state.scenario, len(state.satellite_ids), kind == "beams"
    maps = [("Link rate (Mbps)", "link_mbps", "Greens")] if scenario.radio.link == "budget" else []
    maps += [("Rain fade (dB)", "rain_db", "Blues")] if maps and scenario.weather else []
    width, epochs = 0.885 - 0.29 * len(maps), recent_epochs(kind, scenario.time.slots_per_epoch)
    return [
        Ground(figure, (0.085, 0.585, 0.52, 0.33), area, scenario, slots, beams),
        Sky(figure, _SKY, area, scenario, slots),
        Key(figure, 0.512, scenario, slots, beams),
        Timetable(figure, (0.085, 0.275, width, 0.185), len(area.names), scenario, epochs),
        *(SmallMap(figure, (0.12 + width + 0.29 * at, 0.275, 0.2, 0.185), area, *one) for at, one in enumerate(maps)),
    ]


def _by_satellite(figure: Figure, area: Area, scenario: Scenario) -> list[Panel]:
    unit, factor = queue_unit(scenario)
    return [
        Territories(figure, (0.095, 0.32, 0.58, 0.595), area, scenario),
        CrowdedSky(figure, _SKY, area, scenario),
        SmallMap(figure, (0.705, 0.3, 0.215, 0.22), area, f"Queue ({unit})", "queue_gbit", "Greys", factor),
        Census(figure, 0.238),
    ]


def _curves(figure: Figure, scenario: Scenario, look: Look) -> list[Panel]:
    titles, factors = curve_titles(look, scenario), {"mean_queue_gbit": queue_unit(scenario)[1]}
    (step, width), limits = _CURVE_PLACES[len(titles)], {"worst_handovers": "allowed_handovers"}
    return [
        Curve(figure, (0.085 + step * at, 0.06, width, 0.115), title, name, limits.get(name), factors.get(name, 1))
        for at, (name, title) in enumerate(titles.items())
    ]
