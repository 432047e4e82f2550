"""The settings of the traffic."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from leo_gym.parsing.time_zones import iana_zone
from leo_gym.parsing.units import gbit_in, gbps_per
from leo_gym.scenario.fields import Count, Fraction, Heading, Number, Positive, Settings


class Bursts(Settings):
    """Each cell switches at random between calm and a burst. Its long-run mean is kept."""

    factor: Number = Field(3.0, ge=1, le=1e6)
    mean_burst_s: Positive = 1.0
    mean_calm_s: Positive = 9.0


class HotSpots(Settings):
    """A share of all demand gathers around points that drift over the area. The total is kept."""

    count: Count = Field(2, ge=1, le=1000)
    share: Fraction = 0.5
    radius_km: Number = Field(30.0, ge=0.01, le=1e5)
    speed_km_s: Number = Field(0.5, ge=0, le=1000)


class DailyCycle(Settings):
    """Demand follows a cosine of each cell's local solar time."""

    amplitude: Fraction = 0.5
    peak_hour: Number = Field(20.0, ge=0, le=24)


class Trace(Settings):
    """Arrival rates replayed from a table."""

    file: Path
    unit: str = "gbps"
    date_order: Literal["dmy", "mdy"] | None = None
    poisson: bool = False
    repeat: bool = True
    column: Heading | None = None
    cell_column: str | None = None  # "" for none
    time_column: str | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d", "date"] | None = None
    same_time: Literal["mean", "sum", "last"] | None = None
    time_zone: str | None = None
    counter: bool | None = None
    scale_to_gbps: Number | None = Field(None, gt=0, le=1e6)
    missing: Literal["hold", "zero"] | None = None
    where: str | None = None  # "" for all rows

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        if gbit_in(unit) is None:
            gbps_per(unit)
        return unit

    @field_validator("time_zone", "scale_to_gbps", mode="before")
    @classmethod
    def _switched_off(cls, value: Any) -> Any:
        return None if value is False else value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return None if name is None else iana_zone(name).key

    @field_validator("where")
    @classmethod
    def _conditions(cls, where: str | None) -> str | None:
        if where and "=" not in where.split(",")[0]:
            raise ValueError('write a heading and its value, like "direction=down"')
        return where


class Traffic(Settings):
    """Poisson packets at a mean rate, which bursts, hot spots and a daily cycle may shape; or a trace."""

    rate_gbps: Number = Field(7.32, ge=0, le=1e6)
    packet_mbit: Number = Field(1.0, ge=1e-6, le=1e6)
    random_demand: bool = False  # each episode multiplies each cell's share by U(0.2, 1)², and keeps the total
    bursts: Bursts | None = None
    hot_spots: HotSpots | None = None
    daily: DailyCycle | None = None
    trace: Trace | None = None
    deadline_s: Positive | None = None
    buffer_gbit: Positive | None = None  # of each cell

    @property
    def may_drop(self) -> bool:
        return self.deadline_s is not None or self.buffer_gbit is not None
