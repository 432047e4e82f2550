"""The settings of what is on the ground: the cells, and the terrestrial network."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from leo_gym import limits
from leo_gym.scenario.fields import Count, Decibels, Fraction, Heading, Number, Settings


def _one_complaint(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value)
    except ValidationError:
        raise ValueError("must be a heading, or a list of up to four: degrees, minutes, seconds, hemisphere") from None


Angle = Annotated[
    Heading | Annotated[tuple[Heading, ...], Field(min_length=1, max_length=4)], WrapValidator(_one_complaint)
]
COLUMN_SETTINGS = (  # that say how to read a file
    *(f"{name}_column" for name in ("latitude", "longitude", "demand", "name", "altitude", "load")),
    "altitude_unit",
    "same_place",
)


def hexagon_cells(rings: int) -> int:
    return 1 + 3 * rings * (rings + 1)


class Cells(Settings):
    """Rows of cells that run north and east from the first. Rings, a file or a country take the place of the rows."""

    latitude_deg: Number = Field(20.0, ge=-90, le=90)
    longitude_deg: Number = Field(30.0, ge=-180, le=360)
    rows: Count = Field(4, ge=1)
    columns: Count = Field(5, ge=1)
    rings: Count | None = Field(None, ge=0)
    spacing_km: Number = Field(34.6, ge=0.01, le=5000)
    demand: tuple[Annotated[Number, Field(ge=0, le=1e15)], ...] = ()  # relative, cell by cell; empty for even demand
    towns: Count | None = Field(None, ge=0)
    country: Heading | None = None
    population_exponent: Fraction = 1.0  # of the made-up demand of `towns` or a `country`
    h3_resolution: Count | None = Field(None, ge=0, le=limits.MAX_H3_RESOLUTION)
    file: Path | None = None
    latitude_column: Angle | None = None
    longitude_column: Angle | None = None
    demand_column: str | None = None  # "" for none
    name_column: str | None = None
    same_place: Literal["sum", "first"] | None = None
    altitude_km: Number | None = Field(None, ge=limits.MIN_ALTITUDE_KM, le=limits.MAX_ALTITUDE_KM)  # only rain reads it
    altitude_column: str | None = None
    altitude_unit: Literal["m", "km", "ft"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, shape = self.grid_cells, "rows × columns is" if self.rings is None else f"{self.rings:,} rings make"
        if count > limits.MAX_CELLS:
            raise ValueError(f"{shape} {count:,} cells; the limit is {limits.MAX_CELLS:,}")
        if len(areas := [key for key in ("rings", "file", "country") if getattr(self, key) is not None]) > 1:
            raise ValueError(f"{' and '.join(areas)} each say where the cells are; give only one")
        if self.file or self.country:
            return self
        if (max(self.rows, self.columns) - 1 if self.rings is None else 2 * self.rings) * self.spacing_km > 10_000:
            raise ValueError("the grid spans more than 10,000 km; lower spacing_km or list the cells in a file")
        if self.demand and len(self.demand) != count:
            raise ValueError(f"demand has {len(self.demand)} values for {count} cells; give one a cell, or [] for even")
        if self.demand and not any(self.demand):
            raise ValueError("demand must be above 0 for at least one cell")
        if self.towns and self.demand:
            raise ValueError("towns and demand each say what the cells ask for; give only one")
        if self.towns and self.towns > count:
            raise ValueError(f"{self.towns:,} towns do not fit in {count:,} cells; lower towns")
        return self

    @property
    def grid_cells(self) -> int:
        """How many cells the rows or the rings hold."""
        return self.rows * self.columns if self.rings is None else hexagon_cells(self.rings)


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
    latitude_column: Angle | None = None
    longitude_column: Angle | None = None
    load_column: str | None = None  # "" for none

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.load_min > self.load_max:
            raise ValueError("load_min must not be above load_max")
        return self
