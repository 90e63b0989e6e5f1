"""Opening a logger export, whichever format its content shows it to be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import is_unit
from ....runfile.limits import CHANNELS, refuse_above
from .. import limits
from ..cells.files import first_bytes, read_grids
from ..cells.grid import EXPORT_AS_CSV
from ..cells.values import shown
from ..layout.headings import converts, key
from ..layout.numbers import Numbers
from ..options import LogOptions
from .delimited import read_delimited
from .labview import is_labview, read_labview
from .log import Log, LogChannel
from .tdms import TDMS_START, read_tdms
from .times import DATED, ORDERS


def read_log(paths: Sequence[Path], options: LogOptions) -> Log:
    """One export, or the parts into which the logger split it. Every channel gets a name and a number of its own."""
    if options.date_order not in (None, *ORDERS):
        raise InputError(f"--date-order {options.date_order}: give {', '.join(ORDERS)}")
    parts = [_read_one(path, options) for path in paths]
    log = parts[0] if len(parts) == 1 else _joined(parts)
    refuse_above(sum(len(channel.time_s) for channel in log.channels), limits.SAMPLES, "samples", log.where)
    log = replace(log, channels=_told_apart(log.channels))
    log = _with_stated_units(_with_known_units(log), options)
    return replace(log, notes=(*log.notes, *_about_other_columns(log)))


def _read_one(path: Path, options: LogOptions) -> Log:
    start = first_bytes(path, limits.TDMS_BYTES)
    if start.startswith(b"TDSh"):
        raise InputError(f"{path}: this is only the index of a TDMS file; give the .tdms file itself")
    if start.startswith(b"\x89HDF"):
        raise InputError(f"{path}: this is an HDF5 file, which flameprobe reduce takes if it is a run. {EXPORT_AS_CSV}")
    if start.startswith(TDMS_START):
        log = read_tdms(path, options)
    else:
        grids = read_grids(path, options.sheet, limits.LOG)
        labview = list(filter(is_labview, grids.values()))
        log = read_labview(labview[0], options) if labview else read_delimited(grids, str(path), options)
    if not any(len(channel.time_s) for channel in log.channels):
        raise InputError(f"{log.where}: no channel with readings was found")
    refuse_above(len(log.channels), CHANNELS, "channels", log.where)
    return log


def _told_apart(channels: Sequence[LogChannel]) -> list[LogChannel]:
    """Channels that the logger did not number are counted from 1."""
    numbered, counts = any(channel.number for channel in channels), Counter(channel.name for channel in channels)
    found: dict[str, LogChannel] = {}
    for index, channel in enumerate(channels, 1):
        name = channel.name if counts[channel.name] == 1 else f"{channel.name} #{channel.number or index}"
        while name in found:
            name += "'"
        number = channel.number if numbered else str(index)
        found[name] = replace(channel, name=name, number=number, aliases=(channel.name, *channel.aliases))
    return list(found.values())


def _with_stated_units(log: Log, options: LogOptions) -> Log:
    """A logger's label is often just its default, so --unit replaces it."""
    stated = {}
    for wanted, unit in options.units.items():
        is_time = key(wanted) in map(key, log.time_names)
        if is_time and not converts(unit, "s") and not log.matches(wanted):
            raise InputError(f"--unit {wanted}={unit}: that is no unit of time")
        if not (is_time and converts(unit, "s")):
            stated[log.channel(wanted, "--unit").name] = unit
    channels, others = (
        [replace(channel, unit=stated.get(channel.name, channel.unit)) for channel in group]
        for group in (log.channels, log.other_columns)
    )
    return replace(log, channels=channels, other_columns=others)


def _with_known_units(log: Log) -> Log:
    """What a file gives as a unit may be a serial number, a range or a type of sensor."""
    unknown = [channel for channel in log.channels if channel.unit not in ("", "1") and not is_unit(channel.unit)]
    if not unknown:
        return log
    labels = _some([f"{shown(channel.unit)} of {shown(channel.name)}" for channel in unknown])
    names = {channel.name for channel in unknown}
    channels = [replace(channel, unit="") if channel.name in names else channel for channel in log.channels]
    return replace(log, channels=channels, notes=(f"These are not known as units, and are left off: {labels}.",))


def _about_other_columns(log: Log) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for column in log.other_columns:
        by_reason.setdefault(column.left_out_as, []).append(shown(column.name))
    parts = [f"{_some(names)} ({why})" for why, names in by_reason.items()]
    return [f"Columns that are not channels: {'; '.join(parts)}."] if parts else []


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)


def _joined(parts: Sequence[Log]) -> Log:
    for part in parts:
        if [(c.name, c.unit) for c in part.channels] != [(c.name, c.unit) for c in parts[0].channels]:
            raise InputError(f"{part.where}: its channels are not those of {parts[0].where}; import it on its own")
        if part.clock.kind != DATED:
            raise InputError(f"{part.where}: files without dates cannot be joined; import each on its own")
    orders = [order for order in ORDERS if all({order, ""} & part.clock.origins_s.keys() for part in parts)]
    starts = {
        order: np.array([p.clock.origins_s.get(order, p.clock.origins_s.get("")) for p in parts]) for order in orders
    }
    if not starts:
        raise InputError(f"{parts[0].where}: the files write their dates in different orders; import each on its own")
    nearest = min(starts.values(), key=np.ptp)
    origins_s = {order: float(s.min()) for order, s in starts.items() if np.ptp(s - nearest) < 1}
    origins_s = origins_s if len(set(origins_s.values())) > 1 else {"": float(nearest.min())}
    parts, offsets_s = [parts[index] for index in np.argsort(nearest).tolist()], np.sort(nearest) - nearest.min()
    for earlier, later, gap_s in zip(parts, parts[1:], np.diff(offsets_s), strict=False):
        if gap_s < earlier.duration_s:
            raise InputError(f"{later.where}: its times overlap those of {earlier.where}; import each on its own")
    channels = _end_to_end([part.channels for part in parts], offsets_s)
    others = _end_to_end([part.other_columns for part in parts], offsets_s)
    set_back = next((f"{part.clock.set_back} of {part.where}" for part in parts if part.clock.set_back), "")
    remarks = tuple(f"{part.where}: {remark}" for part in parts for remark in part.remarks)
    clock, simulated = replace(parts[0].clock, origins_s=origins_s, set_back=set_back), any(p.simulated for p in parts)
    return replace(parts[0], channels=channels, clock=clock, remarks=remarks, simulated=simulated, other_columns=others)


def _end_to_end(parts: Sequence[Sequence[LogChannel]], offsets_s: Array) -> list[LogChannel]:
    joined = []
    for same in zip(*parts, strict=False):
        time_s = np.concatenate([channel.time_s + offset for channel, offset in zip(same, offsets_s, strict=True)])
        joined += [replace(same[0], time_s=time_s, read=partial(_read_all, same))] * (len({c.name for c in same}) == 1)
    return joined


def _read_all(channels: Sequence[LogChannel], lenient: bool) -> Numbers:
    values, flags, units, start = [], {}, {}, 0
    for channel in channels:
        part = channel.read(lenient)
        values.append(part.values)
        flags |= {start + row: why for row, why in part.flags.items()}
        units |= {start + row: unit for row, unit in part.units.items()}
        start += len(part.values)
    return Numbers(np.concatenate(values), flags, units)
