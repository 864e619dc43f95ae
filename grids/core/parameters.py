"""Declare a parameter once; validation, written configurations and the reference page come from that."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from grids.core.arrays import Records
from grids.core.errors import InputError

CHOSEN = "our choice"
DATE_PATTERN = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d))?Z?)?")

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Monthly = Annotated[list[NonNegative], Field(min_length=12, max_length=12)]
MonthlyPositive = Annotated[list[Positive], Field(min_length=12, max_length=12)]


def _one_or_twelve(values: list[float]) -> list[float]:
    if len(values) not in (1, 12):
        raise ValueError(f"it has {len(values)} values; give one, or twelve from January to December")
    return values


# For lists that may be written as one number.
ONE_OR_MORE = Field(min_length=1), BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value)
ONE_OR_TWELVE = *ONE_OR_MORE, AfterValidator(_one_or_twelve)


def _as_text(value: Any) -> Any:
    # Dates stay text until the ocean's calendar is known: 30 February exists in some.
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)
    text = value.isoformat() if isinstance(value, date) else value
    if not (isinstance(text, str) and DATE_PATTERN.fullmatch(text)):
        raise ValueError(f"{value!r} is not a date; write it like 2003-01-31 or 2003-01-31T12:00:00")
    return text


DateText = Annotated[str, BeforeValidator(_as_text)]


def parameter(default: Any, unit: str, description: str, *, source: str = "", **limits: Any) -> Any:
    """A configuration key. `limits` are pydantic's: ge, gt, le, lt, min_length. A default of ... requires it."""
    return Field(default, description=description, json_schema_extra={"unit": unit, "source": source}, **limits)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. Tables merge key by key; lists and values are replaced."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def _as_table(default: Any) -> Any:
    if isinstance(default, dict):
        return {key: _as_table(value) for key, value in default.items()}
    return default.model_dump() if isinstance(default, BaseModel) else default


class Section(BaseModel):
    """A table of the configuration. Unknown keys, wrong types and non-finite numbers are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _keep_unmentioned_defaults(cls, given: Any) -> Any:
        # Changing one trait of the diatoms must leave their others as the diatoms', not as the class's.
        if not isinstance(given, dict):
            return given
        defaults = {
            key: _as_table(field.default) for key, field in cls.model_fields.items() if isinstance(given.get(key), dict)
        }
        return merged(defaults, given)


def numbers_of(section: BaseModel, prefix: str = "") -> dict[str, Any]:
    """The plain numbers and switches of a section, by name."""
    return {prefix + key: value for key, value in section if isinstance(value, int | float)}


def as_records(rows: Sequence[Mapping[str, Any]]) -> Records:
    """Rows of named numbers as a structured array, so that kernels take parameters as an argument."""
    layout = [(key, np.asarray(value).dtype, np.shape(value)) for key, value in rows[0].items()]
    values = [tuple(row[key] for key in rows[0]) for row in rows]
    return np.array(values, dtype=np.dtype(layout, align=True))


def as_constants(tables: Sequence[Mapping[str, Any]]) -> Records:
    """A user's parameters as one record of floats and arrays of floats, so that changing one recompiles nothing."""
    row: dict[str, Any] = {"_": 0.0}
    for name, value in (item for table in tables for item in table.items()):
        try:
            numbers = np.array(value, float)
        except (TypeError, ValueError):
            raise InputError(f"The parameter `{name}` is {value!r}. Formulas take numbers, or lists of them.") from None
        if not np.array_equal(row.setdefault(name, numbers), numbers):
            raise InputError(f"Two of your files give the parameter `{name}` different values. Rename one.")
    return as_records([row])
