"""A logger export becomes an ordinary run file."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.errors import InputError
from ...runfile.conditions import KEYS
from ...runfile.records import Event, Header, Point
from ...runfile.sweeps import POSITION_CHANNEL
from ...runfile.writer import write_run
from .cells.values import is_number, shown
from .import_settings import ImportSettings
from .layout.headings import key
from .logs.log import Log, LogClock
from .logs.opening import read_log
from .logs.signals import Signal, as_logged, in_role, jump_warning, rounding_warning, spread
from .logs.times import DATED, ambiguous, written
from .options import LogOptions, position_factor, position_unit
from .positions.dwells import TICK_S, Dwell
from .positions.schedule import OF_SCHEDULE, is_schedule_column
from .positions.stepped import dwells_of, stepped_points
from .positions.swept import is_sweep, swept_points

__all__ = ["ImportSettings", "Imported", "LogOptions", "describe_log", "import_log"]

_MONITOR_SAMPLES = 10_000_000
_TEMPERATURES = (
    ("temperature", "--temperature", "gas", "temperature_K"),
    ("sensor_temperature", "--sensor-temperature", "radiometer_body", "probe_temperature_K"),
)
_FURTHER_ROLES = {
    **{f"{gas}_dry": (f"{gas.lower()}_dry", "1") for gas in ("CO2", "O2", "CO")},
    **{f"x_{gas}": (gas.lower(), "1") for gas in ("CO2", "H2O", "CO", "O2")},
    "p_abs": ("pressure", "Pa"),
    "T_thick": ("gas_thick", "K"),
}
"""By the name that --column takes, as for a table: the channel's role in the run, and its unit."""


@dataclass(frozen=True)
class Imported:
    """What was written. `stays` has S, the count of usable readings and their mean in V, for each measured point."""

    header: Header
    stays: Sequence[tuple[float, int, float]]
    warnings: Sequence[str]
    notes: Sequence[str]


def import_log(
    logs: str | Path | Sequence[Path], out: str | Path, settings: ImportSettings, *, overwrite: bool = False
) -> Imported:
    """Write the run file `out` from one export, or from the parts of one. The export is not changed."""
    paths = [Path(logs)] if isinstance(logs, str | Path) else list(logs)
    if (settings.position is None) == (settings.schedule is None):
        raise InputError("say where the probe was with either --position COL or --schedule FILE")
    if settings.calibration.simulated and not settings.simulated:
        raise InputError("the calibration comes from the simulator; if the log does too, add --simulated")
    log, warnings = _open(paths, settings)
    signals, conditions = _signals(log, settings)
    notes: list[str] = []
    swept = settings.position is not None and is_sweep(signals[-1], settings)
    if settings.sweep and not swept:
        raise InputError("a sweep needs the probe's position as a channel: give --position in place of --schedule")
    if swept:
        position, clock = signals.pop(), log.clock
        signals += _monitors(log, [*signals, position], warnings, notes)
        points = swept_points(log.where, signals, position)
        stays = [_span(point, signals[0]) for point in points if signals[0].channel.name in point.samples]
    else:
        stays, clock = dwells_of(log, signals, settings, warnings)
        signals += _monitors(log, signals, warnings, notes)
        points = list(stepped_points(stays, signals, scheduled=settings.schedule is not None))
    measured = [point for point in points if point.kind == "measure"]
    events = [Event(0.0, "warning", warning) for warning in warnings]
    events += filter(None, [rounding_warning(signals[0]), *(jump_warning(signal, stays) for signal in signals)])
    header = Header(
        (*(signal.channel for signal in signals), *[POSITION_CHANNEL] * swept),
        settings.simulated or log.simulated,
        len(measured),
        settings.calibration,
        conditions,
        title=settings.title or paths[0].stem,
        source=_source(paths, log, settings) | {"sweep": swept, "counts": _counts(points, signals)},
        started=_started(clock),
    )
    write_run(Path(out), header, [*points, *events], overwrite=overwrite)
    table = [_summary(point, signals[0].channel.name) for point in measured]
    return Imported(header, table, [event.message for event in events], _notes(log, clock, settings, swept) + notes)


def _span(point: Point, radiometer: Signal) -> Dwell:
    """A stretch of a sweep, for the checks that look at one place at a time."""
    time_s = point.samples[radiometer.channel.name].time_s
    return Dwell.between(point.s_m, time_s[0], time_s[-1] + TICK_S)


def _summary(point: Point, radiometer: str) -> tuple[float, int, float]:
    volts = np.asarray(point.samples[radiometer].value if radiometer in point.samples else [], float)
    usable = volts[np.isfinite(volts)]
    return point.s_commanded_m, len(usable), float(usable.mean()) if len(usable) else np.nan


def _notes(log: Log, clock: LogClock, settings: ImportSettings, swept: bool) -> list[str]:
    notes = []
    if swept and settings.sweep is None:
        notes.append("The probe keeps moving, so the log is taken as a sweep; --no-sweep looks for stays instead.")
    if settings.temperature is None:
        notes.append("No gas temperature is recorded: give one to reduce, with --temperature or --profile.")
    if len(clock.origins_s) > 1:
        notes.append(f"The start is recorded as written: {ambiguous(clock.first, list(clock.origins_s))}.")
    return [*notes, *log.notes]


def describe_log(paths: Sequence[Path], options: LogOptions) -> dict[str, Any]:
    """The format and the channels of an export, as JSON."""
    log, channels = read_log(paths, options), []
    for source in log.channels:
        signal = as_logged(source, log.where, lenient=True)
        values = signal.values[np.isfinite(signal.values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (None, None)
        about = {"number": source.number, "name": source.name, "unit": signal.channel.unit, "readings": len(values)}
        channels.append(about | {"flagged": signal.flag_counts(), "min": low, "max": high})
    found = {"input": log.where, "format": log.format, "started": _started(log.clock), "duration_s": log.duration_s}
    others = [{"name": column.name, "is": column.left_out_as} for column in log.other_columns]
    told = {"warnings": list(log.remarks), "notes": list(log.notes)}
    return found | {"channels": channels, "other_columns": others} | told


def _open(paths: Sequence[Path], settings: ImportSettings) -> tuple[Log, list[str]]:
    units = settings.options.units
    own = {name: unit for name, unit in units.items() if not (settings.schedule and is_schedule_column(name))}
    timed = {name: unit for name, unit in units.items() if name.casefold() == "time"}
    log = read_log(paths, replace(settings.options, units=own | timed))
    channels, warnings = list(log.channels), list(log.remarks)
    evened = {key: spread(time_s) for key, time_s in {id(c.time_s): c.time_s for c in channels}.items()}
    if any(time_s is not None for time_s in evened.values()):
        warnings.append("Several readings share each time stamp; they are taken as evenly spaced within it.")
        channels = [c if (even := evened[id(c.time_s)]) is None else replace(c, time_s=even) for c in channels]
    if any(len(channel.time_s) > 2 and not channel.time_s[-1] > channel.time_s[0] for channel in channels):
        raise InputError(f"{log.where}: all readings have the same time; choose --time COL, or give --interval")
    return replace(log, channels=channels), warnings


def _signals(log: Log, settings: ImportSettings) -> tuple[list[Signal], dict[str, float]]:
    """The channels that have a role, the radiometer first and the position last, and the stated conditions."""
    signals, conditions = [in_role(log, log.channel(settings.signal, "--signal"), "radiometer", "V")], {}
    for name, flag, role, condition in _TEMPERATURES:
        if (given := getattr(settings, name)) is None:
            continue
        if is_number(given) and not given.isdigit() and not any(given in c.aliases for c in log.channels):
            conditions[condition] = KEYS[condition].parse(given, flag)
        elif given.isdigit() and not log.matches(given):
            raise InputError(f"{log.where}: {flag} {given} is no channel; a temperature needs its unit, like {given}K")
        else:
            signals.append(in_role(log, log.channel(given, flag), role, "K"))
    roles = {key(name): role for symbol, role in _FURTHER_ROLES.items() for name in (symbol, role[0])}
    for name, wanted in settings.columns.items():
        if name.startswith(OF_SCHEDULE) and settings.schedule:
            continue
        if key(name) not in roles:
            raise InputError(f"--column {name}={wanted}: {shown(name)} is none of {', '.join(_FURTHER_ROLES)}")
        signals.append(in_role(log, log.channel(wanted, f"--column {name}"), *roles[key(name)]))
    for condition in ("radiometer_lag_s", "thermocouple_lag_s"):
        if (lag_s := getattr(settings, condition)) is not None:
            conditions[condition] = KEYS[condition].checked(lag_s, f"--{condition[:-2].replace('_', '-')}")
    if settings.position is not None:
        signals.append(_position(log, settings.position, settings))
    for name, count in Counter(signal.channel.name for signal in signals).items():
        if count > 1:
            raise InputError(f"{log.where}: channel {shown(name)} is given for two roles")
    return signals, conditions


def _position(log: Log, wanted: str, settings: ImportSettings) -> Signal:
    source, scale = log.channel(wanted, "--position"), settings.position_scale
    unit = position_unit(source.unit, scale)
    if unit == "m" and position_unit(source.unit, "any") != "m":
        raise InputError(
            f"{log.where}: channel {shown(source.name)} is in {source.unit!r}; give the transducer's scale, like "
            f'--position-scale "100 mm/{source.unit}". If the logger has scaled it already, give its true unit instead'
        )
    signal = in_role(log, source, "position", unit)
    values = settings.position_offset_m + position_factor(unit, scale) * signal.values
    return replace(signal, channel=replace(signal.channel, unit="m"), values=values)


def _monitors(log: Log, used: Sequence[Signal], warnings: list[str], notes: list[str]) -> list[Signal]:
    """The other channels, which a run keeps as they were logged."""
    others = [c for c in log.channels if all(c.name != signal.channel.name for signal in used)]
    if sum(len(channel.time_s) for channel in others) > _MONITOR_SAMPLES:
        warnings.append(f"The {len(others)} channels without a role are too long to be copied into the run.")
        return []
    signals = [as_logged(channel, log.where, lenient=True) for channel in others]
    if unread := [shown(signal.channel.name) for signal in signals if not np.isfinite(signal.values).any()]:
        notes.append(f"Channels without any reading are not copied into the run: {', '.join(unread)}.")
    return [signal for signal in signals if np.isfinite(signal.values).any()]


def _counts(points: Sequence[Point], signals: Sequence[Signal]) -> dict[str, Any]:
    """Of the radiometer's readings, and of every channel's flags."""
    name, aside = signals[0].channel.name, Counter[str]()
    for point in points:
        if point.kind == "set-aside" and name in point.samples:
            aside[point.detail["reason"]] += len(point.samples[name].value)
    total, flagged = len(signals[0].values), {s.channel.name: found for s in signals if (found := s.flag_counts())}
    counts = {"readings": total, "in_stays": total - aside.total(), "set_aside": aside.total()}
    return counts | {"set_aside_reasons": dict(aside), "flagged": flagged}


def _source(paths: Sequence[Path], log: Log, settings: ImportSettings) -> dict[str, Any]:
    def identity(path: Path) -> dict[str, str]:
        with path.open("rb") as file:
            return {"file": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}

    given: Mapping[str, Any] = asdict(settings) | asdict(settings.options)
    elsewhere = ("calibration", "schedule", "options", "title", "simulated")
    flags = {name: value for name, value in given.items() if name not in elsewhere and value not in (None, {}, ())}
    source: dict[str, Any] = identity(paths[0]) | {"format": log.format, "flags": flags}
    source |= {"further_files": list(map(identity, paths[1:]))} if paths[1:] else {}
    return source | ({"schedule": identity(settings.schedule)} if settings.schedule else {})


def _started(clock: LogClock) -> str:
    """In ISO form if the date is certain, else as the file has it."""
    if clock.kind == DATED and len(clock.origins_s) == 1:
        return written(next(iter(clock.origins_s.values())), DATED, clock.zone_s)
    return clock.first if ":" in clock.first else ""
