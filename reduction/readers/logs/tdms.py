"""NI TDMS files, through npTDMS."""

import contextlib
import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....runfile.limits import CHANNELS, refuse_above
from .. import limits
from ..cells.values import number, shown
from ..layout.data_table import says_simulated
from ..layout.headings import Heading, key, name_and_unit
from ..layout.numbers import Numbers, flag_overloads
from ..options import LogOptions
from .log import Log, LogChannel, LogClock
from .times import DATED, ELAPSED, LABVIEW_EPOCH_S, read_counts

TDMS_START = b"TDSm"
_NO_NUMBERS = Numbers(np.empty(0), {}, {})
_Timing = tuple[Array, bool]
"""Seconds, and whether they are since 1970 in UTC."""


def read_tdms(path: Path, options: LogOptions) -> Log:
    """The channels that have numbers and times, scaled by their properties."""
    from nptdms import TdmsFile

    raw = path.read_bytes()  # from memory, a wrongly declared length cannot make the reader ask for gigabytes
    try:
        with _complaints() as complaints, np.errstate(all="ignore"):
            _check_declared(TdmsFile.read_metadata(io.BytesIO(raw)), len(raw), path)
            for chunk_bytes in re.findall(r"chunk size (\d+)", " ".join(complaints)):
                refuse_above(int(chunk_bytes), limits.TDMS_BYTES, "bytes declared for one chunk", path)
            log = _log(TdmsFile.read(io.BytesIO(raw)), str(path), options)
    except InputError:
        raise
    except Exception as error:  # npTDMS raises whatever its parsing runs into
        raise InputError(f"{path}: this TDMS file is damaged ({str(error)[:80] or type(error).__name__})") from None
    remarks = [f"The TDMS reader reports: {text[:200]}" for text in list(dict.fromkeys(complaints))[:5]]
    return replace(log, remarks=(*remarks, *log.remarks))


@contextlib.contextmanager
def _complaints() -> Iterator[list[str]]:
    """What npTDMS would print, such as a truncated segment or a scale that it does not know."""
    from nptdms.log import log_manager

    heard: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        heard.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(keep)
    try:
        yield heard
    finally:
        log_manager.console_handler.removeFilter(keep)


def _check_declared(file: Any, size: int, path: Path) -> None:
    channels = [channel for group in file.groups() for channel in group.channels()]
    refuse_above(len(channels), 4 * CHANNELS, "channels", path)
    refuse_above(samples := sum(map(len, channels)), limits.SAMPLES, "declared samples", path)
    if samples > 8 * size:
        raise InputError(f"{path}: this TDMS file is damaged: it declares {samples:,} samples in {size:,} bytes")
    for item in (file, *file.groups(), *channels):
        named = [int(match[1]) for name in item.properties if (match := re.match(r"NI_Scale\[(\d+)\]", name))]
        refuse_above(
            max([int(item.properties.get("NI_Number_Of_Scales", 0)), *named]), limits.TDMS_SCALES, "scales", path
        )


def _log(file: Any, where: str, options: LogOptions) -> Log:
    found, remarks, time_names, others = [], [], [], []
    for group in file.groups():
        clock = next((channel for channel in group.channels() if _is_time(channel, options)), None)
        time_names += [] if clock is None else [clock.name, "time"]
        shared = None if clock is None or not len(clock) else _channel_times(clock, where, options)
        for channel in group.channels():
            if channel is clock:
                continue
            if not len(channel) or channel.dtype.kind not in "fiub":
                why = "text or dates" if len(channel) else "empty"
                others.append(LogChannel(channel.name, "", np.empty(0), lambda _: _NO_NUMBERS, left_out_as=why))
            elif timing := _timing(channel, shared, options):
                found.append((channel, *timing))
            else:
                remarks.append(f"Channel {shown(channel.name)} has no times, so it is left out; see --interval.")
    if not found:
        raise InputError(f"{where}: no channel has both numbers and times; if they are evenly spaced, give --interval")
    dated = [float(time_s[0]) for _, time_s, is_dated in found if is_dated]
    origin_s = min(dated or [float(time_s[0]) for _, time_s, _ in found])
    names, channels = [channel.name for channel, _, _ in found], []
    for channel, time_s, is_dated in found:
        time_s = (time_s - (origin_s if is_dated or not dated else 0.0)).round(6)
        if not (np.abs(time_s) < 1e11).all() or (np.diff(time_s) < 0).any():
            raise InputError(f"{where}: the times of channel {shown(channel.name)} go back, or are not numbers")
        channels.append(_channel(channel, time_s, names.count(channel.name) > 1, options.missing))
    notes = [f"{name} {value}" for item in (file, *file.groups()) for name, value in item.properties.items()]
    clock = LogClock(DATED if dated else ELAPSED, {"": origin_s}, 0.0 if dated else None)
    return Log(where, "NI TDMS", channels, clock, tuple(remarks), says_simulated(notes), tuple(time_names), others)


def _name_and_unit(channel: Any) -> tuple[str, str]:
    unit = str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "").strip()
    return (channel.name, unit) if unit else name_and_unit(Heading(0, channel.name))


def _is_time(channel: Any, options: LogOptions) -> bool:
    name = key(_name_and_unit(channel)[0])
    if options.time is not None:
        return key(options.time) in (name, key(channel.name))
    return channel.dtype.kind == "M" or (name in ("time", "timestamp", "elapsedtime") and channel.dtype.kind in "fiu")


def _channel_times(channel: Any, where: str, options: LogOptions) -> _Timing:
    if channel.dtype.kind == "M":
        return _dated(_seconds(channel[:]))
    name, unit = _name_and_unit(channel)
    unit = next((given for wanted, given in options.units.items() if key(wanted) in (key(name), "time")), unit)
    times = read_counts(np.asarray(channel[:], float), unit, f"{where}, channel {shown(name)}", name)
    return times.seconds, times.kind == DATED


def _seconds(stamps: Any) -> Array:
    return (np.asarray(stamps) - np.datetime64("1970-01-01", "us")) / np.timedelta64(1, "s")


def _dated(seconds: Array) -> _Timing:
    """A start at LabVIEW's zero, in 1904, stands for relative time."""
    return (seconds, True) if seconds[0] > 0 else (seconds - LABVIEW_EPOCH_S, False)


def _timing(channel: Any, shared: _Timing | None, options: LogOptions) -> _Timing | None:
    properties: Mapping[str, Any] = channel.properties
    if shared is not None and abs(len(shared[0]) - len(channel)) <= max(1, len(channel) // 100):
        return shared[0][: len(channel)], shared[1]  # a file cut short leaves one of them a little longer
    step_s = options.interval_s or float(properties.get("wf_increment", 0.0))
    if not step_s > 0:
        return None
    time_s = float(properties.get("wf_start_offset", 0.0)) + step_s * np.arange(len(channel), dtype=np.float64)
    start = properties.get("wf_start_time")
    return _dated(time_s + _seconds(start)) if isinstance(start, np.datetime64) else (time_s, False)


def _channel(channel: Any, time_s: Array, repeated: bool, missing: Sequence[str]) -> LogChannel:
    values, (name, unit) = np.asarray(channel[:], float)[: len(time_s)], _name_and_unit(channel)
    fillers = [found[0] for text in missing if (found := number(text, "."))]
    values = np.where(np.isin(values, fillers), np.nan, values)
    numbers = flag_overloads(Numbers(values, dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "missing"), {}))
    full = f"{channel.group_name}/{name}"
    return LogChannel(full if repeated else name, unit, time_s, lambda _: numbers, aliases=(name, channel.name, full))
