"""Every number of the model, as frozen and validated settings. The defaults are the paper's."""

import codecs
import math
from datetime import UTC, date, datetime
from functools import reduce
from html import escape
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from leo_gym import limits
from leo_gym.parsing.dates import parse_time
from leo_gym.parsing.units import gbps_per
from leo_gym.scenario.dotted import flattened
from leo_gym.scenario.validation import merged, validated

FORMAT_VERSION = 1
FILE_SETTINGS = (
    ("constellation", "elements"),
    ("cells", "file"),
    ("terrestrial", "file"),
    ("traffic", "trace", "file"),
)


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_bool)]
Count = Annotated[int, BeforeValidator(_not_bool)]
Decibels = Annotated[Number, Field(ge=-100, le=100)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Heading = Annotated[str, Field(min_length=1)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]


class Settings(BaseModel):
    """A group of settings that cannot change, and has no unknown keys and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Time(Settings):
    """Epochs, time slots and the start of an episode."""

    slots_per_epoch: Count = Field(200, ge=1, le=limits.MAX_TIME_SLOTS)  # T
    slot_s: Number = Field(0.001, ge=1e-6, le=60)
    max_epochs: Count = Field(2000, ge=1)
    start: datetime | date | None = None
    start_window_s: Number | None = Field(None, ge=0, le=366 * 86400)

    @field_validator("start", mode="before")
    @classmethod
    def _read_start(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = parse_time(value) if ":" in value else parse_time(value).date()
        if value is not None and not (isinstance(value, date) and 1957 <= value.year <= 2200):
            raise ValueError("must be a date, or a date and time, from 1957 to 2200")
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.epoch_s > 60:
            raise ValueError("slots_per_epoch × slot_s must be at most 60 s: satellites stand still within an epoch")
        return self

    @property
    def epoch_s(self) -> float:
        return self.slots_per_epoch * self.slot_s


class WalkerShell(Settings):
    """Circular orbits in evenly spaced planes."""

    planes: Count = Field(30, ge=1)
    satellites_per_plane: Count = Field(40, ge=1)
    phasing: Count = Field(0, ge=0)  # F
    altitude_km: Number = Field(550.0, ge=160, le=3000)
    inclination_deg: Number = Field(53.0, ge=0, le=180)
    node_spread_deg: Number = Field(360.0, gt=0, le=360)
    first_node_deg: Number = Field(0.0, ge=0, lt=360)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.phasing >= self.planes:
            raise ValueError(f"phasing must be less than planes ({self.planes})")
        return self


class Constellation(Settings):
    """The satellites, and how many serve at once. A file of elements takes the place of the shells."""

    service_slots: Count = Field(2, ge=1, le=limits.MAX_SERVICE_SLOTS)  # S
    min_elevation_deg: Number = Field(35.0, ge=1, le=89)
    elements: Path | None = None
    checksums: bool = True
    shells: tuple[WalkerShell, ...] = Field(default_factory=lambda: (WalkerShell(phasing=20),))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.shells and self.elements is None:
            raise ValueError("give at least one of shells, or a file of elements")
        count = sum(shell.planes * shell.satellites_per_plane for shell in self.shells)
        if count > limits.MAX_SATELLITES:
            raise ValueError(f"the shells hold {count:,} satellites; the limit is {limits.MAX_SATELLITES:,}")
        return self


class Cells(Settings):
    """A hexagonal grid that runs north and east from its first cell. A file takes the place of the grid."""

    latitude_deg: Number = Field(20.0, ge=-90, le=90)
    longitude_deg: Number = Field(30.0, ge=-180, le=360)
    rows: Count = Field(4, ge=1)
    columns: Count = Field(5, ge=1)
    spacing_km: Number = Field(34.6, ge=0.01, le=5000)
    demand: tuple[Annotated[Number, Field(ge=0, le=1e15)], ...] = ()  # relative, row by row; empty for even demand
    file: Path | None = None
    latitude_column: Heading | None = None
    longitude_column: Heading | None = None
    demand_column: str | None = None  # "" for none
    name_column: str | None = None
    altitude_km: Number | None = Field(None, ge=limits.MIN_ALTITUDE_KM, le=limits.MAX_ALTITUDE_KM)  # only rain reads it
    altitude_column: str | None = None
    altitude_unit: Literal["m", "km", "ft"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = self.rows * self.columns
        if count > limits.MAX_CELLS:
            raise ValueError(f"rows × columns is {count:,} cells; the limit is {limits.MAX_CELLS:,}")
        if self.file is not None:
            return self
        if (max(self.rows, self.columns) - 1) * self.spacing_km > 10_000:
            raise ValueError("the grid spans more than 10,000 km; lower spacing_km or list the cells in a file")
        if self.demand and len(self.demand) != count:
            raise ValueError(f"demand has {len(self.demand)} values for {count} cells; give one a cell, or [] for even")
        if self.demand and not any(self.demand):
            raise ValueError("demand must be above 0 for at least one cell")
        return self


class Radio(Settings):
    """The satellites' own band, beams and antennas."""

    frequency_ghz: Number = Field(20.0, ge=0.1, le=300)
    bandwidth_mhz: Number = Field(200.0, ge=0.001, le=1e5)  # W1
    beams: Count = Field(4, ge=1, le=limits.MAX_BEAMS)  # B
    polarisations: Count = Field(2, ge=1, le=2)
    target_snr_db: Number = Field(12.0, ge=-30, le=60)
    inr_threshold_db: Decibels = -5.0  # I_s^th
    satellite_antenna_diameter_m: Number = Field(0.5, gt=0, le=100)
    user_antenna_diameter_m: Number = Field(0.6, gt=0, le=100)
    user_gain_dbi: Decibels = 39.7
    zenith_gas_loss_db: Number = Field(0.244, ge=0, le=20)
    rate_model: Literal["snr", "sinr"] = "snr"  # eq. 32 + 35, or eq. 2
    handover_gap_s: Number = Field(0.0, ge=0, le=60)
    link: Literal["fixed", "budget"] = "fixed"  # the settings below are the budget's
    eirp_density_dbw_mhz: Decibels = 4.0
    scan_loss_exponent: Number = Field(1.2, ge=0, le=10)
    noise_temperature_k: Number = Field(240.0, ge=1, le=1e5)
    coding: Literal["dvb-s2x", "shannon"] = "dvb-s2x"
    roll_off: Fraction = 0.1
    margin_db: Number = Field(1.0, ge=0, le=30)

    @property
    def wavelength_m(self) -> float:
        return 0.299792458 / self.frequency_ghz

    @model_validator(mode="after")
    def _check(self) -> Self:
        shoulder_dbi = 29 - 25 * math.log10(95 * self.wavelength_m / self.user_antenna_diameter_m)
        if self.user_gain_dbi <= max(shoulder_dbi, 0):
            raise ValueError(f"user_gain_dbi must be above {max(shoulder_dbi, 0):.1f}, the side lobes of this dish")
        return self


class Weather(Settings):
    """Rain that drifts over the cells. A climate figure that is not given is looked up from the place."""

    rain_rate_mm_h: Number | None = Field(None, gt=0, le=300)  # R0.01
    rain_height_km: Number | None = Field(None, gt=0, le=10)  # above sea level
    wind_m_s: Number = Field(10.0, ge=0, le=100)
    time_constant_s: Number = Field(5000.0, ge=1, le=1e9)  # the memory at a fixed site, wind included
    start_percent: Number | None = Field(None, ge=0.001, le=5)
    start_cells: Count = Field(1, ge=1, le=100)


class Terrestrial(Settings):
    """The terrestrial band and the clusters that own it. A file takes the place of the random clusters."""

    sharing: bool = True
    bandwidth_mhz: Number = Field(80.0, ge=0.001, le=1e5)  # W2
    inr_threshold_db: Decibels = -10.0  # I_g^th
    receive_gain_dbi: Decibels = 27.7
    clusters: Count = Field(200, ge=0, le=limits.MAX_CLUSTERS)  # J
    radius_km: Number = Field(50.0, gt=0, le=5000)
    min_spacing_km: Number = Field(10.0, ge=0, le=5000)
    load_min: Fraction = 0.4
    load_max: Fraction = 0.6
    file: Path | None = None
    latitude_column: Heading | None = None
    longitude_column: Heading | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.load_min > self.load_max:
            raise ValueError("load_min must not be above load_max")
        return self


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
    """Arrival rates replayed from a CSV file."""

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

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        gbps_per(unit)
        return unit


class Traffic(Settings):
    """Poisson packets at a mean rate, which bursts, hot spots and a daily cycle may shape; or a trace."""

    rate_gbps: Number = Field(7.32, ge=0, le=1e6)
    packet_mbit: Number = Field(1.0, ge=1e-6, le=1e6)
    bursts: Bursts | None = None
    hot_spots: HotSpots | None = None
    daily: DailyCycle | None = None
    trace: Trace | None = None
    deadline_s: Positive | None = None
    buffer_gbit: Positive | None = None  # of each cell

    @property
    def may_drop(self) -> bool:
        return self.deadline_s is not None or self.buffer_gbit is not None


class Objective(Settings):
    """The weights of δ_f (eq. 23)."""

    v: Number = Field(100.0, ge=0, le=1e12)  # V
    handover_limit: Fraction = 0.004  # H̄
    drop_price_gbit: Number | None = Field(None, ge=0, le=1e12)


class Scenario(Settings):
    """All settings of a simulation. Get one from `load_scenario`, and vary it with `updated`."""

    name: str = "custom"
    description: str = ""
    time: Time = Field(default_factory=Time)
    constellation: Constellation = Field(default_factory=Constellation)
    cells: Cells = Field(default_factory=Cells)
    radio: Radio = Field(default_factory=Radio)
    terrestrial: Terrestrial = Field(default_factory=Terrestrial)
    traffic: Traffic = Field(default_factory=Traffic)
    objective: Objective = Field(default_factory=Objective)
    weather: Weather | None = None
    code_page: str | None = None

    @field_validator("code_page")
    @classmethod
    def _known_code_page(cls, name: str | None) -> str | None:
        try:
            return name and b"a".decode(name, errors="replace") and codecs.lookup(name).name
        except LookupError:
            raise ValueError('no such code page; write it like "cp1251" or "shift_jis"') from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.constellation.service_slots * self.radio.beams > limits.MAX_TOTAL_BEAMS:
            raise ValueError(
                f"constellation.service_slots × radio.beams is over the limit of {limits.MAX_TOTAL_BEAMS:,}"
            )
        return self

    @model_validator(mode="after")
    def _check_weather(self) -> Self:
        if self.weather and self.radio.link != "budget":
            raise ValueError('[weather] needs radio.link = "budget": a fixed link keeps its SNR in any rain')
        if self.weather and not 1 <= self.radio.frequency_ghz <= 55:
            raise ValueError("[weather] needs a radio.frequency_ghz from 1 to 55, the range of ITU-R P.618")
        return self

    @model_validator(mode="after")
    def _check_deadline(self) -> Self:
        deadline_s, epoch_s = self.traffic.deadline_s, self.time.epoch_s
        if deadline_s and deadline_s * (1 + 1e-9) < epoch_s + self.time.slot_s:
            raise ValueError(
                f"traffic.deadline_s must be at least an epoch and a time slot, {epoch_s + self.time.slot_s:g} s, or "
                "data would expire before it can be served; for a shorter one, lower time.slots_per_epoch"
            )
        if deadline_s and deadline_s > limits.MAX_DEADLINE_EPOCHS * epoch_s:
            raise ValueError(f"traffic.deadline_s is over the limit of {limits.MAX_DEADLINE_EPOCHS:,} epochs")
        return self

    def __repr__(self) -> str:
        cells, trace = self.cells, self.traffic.trace
        ground = f"cells from {cells.file.name}" if cells.file else f"{cells.rows * cells.columns:,} cells"
        load = f"traffic from {trace.file.name}" if trace else f"{self.traffic.rate_gbps:g} Gbps"
        slots, epochs = self.constellation.service_slots, self.time.max_epochs
        return f"<Scenario {self.name[:60]!r}: {ground}, {slots} service slots, {load}, {epochs:,} epochs>"

    def _repr_html_(self) -> str:
        """Show Jupyter every setting, under the key that `overrides` takes."""
        rows = "".join(
            f"<tr><td>{key}</td><td>{escape(f'{value!s:.200}')}{'…' * (len(str(value)) > 200)}</td></tr>"
            for key, value in flattened(self.model_dump(mode="json"))
        )
        head = "<thead><tr><th>setting</th><th>value</th></tr></thead>"
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{rows}</tbody></table>'

    @property
    def files(self) -> list[Path]:
        """The files that the settings name."""
        found: list[Any] = [reduce(lambda table, key: getattr(table, key, None), keys, self) for keys in FILE_SETTINGS]  # type: ignore[arg-type,return-value]
        return [path for path in found if path]

    def to_toml(self) -> str:
        """Write out every setting, as a file that `load_scenario` reads back to an equal scenario."""
        return tomli_w.dumps({"format_version": FORMAT_VERSION, **self.model_dump(mode="json", exclude_none=True)})

    def updated(self, **changes: Any) -> "Scenario":
        """Return a validated copy with some settings changed, as in `updated(traffic={"rate_gbps": 7.0})`."""
        return validated(Scenario, merged(self.model_dump(), changes))
