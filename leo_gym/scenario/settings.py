"""Every number of the model, as frozen and validated settings. The defaults are the paper's."""

import codecs
from datetime import UTC, date, datetime
from functools import reduce
from html import escape
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, field_validator, model_validator

from leo_gym import limits
from leo_gym.parsing.dates import parse_time
from leo_gym.scenario.demand import Traffic
from leo_gym.scenario.dotted import flattened
from leo_gym.scenario.fields import Count, Fraction, Number, Settings
from leo_gym.scenario.ground import Cells, Terrestrial
from leo_gym.scenario.space import Constellation, Radio, Weather
from leo_gym.scenario.unused import marked
from leo_gym.scenario.validation import merged, validated

FORMAT_VERSION = 1
FILE_SETTINGS = (
    ("constellation", "elements"),
    ("cells", "file"),
    ("terrestrial", "file"),
    ("traffic", "trace", "file"),
)


class Time(Settings):
    """Epochs, time slots and the start of an episode."""

    slots_per_epoch: Count = Field(200, ge=1, le=limits.MAX_TIME_SLOTS)  # T
    slot_s: Number = Field(0.001, ge=1e-6, le=60)
    max_epochs: Count = Field(2000, ge=1)
    geometry_s: Number | None = Field(None, ge=0, le=60)  # for how long satellites stand still; at least an epoch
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

    @property
    def geometry_epochs(self) -> int:
        return max(int((self.geometry_s or 0) / self.epoch_s + 1e-9), 1)


class Objective(Settings):
    """The weights in the reward of the paper's task."""

    v: Number = Field(100.0, ge=0, le=1e12)  # V
    handover_limit: Fraction = 0.004  # H̄
    drop_price_gbit: Number | None = Field(None, ge=0, le=1e12)


class Scenario(Settings):
    """All settings of a simulation. Get one from `load_scenario`, and vary it with `updated`.

    Its attributes are the tables of a scenario's file, as in `scenario.radio.beams`. docs/scenarios.md lists them all.
    """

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
        slots = self.constellation.service_slots
        if slots != "all" and slots * self.radio.beams > limits.MAX_TOTAL_BEAMS:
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
        source = cells.file.name if cells.file else cells.country
        ground = f"cells from {source}" if source else f"{cells.grid_cells:,} cell{'s' * (cells.grid_cells > 1)}"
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
        return marked(validated(Scenario, merged(self.model_dump(), changes)), self)
