"""Strict models of a plan's tables. A quantity is text with a unit in the file, and an SI float in the model."""

import difflib
import re
import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ..physics.errors import InputError
from ..physics.units import parse_quantity

_LEAST_MAGNITUDE = 1e-30
"""Nothing in a laboratory is this small in SI units without being zero, and dividing by it overflows."""


def in_unit(unit: str, *, difference: bool = False) -> BeforeValidator:
    """For a quantity of your own: `Annotated[float, in_unit("kg/m3"), Field(gt=0)]`."""

    def parse(text: object) -> float:
        value = parse_quantity(text, unit, difference=difference)
        if 0 < abs(value) < _LEAST_MAGNITUDE:
            raise ValueError(f"{str(text)[:60]!r} is too small to be meant")
        return value

    return BeforeValidator(parse)


def _one_line(command: str) -> str:
    if not re.fullmatch(r"[!-~][ -~]{0,249}", command):
        raise ValueError(f"{command[:60]!r} must be one line of 1 to 250 plain ASCII characters")
    return command


Position = Annotated[float, in_unit("m"), Field(ge=-100, le=100)]
Length = Annotated[float, in_unit("m"), Field(ge=0, le=100)]
Duration = Annotated[float, in_unit("s"), Field(ge=0, le=1e7)]
Speed = Annotated[float, in_unit("m/s"), Field(ge=1e-6, le=1000)]
SLOWEST_STAGE_M_S = 2e-5
"""GRBL raises any feed under 1 mm/min to that without a word, and a metre at this speed takes 14 hours."""
StageSpeed = Annotated[float, in_unit("m/s"), Field(ge=SLOWEST_STAGE_M_S, le=10)]
Temperature = Annotated[float, in_unit("K"), Field(gt=0, le=1e4)]
TemperatureDifference = Annotated[float, in_unit("K", difference=True), Field(ge=0, le=1e4)]
Voltage = Annotated[float, in_unit("V"), Field(ge=-1000, le=1000)]
Pressure = Annotated[float, in_unit("Pa"), Field(ge=0, le=1e8)]
Fraction = Annotated[float, in_unit("1"), Field(ge=0, le=1)]
Sensitivity = Annotated[float, in_unit("V/(W/m2)"), Field(ge=-1, le=1)]
Command = Annotated[str, AfterValidator(_one_line)]


class PlanTable(BaseModel):
    """Refuses unknown keys and wrong types. Defaults are written in SI. TOML arrays are `list` fields."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def parse_table(model: type[Model], table: object, where: str) -> Model:
    """`table` as a `model`, or an InputError with one line for each bad key.

    `where` is the table's place, such as "plan.toml: instruments.stage"; keys are appended to it with a dot.
    For a whole file, end it with a colon.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values")
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        raise InputError("\n".join(_explain(model, problem, where) for problem in error.errors())) from None


def _explain(model: type[BaseModel], problem: Mapping[str, Any], where: str) -> str:
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in problem["loc"])
    place = f"{where} {keys[1:]}".rstrip(" :") if where.endswith(":") else where + keys
    if problem["type"] == "extra_forbidden":
        known = _known_keys(model, problem["loc"][:-1])
        close = difflib.get_close_matches(str(problem["loc"][-1]), known, n=1)
        return f"{place}: unknown key; " + (f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}")
    if problem["type"] == "missing":
        return f"{place}: this key is required"
    if problem["type"] == "value_error":
        return f"{place}: {problem['ctx']['error']}"
    if problem["type"] in ("model_type", "dict_type"):
        return f"{place} must be a table of keys and values"
    in_si = " in SI units" if isinstance(problem["input"], str) and "_than" in problem["type"] else ""
    return f"{place}: {str(problem['input'])[:60]!r} {problem['msg'].removeprefix('Input ')}{in_si}"


def _known_keys(model: type[BaseModel], path: tuple[Any, ...]) -> list[str]:
    for key in path:
        if key in model.model_fields:
            model = _model_in(model.model_fields[key].annotation) or model
    return [item.alias or name for name, item in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
