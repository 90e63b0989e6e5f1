"""Which tables and keys a plan may have. All come from the plan's own models, so a new key appears by itself."""

import ast
import inspect
import re
import textwrap
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from dataclasses import fields as dataclass_fields
from functools import cache
from importlib.metadata import entry_points
from itertools import pairwise
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ...acquisition.plan.sections import Interlock, PlanTables
from ...instruments import Channel
from ...instruments.registry import BUILT_IN, ENTRY_POINT_GROUP, find_driver
from ...instruments.settings import InstrumentSettings
from ...instruments.simulated.settings import Simulation
from ...physics.errors import InputError
from ...runfile import calibration
from ...runfile.conditions import KEYS, SECTIONS, Conditions, Key

Place = tuple[str | int, ...]
"""The keys that lead from the top of a plan to a table or a value. A number counts in an array of tables."""
_NOT_OF_THE_SEQUENCE = ("traverse", "black_body")


@dataclass(frozen=True)
class FormKey:
    """`kind` says how typed text is stored: "text" always as text, "list" as an array, "value" as it reads."""

    name: str
    kind: Literal["text", "list", "value"] = "value"
    choices: tuple[str, ...] = ()
    required: bool = False
    default: str = ""
    about: str = ""
    stated_as: Key | None = None
    """What checks the value, where its table has no model."""


@dataclass(frozen=True)
class FormTable:
    """`page` is the form's page. `adds` is "named" or "numbered" for a table that only holds other tables."""

    place: Place
    page: str
    keys: tuple[FormKey, ...] = field(default=())
    model: type[BaseModel] | None = None
    optional: bool = False
    adds: Literal["", "named", "numbered"] = ""

    @property
    def about(self) -> str:
        """What its model says of it, where that starts like "[sweep]. The probe does not stop"."""
        said = re.match(r"\[[\w.]+\][.:] (.*)", (self.model and self.model.__doc__) or "")
        return said[1].replace("`", "") if said else ""


def dotted(place: Place) -> str:
    """The place as error messages write it.

    >>> dotted(("simulation", "faults", 0, "kind"))
    'simulation.faults[1].kind'
    """
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


def value_at(top: Any, place: Place) -> Any:
    """What the parsed plan holds at this place, or None."""
    for part in place:
        if isinstance(part, int):
            top = top[part] if isinstance(top, list) and 0 <= part < len(top) else None
        else:
            top = top.get(part) if isinstance(top, Mapping) else None
    return top


def form_tables(top: Mapping[str, Any]) -> Iterator[FormTable]:
    """The tables that this parsed plan has or could have, in the form's order."""
    own = PlanTables.model_fields
    for name in (name for name in own if name not in _NOT_OF_THE_SEQUENCE):
        yield from _inner_tables(top, (name,), "Positions and timing", own[name])
    for section in SECTIONS:
        yield FormTable((section,), "Gas and probe", tuple(_condition_keys(section)))
    for name in _NOT_OF_THE_SEQUENCE:
        yield from _inner_tables(top, (name,), "Travel and calibration", own[name])
    calibration_keys = (*(_stated_key(key) for key in calibration.KEYS.values()), FormKey("file", "text"))
    yield FormTable(("calibration",), "Travel and calibration", calibration_keys)
    yield from _instruments(top)
    yield from _channels(top)
    for name in _names(top, "interlocks"):  # its model depends on the channel's unit, so the whole plan checks it
        yield FormTable(("interlocks", name), "Interlocks", _model_keys(Interlock), optional=True)
    yield FormTable(("interlocks",), "Interlocks", adds="named")
    yield from _model_tables(top, ("simulation",), "Simulator", Simulation, optional=False)


def _names(top: Mapping[str, Any], section: str) -> list[str]:
    tables = top.get(section)
    return list(tables) if isinstance(tables, Mapping) else []


def _instruments(top: Mapping[str, Any]) -> Iterator[FormTable]:
    drivers = (*BUILT_IN, *(point.name for point in entry_points(group=ENTRY_POINT_GROUP)))
    for name in _names(top, "instruments"):
        try:
            model = find_driver(value_at(top, ("instruments", name, "driver"))).settings
        except InputError:
            model = None
        keys = _offering(_model_keys(model or InstrumentSettings), "driver", drivers)
        yield FormTable(("instruments", name), "Instruments", keys, model, optional=True)
    yield FormTable(("instruments",), "Instruments", adds="named")


def _channels(top: Mapping[str, Any]) -> Iterator[FormTable]:
    for name in _names(top, "channels"):
        keys = _offering(_model_keys(Channel), "instrument", tuple(_names(top, "instruments")))
        yield FormTable(("channels", name), "Channels", keys, Channel, optional=True)
    yield FormTable(("channels",), "Channels", adds="named")


def _offering(keys: tuple[FormKey, ...], name: str, choices: tuple[str, ...]) -> tuple[FormKey, ...]:
    return tuple(replace(key, choices=choices) if key.name == name else key for key in keys)


def _model_tables(
    top: Mapping[str, Any], place: Place, page: str, model: type[BaseModel], *, optional: bool
) -> Iterator[FormTable]:
    yield FormTable(place, page, _model_keys(model), model, optional)
    for name, info in model.model_fields.items():
        yield from _inner_tables(top, (*place, name), page, info)


def _inner_tables(top: Mapping[str, Any], place: Place, page: str, info: FieldInfo) -> Iterator[FormTable]:
    """The table or the array of tables that a model's field stands for. A plain key has none."""
    if (model := _model_in(info)) is None:
        return
    if list not in _types_in(info.annotation):
        yield from _model_tables(top, place, page, model, optional=info.default is None)
        return
    entries = value_at(top, place)
    for number in range(len(entries) if isinstance(entries, list) else 0):
        yield from _model_tables(top, (*place, number), page, model, optional=True)
    yield FormTable(place, page, adds="numbered")


def _model_in(info: FieldInfo) -> type[BaseModel] | None:
    kinds = _types_in(info.annotation)
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _types_in(annotation: Any) -> list[Any]:
    """Every type, literal word and validator that an annotation is built of."""
    parts = [part for argument in typing.get_args(annotation) for part in _types_in(argument)]
    return [typing.get_origin(annotation) or annotation, *parts]


@cache
def _model_keys(model: type[BaseModel]) -> tuple[FormKey, ...]:
    about = _attribute_docstrings(model)
    return tuple(
        _model_key(info.alias or name, info, about.get(name, ""))
        for name, info in model.model_fields.items()
        if _model_in(info) is None
    )


def _model_key(name: str, info: FieldInfo, about: str) -> FormKey:
    parts = [*_types_in(info.annotation), *info.metadata]
    words = tuple(str(part) for part in parts if type(part) in (str, int))
    if list in parts or tuple in parts:
        kind, choices = "list", ()
        about = about or (f"Any of: {', '.join(words)}." if words else "")
    elif dict in parts:
        kind, choices = "value", ()
    elif bool in parts:
        kind, choices = "value", ("true", "false")
    elif float in parts or int in parts or (str not in parts and not words):
        kind, choices = "value", ()
    else:
        kind = "value" if any(type(part) is int for part in parts) else "text"
        choices = () if str in parts else words
    default = "" if info.is_required() else _shown_default(info.default, _unit_in(parts))
    return FormKey(name, kind, choices, info.is_required(), default, about)


def _unit_in(parts: list[Any]) -> str:
    """The SI unit of a quantity, which its validator, made by `in_unit`, holds."""
    validators = (part.func for part in parts if inspect.isfunction(getattr(part, "func", None)))
    return next(filter(None, (inspect.getclosurevars(func).nonlocals.get("unit") for func in validators)), "")


def _shown_default(default: Any, unit: str) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, int | float):
        return f"{default:g} {unit}".removesuffix(" 1").strip()
    if isinstance(default, list):
        return ", ".join(_shown_default(item, unit) for item in default)
    return default if isinstance(default, str) else ""


def _condition_keys(section: str) -> Iterator[FormKey]:
    about = _attribute_docstrings(Conditions)
    for item in dataclass_fields(Conditions):
        if KEYS[item.name].name.startswith(f"{section}."):
            key = KEYS[item.name]
            default = _shown_default(item.default, key.unit)
            yield replace(_stated_key(key), default=default, about=about.get(item.name, ""), stated_as=key)


def _stated_key(key: Key) -> FormKey:
    kind = "list" if key.many else "value" if key.unit else "text"
    return FormKey(key.name.rpartition(".")[2], kind, () if key.unit else key.words)


@cache
def _attribute_docstrings(model: type) -> dict[str, str]:
    """The strings written under the attributes of a class and of its bases, where their source is at hand."""
    found: dict[str, str] = {}
    for base in reversed([base for base in model.__mro__ if base not in BaseModel.__mro__]):
        try:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        except (OSError, TypeError):
            continue
        for line, below in pairwise(getattr(definition, "body", ())):
            match line, below:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = " ".join(text.replace("`", "").split())
    return found
