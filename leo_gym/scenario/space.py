"""The settings of the satellites, their radios, and the weather between them and the ground."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from leo_gym import limits
from leo_gym.scenario.fields import Count, Decibels, Fraction, Number, Settings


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

    service_slots: Annotated[Count, Field(ge=1, le=limits.MAX_SERVICE_SLOTS)] | Literal["all"] = 2  # S
    max_cells: Count | None = Field(None, ge=1)  # that one satellite serves at once
    min_elevation_deg: Number = Field(35.0, ge=1, le=89)
    geo_arc_deg: Number | None = Field(None, ge=0, le=60)
    elements: Path | None = None
    checksums: bool = True
    shells: tuple[WalkerShell, ...] = Field(default_factory=lambda: (WalkerShell(phasing=20),))

    @field_validator("service_slots", mode="wrap")
    @classmethod
    def _number_or_all(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f'must be a whole number from 1 to {limits.MAX_SERVICE_SLOTS}, or "all"') from None

    @property
    def selects(self) -> bool:
        """Whether a setting of the selection task is on: all satellites on offer, or few places on each."""
        return self.service_slots == "all" or self.max_cells is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.shells and self.elements is None:
            raise ValueError("give at least one of shells, or a file of elements")
        count = sum(shell.planes * shell.satellites_per_plane for shell in self.shells)
        if count > limits.MAX_SATELLITES:
            raise ValueError(f"the shells hold {count:,} satellites; the limit is {limits.MAX_SATELLITES:,}")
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
    interference: Literal["ban", "cost"] = "ban"  # beams that would interfere are never lit together, or carry less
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
        if 0 < self.user_gain_dbi <= shoulder_dbi:
            raise ValueError(
                f"user_gain_dbi must be above {math.ceil(shoulder_dbi * 10) / 10}, the side lobes of this dish, or at "
                "most 0 for a handheld; for a gain in between, lower user_antenna_diameter_m"
            )
        return self


class Weather(Settings):
    """Rain that drifts over the cells. A climate figure that is not given is looked up from the place."""

    rain_rate_mm_h: Number | None = Field(None, gt=0, le=300)  # R0.01
    rain_height_km: Number | None = Field(None, gt=0, le=10)  # above sea level
    wind_m_s: Number = Field(10.0, ge=0, le=100)
    time_constant_s: Number = Field(5000.0, ge=1, le=1e9)  # the memory at a fixed site, wind included
    start_percent: Number | None = Field(None, ge=0.001, le=5)
    start_cells: Count = Field(1, ge=1, le=100)
