"""The parts of a picture of one epoch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.lines import Line2D

from leo_gym._arrays import Floats
from leo_gym.orbits.earth import coordinates_deg, local_axes, map_km
from leo_gym.sim.area import Area
from leo_gym.sim.decision import Decision
from leo_gym.sim.state import State
from leo_gym.viz.style import COLOURS, MARKERS, literal, tidy

_MOST_LABELS = 40
_MOST_LEGEND_ENTRIES = 6


def slot_style(slot: int) -> dict[str, Any]:
    return {
        "marker": MARKERS[slot % len(MARKERS)],
        "color": COLOURS[slot % len(COLOURS)],
        "markeredgecolor": "white",
        "linestyle": "",
    }


def draw_map(axes: Axes, colour_bar: Axes, area: Area, state: State, top_gbit: float) -> None:
    """Draw the cells, shaded by queue and marked by serving satellite, and the clusters."""
    east, north = area.map_km
    radius_km = _cell_radius_km(area.map_km)
    corners = radius_km * np.exp(1j * np.radians(np.arange(30, 390, 60)))
    outlines = area.map_km.T[:, None] + np.column_stack([corners.real, corners.imag])
    cells = PolyCollection(
        list(outlines),
        array=state.queue_gbit,
        cmap="Greys",
        norm=Normalize(0, top_gbit),
        edgecolors="0.4",
        linewidths=0.5,
        alpha=0.8,
    )
    axes.add_collection(cells)
    axes.figure.colorbar(cells, cax=colour_bar, label="queue (Gbit)")
    normals = state.cluster_ecef_km.T * np.array([[1], [1], [1.006739]])  # (a/b)² of WGS84
    axes.plot(*map_km(normals / np.linalg.norm(normals, axis=0), area.middle), ".", color=COLOURS[4], markersize=2.5)
    for slot in range(len(state.satellite_ids)):
        axes.plot(
            east[state.serving == slot],
            north[state.serving == slot],
            markersize=9 if len(east) <= 80 else 5,
            **slot_style(slot),
        )
    axes.plot(east[state.serving < 0], north[state.serving < 0], "x", color=COLOURS[1])
    for name, x, y in zip(area.names if len(east) <= _MOST_LABELS else (), east, north, strict=False):
        box = {"facecolor": "white", "alpha": 0.7, "pad": 0.5, "linewidth": 0}
        axes.annotate(
            literal(name[:14]), (x, y), (0, 7), textcoords="offset points", ha="center", fontsize=6.5, bbox=box
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    latitude, longitude = coordinates_deg(area.middle)
    axes.set_title(
        f"Cells around {abs(latitude):.1f}°{'NS'[int(latitude < 0)]} {abs(longitude):.1f}°{'EW'[int(longitude < 0)]}"
    )
    tidy(axes, "east (km)", "north (km)")


def legend_entries(state: State) -> list[Line2D]:
    entries = [
        Line2D(
            [],
            [],
            label=f"slot {slot}: " + (f"satellite {number}" if number >= 0 else "empty"),
            markersize=8,
            **slot_style(slot),
        )
        for slot, number in enumerate(state.satellite_ids[:_MOST_LEGEND_ENTRIES])
    ]
    entries.append(Line2D([], [], marker=".", color=COLOURS[4], linestyle="", label="terrestrial cluster"))
    if (state.serving < 0).any():
        entries.append(Line2D([], [], marker="x", color=COLOURS[1], linestyle="", label="outage"))
    return entries


def draw_sky(axes: Any, area: Area, state: State, tracks_km: Floats) -> None:
    """Draw the satellites and their recent tracks (epochs, S, 3) as seen from the middle of the area."""
    ground_km = area.middle * np.linalg.norm(state.cell_ecef_km, axis=1).mean()
    east, north, up = np.moveaxis((tracks_km - ground_km) @ local_axes(*coordinates_deg(area.middle)).T, -1, 0)
    azimuth, zenith_deg = np.arctan2(east, north), np.degrees(np.arctan2(np.hypot(east, north), up))
    axes.set(theta_zero_location="N", theta_direction=-1, title="Sky (elevation)")
    axes.fill_between(
        np.linspace(0, 2 * np.pi, 90), 90 - state.scenario.constellation.min_elevation_deg, 90, color="0.92"
    )
    for slot in np.flatnonzero(state.satellite_ids >= 0).tolist():
        axes.plot(azimuth[:, slot], zenith_deg[:, slot], ".", markersize=1, color=slot_style(slot)["color"])
        axes.plot(azimuth[-1, slot], zenith_deg[-1, slot], markersize=9, **slot_style(slot))
    axes.set_ylim(0, 90)
    axes.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
    axes.set_yticks([30, 60], ["60°", "30°"])
    axes.tick_params(pad=-2)


def draw_timetable(axes: Axes, decision: Decision | None, state: State) -> None:
    """Draw which cell is lit in which time slot: pale on the own band, dark when sharing too."""
    cells, time = len(state.serving), state.scenario.time
    picture = np.ones((cells, time.slots_per_epoch, 3))
    if decision is not None:
        when, slot, beam = np.nonzero(decision.beams >= 0)
        colour = to_rgba_array(COLOURS)[slot % len(COLOURS), :3]
        shared = decision.shared[when, slot, beam, None]
        picture[decision.beams[when, slot, beam], when] = np.where(shared, 0.8 * colour, 0.6 + 0.4 * colour)
    axes.imshow(
        picture,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(0, time.epoch_s * 1000, -0.5, cells - 0.5),
    )
    axes.set(title="Last epoch's beams (dark: sharing)", xlabel="time in the epoch (ms)", ylabel="cell")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_curve(axes: Axes, seconds: Floats, values: Floats, title: str, top: float, limit: float | None = None) -> None:
    axes.plot(seconds, values, color="0.15", linewidth=1.1)
    if limit is not None:
        axes.axhline(limit, color=COLOURS[1], linewidth=0.9, linestyle="--")
        axes.annotate("limit", (0.02, limit), xycoords=("axes fraction", "data"), va="bottom", color=COLOURS[1])
    axes.set(title=title, ylim=(0, top), xlim=(0, max(seconds.max(initial=0), 1)))
    tidy(axes, "time (s)", "")


def _cell_radius_km(places_km: Floats) -> float:
    """Size the hexagons so that the typical pair of neighbours just touch."""
    points = places_km[0] + 1j * places_km[1]
    gaps = [np.partition(np.abs(points - point), 1)[1] for point in points[:200]] if len(points) > 1 else [34.6]
    return float(np.median(gaps) / np.sqrt(3))
