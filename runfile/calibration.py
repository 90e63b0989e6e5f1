"""The radiometer's calibration, as a plan's [calibration] table or a file of its own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar, cast

from ..physics.constants import Array, Values
from ..physics.errors import InputError
from ..physics.planck import black_W_m2
from .conditions import Conditions, Key
from .text import read_toml, refuse_unknown

FORMAT_VERSION = 1
Volts = TypeVar("Volts", float, Array)
KEYS = {
    "sensitivity_V_per_W_m2": Key("sensitivity", "V/(W/m2)", -1.0, 1.0),
    "offset_V": Key("offset", "V", -100.0, 100.0),
    "u_sensitivity_V_per_W_m2": Key("u_sensitivity", "V/(W/m2)", 0.0, 1.0),
    "u_offset_V": Key("u_offset", "V", 0.0, 100.0),
    "correlation": Key("correlation", "1", -1.0, 1.0),
    "source": Key("source"),
    "temperature_K": Key("temperature", "K", 320.0, 5000.0),
}


@dataclass(frozen=True)
class Calibration:
    """signal = sensitivity x (q - sigma T_body^4) + offset, with standard uncertainties where known."""

    sensitivity_V_per_W_m2: float
    offset_V: float = 0.0
    u_sensitivity_V_per_W_m2: float | None = None
    u_offset_V: float | None = None
    correlation: float = 0.0
    source: str = ""
    simulated: bool = False
    temperature_K: float | None = None
    """Behind a window or an air path, the black body's temperature for which the sensitivity holds."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if item.name in KEYS and not (value is None and item.default is None):
                KEYS[item.name].checked(value, f"calibration.{KEYS[item.name].name}")
        if abs(self.sensitivity_V_per_W_m2) < 1e-18:
            raise InputError("calibration.sensitivity must not be zero")

    def net_flux_W_m2(self, signal_V: Volts) -> Volts:
        """q - sigma T_body^4."""
        return cast(Volts, (signal_V - self.offset_V) / self.sensitivity_V_per_W_m2)

    def signal_V(self, q_W_m2: Values, body_K: float) -> Values:
        return self.sensitivity_V_per_W_m2 * (q_W_m2 - black_W_m2(body_K)) + self.offset_V


@dataclass(frozen=True)
class BlackBodyReadings:
    """What a calibration run holds: an entry in each array for each set point, and what is known of the source."""

    temperature_K: Array
    body_K: Array
    signal_V: Array
    u_signal_V: Array
    emissivity: float = 1.0
    u_emissivity: float = 0.0
    u_temperature_K: float = 0.0
    """Of the source's thermometer, common to all set points."""
    stability_K: float = 0.0
    conditions: Conditions = field(default_factory=Conditions)
    where: str = "the calibration"
    name: str = ""
    simulated: bool = False


def parse_calibration(table: Any, where: object) -> Calibration:
    """From a [calibration] table with units. u_sensitivity may be a percentage."""
    if not isinstance(table, Mapping) or "sensitivity" not in table:
        raise InputError(f'{where}: [calibration] needs a line like sensitivity = "40 uV/(kW/m2)"')
    refuse_unknown(table, [*(key.name for key in KEYS.values()), "simulated"], f"{where}: [calibration]")
    values: dict[str, Any] = {}
    for name, key in KEYS.items():
        given, place = table.get(key.name), f"{where}: calibration.{key.name}"
        if key.name == "u_sensitivity" and str(given).strip().endswith("%"):
            values[name] = Key(key.name, "1", 0.0, 1.0).parse(given, place) * abs(values["sensitivity_V_per_W_m2"])
        elif given is not None:
            values[name] = key.parse(given, place)
    try:
        return Calibration(**values, simulated=bool(table.get("simulated", False)))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def read_calibration(path: Path) -> Calibration:
    """The [calibration] table of a file. Other tables, such as the fit's residuals, are for people."""
    tables = read_toml(path)
    if tables.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"{path}: this calibration's format is newer than this flameprobe; upgrade to read it")
    return parse_calibration(tables.get("calibration"), path)


def calibration_text(calibration: Calibration) -> str:
    """The head of a calibration file; further TOML tables may follow it."""
    lines = [f"format_version = {FORMAT_VERSION}", "", "[calibration]"]
    for name, key in KEYS.items():
        value = getattr(calibration, name)
        if value is not None:
            written = value if key.unit in ("", "1") else f"{value:.9g} {key.unit}"
            lines.append(f"{key.name} = {json.dumps(written, ensure_ascii=False)}")
    return "\n".join([*lines, f"simulated = {json.dumps(calibration.simulated)}", ""])
