"""Everything that steers a reduction, apart from its input."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..runfile.calibration import Calibration, parse_calibration, read_calibration
from ..runfile.conditions import SECTIONS, Key, overlay, parse_conditions
from ..runfile.text import read_toml, refuse_unknown
from .readers.options import TableOptions

_KEYS = {
    "path_m": Key("path", "m", 1e-4, 100.0),
    "boundary_layer_m": Key("boundary_layer", "m", 0.0, 100.0, words=("auto",)),
    "method": Key("method", words=("all", "layer")),
    "exclude_m": Key("exclude", "m", 0.0, 100.0, many=True),
    "monte_carlo": Key("monte_carlo", "1", 0, 10_000_000),
    "seed": Key("seed", "1", 0, 2**32),
    "profile": Key("profile"),
    "decimal": Key("decimal", words=("point", "comma")),
    "sheet": Key("sheet"),
    "heading_line": Key("heading_line", "1", 0, 1_000_000),
    "position_offset_m": Key("position_offset", "m", -100.0, 100.0),
    "position_scale": Key("position_scale"),
}
_SWITCHES = ("drift", "repeat")
_BY_COLUMN = ("units", "columns")


@dataclass(frozen=True)
class Settings:
    """In SI. `conditions` holds fields of `Conditions`, and overrides what the input states."""

    path_m: float = 0.25
    boundary_layer_m: float | None = None
    """None finds it from the readings."""
    method: str = "all"
    """"layer" keeps to the grey layer method."""
    conditions: Mapping[str, Any] = field(default_factory=dict)
    calibration: Calibration | None = None
    exclude_m: tuple[float, ...] = ()
    profile: str | None = None
    """A table of temperature and composition against S."""
    drift: bool = True
    monte_carlo: int = 0
    """The number of draws for the cross-check."""
    seed: int = 0
    units: Mapping[str, str] = field(default_factory=dict)
    """Units of a table's columns, where its headings lack them."""
    decimal: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """A table's column for each quantity, by heading or number, like {"S": "Abstand", "q": "3"}."""
    heading_line: int | None = None
    position_offset_m: float = 0.0
    position_scale: str | None = None
    """S = position_offset_m + position_scale x a table's column of positions."""
    repeat: bool = False
    """For a results file: give what today's methods make of its readings, even if it has stored another result."""

    def __post_init__(self) -> None:
        for name, key in _KEYS.items():
            if (value := getattr(self, name)) not in (None, (), []):
                key.checked(value, key.name)
        if 0 < self.monte_carlo < 100:
            raise InputError("monte_carlo: give 100 draws or more")

    @property
    def table_options(self) -> TableOptions:
        """All that the table reader needs to know."""
        return TableOptions(**{item.name: getattr(self, item.name) for item in fields(TableOptions)})


def parse_settings(tables: Mapping[str, Any], where: object, folder: Path = Path()) -> dict[str, Any]:
    """The fields of Settings that `tables` states, as a settings file has them. Files are relative to `folder`."""
    refuse_unknown(tables, ("reduce", "calibration", *_BY_COLUMN, *SECTIONS), str(where))
    for name in ("reduce", *_BY_COLUMN):
        if not isinstance(tables.get(name, {}), Mapping):
            raise InputError(f"{where}: {name} must be a table, headed [{name}]")
    table = dict(tables.get("reduce", {}))
    if isinstance(table.get("position_scale"), int | float):
        table["position_scale"] = str(table["position_scale"])
    refuse_unknown(table, [*_SWITCHES, *(key.name for key in _KEYS.values())], f"{where}: [reduce]")
    stated: dict[str, Any] = {}
    for name, key in _KEYS.items():
        if key.name in table and table[key.name] != []:
            value = key.parse(table[key.name], f"{where}: {key.name}")
            stated[name] = int(value) if key.unit == "1" else None if value == "auto" else value
    for name in table.keys() & _SWITCHES:
        if not isinstance(table[name], bool):
            raise InputError(f"{where}: {name} must be true or false")
        stated[name] = table[name]
    if stated.get("profile"):
        stated["profile"] = str(folder / stated["profile"])
    for name in _BY_COLUMN:
        if tables.get(name):
            stated[name] = {column: str(text) for column, text in tables[name].items()}
    if conditions := parse_conditions(tables, where):
        stated["conditions"] = conditions
        if (folder / conditions.get("optical_constants", "")).is_file():
            conditions["optical_constants"] = str(folder / conditions["optical_constants"])
    if (calibration := tables.get("calibration")) is not None:
        in_file = isinstance(calibration, Mapping) and calibration.keys() == {"file"}
        stated["calibration"] = (
            read_calibration(folder / str(calibration["file"])) if in_file else parse_calibration(calibration, where)
        )
    return stated


def read_settings(path: Path) -> dict[str, Any]:
    return parse_settings(read_toml(path), path, path.parent)


def combined(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Two sets of stated settings, of which the second wins key by key."""
    merged = {**first, **second}
    if "conditions" in merged:
        merged["conditions"] = overlay(first.get("conditions", {}), second.get("conditions", {}))
    for name in merged.keys() & _BY_COLUMN:
        merged[name] = {**first.get(name, {}), **second.get(name, {})}
    Settings(**merged)  # refuses here what would otherwise fail for every input of a batch
    return merged
