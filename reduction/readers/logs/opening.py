"""Opening a logger export, whichever format its content shows it to be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ....physics.errors import InputError
from ....runfile.limits import CHANNELS, refuse_above
from ....runfile.text import check_file
from .. import limits
from ..cells.grid import read_grids, signature
from ..layout.headings import key
from ..layout.numbers import Numbers
from .delimited import read_delimited
from .labview import FIRST_LINE, read_labview
from .log import Log, LogChannel, LogOptions
from .tdms import read_tdms
from .times import DATED, ORDERS


def read_log(paths: Sequence[Path], options: LogOptions) -> Log:
    """One export, or the parts into which the logger split it. Every channel gets a name and a number of its own."""
    if options.date_order not in (None, *ORDERS):
        raise InputError(f"--date-order {options.date_order}: give {', '.join(ORDERS)}")
    parts = [_read_one(path, options) for path in paths]
    log = parts[0] if len(parts) == 1 else _joined(parts)
    refuse_above(sum(len(channel.time_s) for channel in log.channels), limits.SAMPLES, "samples", log.where)
    log = replace(log, channels=_told_apart(log.channels))
    return _with_stated_units(log, options)


def _read_one(path: Path, options: LogOptions) -> Log:
    start = signature(path, limits.TDMS_BYTES)
    if start.startswith(b"TDSh"):
        raise InputError(f"{path}: this is only the index of a TDMS file; give the .tdms file itself")
    if start.startswith(b"\x89HDF"):
        raise InputError(f"{path}: this is an HDF5 file, not a logger export; a run goes straight to flameprobe reduce")
    if start.startswith(b"TDSm"):
        log = read_tdms(path, options)
    else:
        check_file(path, limits.LOG.file_bytes)
        grids = read_grids(path, options.sheet, limits.LOG)
        labview = [grid for grid in grids.values() if any(row[0] == FIRST_LINE for row in grid.rows[:5])]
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
        if log.matches(wanted) or key(wanted) not in map(key, log.time_names):
            stated[log.channel(wanted, "--unit").name] = unit
    return replace(log, channels=[replace(c, unit=stated.get(c.name, c.unit)) for c in log.channels])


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
    channels = []
    for same in zip(*(part.channels for part in parts), strict=True):
        time_s = np.concatenate([channel.time_s + offset for channel, offset in zip(same, offsets_s, strict=True)])
        channels.append(replace(same[0], time_s=time_s, read=partial(_read_all, same)))
    set_back = next((f"{part.clock.set_back} of {part.where}" for part in parts if part.clock.set_back), "")
    remarks = tuple(f"{part.where}: {remark}" for part in parts for remark in part.remarks)
    clock, simulated = replace(parts[0].clock, origins_s=origins_s, set_back=set_back), any(p.simulated for p in parts)
    return replace(parts[0], channels=channels, clock=clock, remarks=remarks, simulated=simulated)


def _read_all(channels: Sequence[LogChannel], lenient: bool) -> Numbers:
    values, flags, units, start = [], {}, {}, 0
    for channel in channels:
        part = channel.read(lenient)
        values.append(part.values)
        flags |= {start + row: why for row, why in part.flags.items()}
        units |= {start + row: unit for row, unit in part.units.items()}
        start += len(part.values)
    return Numbers(np.concatenate(values), flags, units)
