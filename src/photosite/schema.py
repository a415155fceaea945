"""Typed, frozen records for everything that users write, and the wording of their errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails, core_schema

from photosite.errors import InputError, unknown_name
from photosite.quantities import parse_quantity


class Record(BaseModel):
    """A frozen, hashable table that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


@dataclass(frozen=True)
class Range:
    """Annotates a number with its unit and limits: `Annotated[float, Range(1, 5, "um")]`.

    The field then also takes quantities such as "150n". With `step`, the value must be a
    whole multiple of it; `step=1` on an `int` field makes a count.
    """

    low: float
    high: float
    unit: str = ""
    step: float | None = None

    def __str__(self) -> str:
        steps = f" in steps of {self.step:g}" if self.step not in (None, 1) else ""
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip() + steps

    def check(self, value: object) -> float:
        """Return `value` as a number in range, or raise ValueError."""
        try:
            number = parse_quantity(value, self.unit)
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self}") from None
        if not self.low <= number <= self.high:
            raise ValueError(f"{value!r} is out of range. Allowed: {self}")
        if self.step is None:
            return number
        steps = round(number / self.step)
        if abs(number / self.step - steps) > 1e-6:
            raise ValueError(f"{value!r} is not a multiple of {self.step:g}. Allowed: {self}")
        return round(steps * self.step, 9)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(self.check, handler(source))


@dataclass(frozen=True)
class OneOf:
    """Annotates a number that may take only the listed values, such as a supply voltage."""

    values: tuple[float, ...]
    unit: str = ""

    def __str__(self) -> str:
        return f"{' or '.join(f'{value:g}' for value in self.values)} {self.unit}".strip()

    def check(self, value: object) -> float:
        """Return `value` as one of the listed numbers, or raise ValueError."""
        try:
            number = parse_quantity(value, self.unit)
        except ValueError as error:
            raise ValueError(f"{error}. Allowed: {self}") from None
        if number not in self.values:
            raise ValueError(f"{value!r} is not offered. Allowed: {self}")
        return number

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(self.check, handler(source))


def unit_and_limits(field: FieldInfo) -> tuple[str, str]:
    """A field's unit and its allowed values in words; either may be empty."""
    for note in field.metadata:
        if isinstance(note, Range | OneOf):
            return note.unit, str(note)
    if get_origin(field.annotation) is Literal:
        return "", ", ".join(map(str, get_args(field.annotation)))
    extra = field.json_schema_extra
    return "", str(extra.get("allowed", "")) if isinstance(extra, dict) else ""


ModelT = TypeVar("ModelT", bound=BaseModel)


def validate(model: type[ModelT], data: Mapping[str, Any], source: str) -> ModelT:
    """Build `model` from a user's table, or raise one InputError that names `source`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(model, first)}") from None


def _records_in(annotation: Any) -> list[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [record for part in get_args(annotation) for record in _records_in(part)]


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    location = [str(part) for part in error["loc"]]
    key = ".".join(location)
    for part in location[:-1]:
        if part in model.model_fields:
            model = next(iter(_records_in(model.model_fields[part].annotation)), model)
    field = model.model_fields.get(location[-1]) if location else None
    if error["type"] == "extra_forbidden":
        table = f"{'.'.join(location[:-1])}: " if location[:-1] else ""
        return table + unknown_name("key", location[-1], model.model_fields)
    if error["type"] == "missing":
        return f"the key '{key}' is missing"
    if error["type"] == "literal_error" and field and get_origin(field.annotation) is Literal:
        choices = map(str, get_args(field.annotation))
        return f"{key}: {unknown_name('value', str(error['input']), choices)}"
    if error["type"] == "value_error":
        reason = error["msg"].removeprefix("Value error, ")
        return f"{key}: {reason}" if key else reason
    return f"{key}: {error['input']!r} is not valid: {error['msg'].lower()}"
