"""The types that all settings are made of."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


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
