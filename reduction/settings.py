"""Everything that steers a reduction, apart from its input."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..runfile.calibration import Calibration, parse_calibration, read_calibration
from ..runfile.conditions import SECTIONS, Key, overlay, parse_conditions
from ..runfile.text import read_toml, refuse_unknown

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
}


@dataclass(frozen=True)
class Settings:
    """In SI. `conditions` holds fields of `Conditions`, and overrides what the input states."""

    path_m: float = 0.25
    boundary_layer_m: float | None = None
    """None finds it from the readings."""
    method: str = "all"
    """"layer" keeps to eqs. 4-6."""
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

    def __post_init__(self) -> None:
        for name, key in _KEYS.items():
            if (value := getattr(self, name)) not in (None, (), []):
                key.checked(value, key.name)
        if 0 < self.monte_carlo < 100:
            raise InputError("monte_carlo: give 100 draws or more")


def parse_settings(tables: Mapping[str, Any], where: object, folder: Path = Path()) -> dict[str, Any]:
    """The fields of Settings that `tables` states, as a settings file has them. Files are relative to `folder`."""
    refuse_unknown(tables, ("reduce", "calibration", "units", *SECTIONS), str(where))
    table, units = tables.get("reduce", {}), tables.get("units", {})
    if not isinstance(table, Mapping) or not isinstance(units, Mapping):
        raise InputError(f"{where}: reduce and units must be tables, headed [reduce] and [units]")
    refuse_unknown(table, ["drift", *(key.name for key in _KEYS.values())], f"{where}: [reduce]")
    stated: dict[str, Any] = {}
    for name, key in _KEYS.items():
        if key.name in table and table[key.name] != []:
            value = key.parse(table[key.name], f"{where}: {key.name}")
            stated[name] = int(value) if key.unit == "1" else None if value == "auto" else value
    if "drift" in table:
        if not isinstance(table["drift"], bool):
            raise InputError(f"{where}: drift must be true or false")
        stated["drift"] = table["drift"]
    if stated.get("profile"):
        stated["profile"] = str(folder / stated["profile"])
    if units:
        stated["units"] = {column: str(unit) for column, unit in units.items()}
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
    if "units" in merged:
        merged["units"] = {**first.get("units", {}), **second.get("units", {})}
    Settings(**merged)  # refuses here what would otherwise fail for every input of a batch
    return merged
