"""Mean orbital elements as plain data, which unlike SGP4's own records can be copied and pickled."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from leo_gym.scenario.space import WalkerShell

WALKER_EPOCH = datetime(2024, 1, 1, tzinfo=UTC)
_SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
_DAY = timedelta(days=1)


class Elements(NamedTuple):
    """One satellite's SGP4 mean elements."""

    number: int  # in the catalogue
    name: str
    epoch: datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    drag: float  # B*, per Earth radius

    @property
    def semi_major_axis_km(self) -> float:
        return float((wgs72.mu / (self.revolutions_per_day * math.tau / 86400) ** 2) ** (1 / 3))

    def satrec(self) -> Satrec:
        """Make SGP4's record. It gets no catalogue number, as it cannot hold those above 339999."""
        record = Satrec()
        record.sgp4init(
            *(WGS72, "i", 0, (self.epoch - _SGP4_ORIGIN) / _DAY, self.drag, 0.0, 0.0, self.eccentricity),
            *map(math.radians, (self.perigee_deg, self.inclination_deg, self.anomaly_deg)),
            *(self.revolutions_per_day * math.tau / 1440, math.radians(self.node_deg)),
        )
        return record


class Listed(NamedTuple):
    """Elements as a file lists them. Their number may be a mere placeholder."""

    elements: Elements
    fault: str | None = None  # why the file itself says that they cannot be used
    launch: datetime | None = None
    decay: datetime | None = None


DECAYED, SGP4_XP, DAMAGED = "with a decay date", "of ephemeris type 4 (SGP4-XP)", "damaged"
BLANK = Elements(-1, "", WALKER_EPOCH, 0, 0, 0, 0, 0, 0, 0)  # stands for a record that is only counted


def walker_elements(shells: Sequence[WalkerShell], epoch: datetime) -> list[Elements]:
    """Lay out Walker shells. Satellites are numbered from 1, plane by plane."""
    elements: list[Elements] = []
    for shell in shells:
        per_plane, count = shell.satellites_per_plane, shell.planes * shell.satellites_per_plane
        motion = math.sqrt(wgs72.mu / (wgs72.radiusearthkm + shell.altitude_km) ** 3) * 86400 / math.tau
        for index in range(count):
            plane, place = divmod(index, per_plane)
            node = (shell.first_node_deg + shell.node_spread_deg * plane / shell.planes) % 360
            anomaly = 360 * (place / per_plane + shell.phasing * plane / count) % 360
            elements.append(
                Elements(len(elements) + 1, "", epoch, motion, 0, shell.inclination_deg, node, 0, anomaly, 0)
            )
    return elements
