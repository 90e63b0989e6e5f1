"""What `import` needs to be told: the channels, the calibration, and how to find the probe's positions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...physics.errors import InputError
from ...runfile.calibration import Calibration, read_calibration
from ...runfile.conditions import Key
from .options import LogOptions


@dataclass(frozen=True)
class ImportSettings:
    """The flags of `flameprobe import`. A channel is given by number or name; a temperature may be a value instead.

    S = `position_offset_m` + `position_scale` x the position channel. None leaves a time or tolerance to the data,
    and also whether the log is a `sweep`. `columns` gives further channels by their role, like {"o2_dry": "104"}.
    """

    signal: str
    calibration: Calibration
    sensor_temperature: str
    temperature: str | None = None
    position: str | None = None
    schedule: Path | None = None
    position_scale: str | None = None
    position_offset_m: float = 0.0
    position_tolerance_m: float | None = None
    min_stay_s: float | None = None
    settle_s: float | None = None
    clock_offset_s: float = 0.0
    simulated: bool = False
    title: str = ""
    options: LogOptions = field(default_factory=LogOptions)
    columns: Mapping[str, str] = field(default_factory=dict)
    sweep: bool | None = None
    radiometer_lag_s: float | None = None
    thermocouple_lag_s: float | None = None


_MAIN_ROLES = {"S": "position", "q": "signal", "signal": "signal", "T": "temperature", "T_sensor": "sensor_temperature"}


def import_settings(flags: Mapping[str, Any]) -> ImportSettings:
    """From the text of `import`'s flags, by their names with underscores. One that was not given is absent or None.

    "units" and "columns" are mappings, "missing" is a list, and "simulated" and "sweep" are True or False.
    """
    columns = dict(flags.get("columns") or {})
    roles = {role.casefold(): flag for role, flag in _MAIN_ROLES.items()}
    main = {roles[role.casefold()]: columns.pop(role) for role in list(columns) if role.casefold() in roles}
    flags = main | {name: value for name, value in flags.items() if value is not None}
    if "signal" not in flags:
        raise InputError("name the radiometer's channel with --signal; with no channel flags, import lists them")
    if "sensor_temperature" not in flags:
        raise InputError("the radiometer reads net exchange: give --sensor-temperature, as a channel or like 295K")
    return ImportSettings(
        flags["signal"],
        _calibration(flags),
        flags["sensor_temperature"],
        flags.get("temperature"),
        flags.get("position"),
        Path(flags["schedule"]) if "schedule" in flags else None,
        flags.get("position_scale"),
        position_offset_m=_quantity(flags, "position_offset", "m") or 0.0,
        position_tolerance_m=_quantity(flags, "position_tolerance", "m", 1e-9),
        min_stay_s=_quantity(flags, "min_stay", "s", 0.0),
        settle_s=_quantity(flags, "settle", "s", 0.0),
        clock_offset_s=_quantity(flags, "clock_offset", "s") or 0.0,
        simulated=bool(flags.get("simulated")),
        title=flags.get("title", ""),
        options=log_options(flags),
        columns=columns,
        sweep=flags.get("sweep"),
        radiometer_lag_s=_quantity(flags, "radiometer_lag", "s", 0.0),
        thermocouple_lag_s=_quantity(flags, "thermocouple_lag", "s", 0.0),
    )


def log_options(flags: Mapping[str, Any]) -> LogOptions:
    """The part of the same flags that says how the file is to be read."""
    return LogOptions(
        flags.get("units") or {},
        flags.get("decimal"),
        flags.get("date_order"),
        flags.get("sheet"),
        flags.get("time"),
        _quantity(flags, "interval", "s", 1e-6),
        flags.get("heading_line"),
        tuple(flags.get("missing") or ()),
    )


def _quantity(flags: Mapping[str, Any], name: str, unit: str, lowest: float = -1e10) -> float | None:
    flag = f"--{name.replace('_', '-')}"
    return None if flags.get(name) is None else Key(flag, unit, lowest, 1e10).parse(flags[name], flag)


def _calibration(flags: Mapping[str, Any]) -> Calibration:
    if "calibration" in flags and not flags.keys() & {"sensitivity", "offset"}:
        return read_calibration(Path(flags["calibration"]))
    if "calibration" in flags or "sensitivity" not in flags:
        raise InputError('give either --sensitivity, like "40 uV/(kW/m2)", with any --offset, or --calibration FILE')
    gain, offset_V = _quantity(flags, "sensitivity", "V/(W/m2)"), _quantity(flags, "offset", "V")
    return Calibration(gain or 0.0, offset_V or 0.0, source="given on import")
