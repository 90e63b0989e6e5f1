"""A logger export becomes an ordinary run file."""

import hashlib
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.errors import InputError
from ...physics.units import parse_quantity
from ...runfile import limits
from ...runfile.calibration import Calibration
from ...runfile.conditions import KEYS
from ...runfile.records import Event, Header, Point, Samples
from ...runfile.writer import write_run
from .cells.values import is_number, shown
from .layout.headings import converts
from .logs.log import Log, LogClock, LogOptions
from .logs.opening import read_log
from .logs.signals import Signal, as_logged, in_role, jump_warning, rounding_warning, spread
from .logs.times import DATED, ambiguous, written
from .positions.dwells import Dwell, after_settling, after_waiting, before_leaving, find_dwells, position_tolerance_m
from .positions.schedule import is_schedule_column, read_schedule

_MONITOR_SAMPLES = 10_000_000
_TEMPERATURES = (
    ("temperature", "--temperature", "gas", "temperature_K"),
    ("sensor_temperature", "--sensor-temperature", "radiometer_body", "probe_temperature_K"),
)


@dataclass(frozen=True)
class ImportSettings:
    """The flags of `flameprobe import`. A channel is given by number or name; a temperature may be a value instead.

    S = `position_offset_m` + `position_scale` x the position channel. None leaves a time or tolerance to the data.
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
    stays, clock, notes = _stays(log, signals, settings, warnings)
    signals += _monitors(log, signals, warnings)
    points = list(_points(stays, signals, scheduled=settings.schedule is not None))
    events = [Event(0.0, "warning", warning) for warning in warnings]
    events += filter(None, [rounding_warning(signals[0]), *(jump_warning(signal, stays) for signal in signals)])
    if len(clock.origins_s) > 1:
        notes.append(f"The start is recorded as written: {ambiguous(clock.first, list(clock.origins_s))}.")
    header = Header(
        tuple(signal.channel for signal in signals),
        settings.simulated or log.simulated,
        len(stays),
        settings.calibration,
        conditions,
        title=settings.title or paths[0].stem,
        source=_source(paths, log, settings) | {"counts": _counts(points, signals)},
        started=_started(clock),
    )
    write_run(Path(out), header, [*points, *events], overwrite=overwrite)
    readings = [signals[0].values[stay.of(signals[0].time_s)] for stay in stays]
    usable = [values[np.isfinite(values)] for values in readings]
    table = [(stay.s_m, len(v), float(v.mean()) if len(v) else np.nan) for stay, v in zip(stays, usable, strict=True)]
    return Imported(header, table, [event.message for event in events], notes)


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
    return found | {"channels": channels, "warnings": list(log.remarks)}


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
    """The channels that have a role, the radiometer first, and the temperatures that were given as values."""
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
    if settings.position is not None:
        signals.append(_position(log, settings.position, settings))
    for name, count in Counter(signal.channel.name for signal in signals).items():
        if count > 1:
            raise InputError(f"{log.where}: channel {shown(name)} is given for two roles")
    return signals, conditions


def _position(log: Log, wanted: str, settings: ImportSettings) -> Signal:
    source, scale = log.channel(wanted, "--position"), settings.position_scale
    unit = next((unit for unit in ("V", "A") if scale and converts(source.unit, unit)), "m")
    signal = in_role(log, source, "position", unit, ', or its scale like --position-scale "100 mm/V"')
    factor = parse_quantity(scale or "1", "1" if unit == "m" else f"m/{unit}", where="--position-scale")
    if not 0 < abs(factor) < 1e9:
        raise InputError(f"--position-scale {scale}: that is not a usable scale")
    values = settings.position_offset_m + factor * signal.values
    return replace(signal, channel=replace(signal.channel, unit="m"), values=values)


def _stays(
    log: Log, signals: Sequence[Signal], settings: ImportSettings, warnings: list[str]
) -> tuple[list[Dwell], LogClock, list[str]]:
    radiometer, clock, notes = signals[0], log.clock, []
    if settings.schedule is None:
        stays = _still(log, signals[-1], settings)
    else:
        schedule = read_schedule(settings.schedule, log, radiometer.time_s, settings.options, settings.clock_offset_s)
        stays, clock = before_leaving(schedule.stays, radiometer.time_s, radiometer.values), schedule.clock
        warnings += schedule.remarks
        if sum(stay.to_s < stay.leave_s for stay in stays) > max(1, len(stays) / 3):
            warnings.append(
                "The signal moves on before the scheduled end of many stays; those readings are set aside. "
                "If the clocks differ, add --clock-offset."
            )
    if settings.settle_s is not None:
        stays = after_waiting(stays, settings.settle_s)
    for signal in signals if settings.settle_s is None else ():
        if signal.channel.role in ("radiometer", "gas"):
            stays = after_settling(stays, signal.time_s, signal.values)
    empty = [stay for stay in stays if not len(radiometer.time_s[stay.of(radiometer.time_s)])]
    if len(empty) == len(stays):
        raise InputError(f"{log.where}: no stay has a reading left{'; shorten --settle' * bool(settings.settle_s)}")
    if settings.schedule is not None and len(empty) == len(stays) - 1 > 1:
        raise InputError(
            f"{settings.schedule}: only one of its {len(stays)} stays holds a reading. Times like 1:30 are hours and "
            "minutes; if the logger's clock was wrong, add --clock-offset"
        )
    if empty:
        where = ", ".join(f"{stay.s_m * 1e3:.4g}" for stay in empty[:8]) + " ..." * (len(empty) > 8)
        advice = " Check that the clocks agree: see --clock-offset." * (settings.schedule is not None)
        warnings.append(f"The log has no reading for the stay at S = {where} mm.{advice}")
    if settings.temperature is None:
        notes.append("No gas temperature is recorded: give one to reduce, with --temperature or --profile.")
    left_out = set(empty)
    return [stay for stay in stays if stay not in left_out], clock, notes


def _still(log: Log, position: Signal, settings: ImportSettings) -> list[Dwell]:
    tolerance_m = settings.position_tolerance_m or position_tolerance_m(position.values)
    stays = find_dwells(position.time_s, position.values, tolerance_m, settings.min_stay_s)
    limits.refuse_above(len(stays), limits.POSITIONS, "stays", log.where)
    about = f"{log.where}: channel {shown(position.channel.name)}"
    still = sum(len(position.time_s[stay.of(position.time_s)]) for stay in stays)
    if not stays or (settings.min_stay_s is None and still < 0.2 * np.isfinite(position.values).sum()):
        raise InputError(
            f"{about} is hardly ever steady within {tolerance_m * 1e3:.3g} mm. If it is noisy, raise "
            "--position-tolerance; if stays are brief, give --min-stay (0s takes every reading as a stay)"
        )
    if (lowest := min(stay.s_m for stay in stays)) < -tolerance_m:
        raise InputError(
            f"{about} stands at {lowest * 1e3:.4g} mm, but S is the distance from the target; "
            "map it with --position-offset and --position-scale"
        )
    return [replace(stay, s_m=max(stay.s_m, 0.0)) for stay in stays]


def _monitors(log: Log, used: Sequence[Signal], warnings: list[str]) -> list[Signal]:
    """The other channels, which a run keeps as they were logged."""
    others = [c for c in log.channels if all(c.name != signal.channel.name for signal in used)]
    if sum(len(channel.time_s) for channel in others) > _MONITOR_SAMPLES:
        warnings.append(f"The {len(others)} channels without a role are too long to be copied into the run.")
        return []
    signals = [as_logged(channel, log.where, lenient=True) for channel in others]
    return [signal for signal in signals if np.isfinite(signal.values).any()]


def _points(stays: Sequence[Dwell], signals: Sequence[Signal], *, scheduled: bool) -> Iterator[Point]:
    """Every reading goes into exactly one point."""
    between, spans = "outside the schedule" if scheduled else "moving", []
    for step, stay in enumerate(stays):
        spans += [
            (step, stay.arrive_s, np.nan, {"reason": between}),
            (step, stay.from_s, stay.s_m, {"reason": "settling"}),
            (step, stay.to_s, stay.s_m, {"flags": ["unsettled"]} if stay.unsettled else {}),
            (step, stay.leave_s, np.nan, {"reason": "moving"}),
        ]
    spans.append((len(stays), np.inf, np.nan, {"reason": between}))
    done = [0] * len(signals)
    for step, end_s, s_m, detail in spans:
        samples = {}
        for index, signal in enumerate(signals):
            part = slice(done[index], max(done[index], int(np.searchsorted(signal.time_s, end_s))))
            if count := part.stop - part.start:
                time_s, values = (array("d", column[part].tobytes()) for column in (signal.time_s, signal.values))
                samples[signal.channel.name] = Samples(time_s, values, signal.flags[part], array("d", bytes(8 * count)))
            done[index] = part.stop
        if samples:
            times = next(iter(samples.values())).time_s
            kind = "set-aside" if "reason" in detail else "measure"
            yield Point(step, (times[0] + times[-1]) / 2, s_m, s_m, samples, kind, detail=detail)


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
    flags = {name: value for name, value in given.items() if name not in elsewhere and value not in (None, {})}
    source: dict[str, Any] = identity(paths[0]) | {"format": log.format, "flags": flags}
    source |= {"further_files": list(map(identity, paths[1:]))} if paths[1:] else {}
    return source | ({"schedule": identity(settings.schedule)} if settings.schedule else {})


def _started(clock: LogClock) -> str:
    """In ISO form if the date is certain, else as the file has it."""
    if clock.kind == DATED and len(clock.origins_s) == 1:
        return written(next(iter(clock.origins_s.values())), DATED, clock.zone_s)
    return clock.first if ":" in clock.first else ""
