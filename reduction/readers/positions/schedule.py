"""A schedule: when the probe stood where, placed on a log's clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....runfile.limits import POSITIONS, refuse_above
from ..cells.files import read_grids
from ..cells.values import is_stamp, shown
from ..import_settings import ImportSettings
from ..layout.data_table import DataTable, listed
from ..layout.finding import find_table
from ..layout.headings import Heading, converts, key, name_and_unit
from ..layout.numbers import NumberReader, to_si
from ..logs.clock import counted_times
from ..logs.log import Log, LogClock
from ..logs.times import DATED, DAY_S, ELAPSED, TIME_OF_DAY, Times, ambiguous, read_stamps, written
from ..options import LogOptions, TableOptions, position_factor
from ..tables.column_units import in_si, unit_of
from ..tables.columns import Column, assign_columns, has_column, names_in
from ..tables.quantities import POSITION
from .dwells import TICK_S, Dwell

OF_SCHEDULE = "schedule."
"""In --column, what marks a column as the schedule's and not the log's."""
_WORDS = {
    "start": ("start", "from", "begin", "arrive", "arrival", "starttime", "tstart", "timefrom", "von", "начало"),
    "end": ("end", "to", "stop", "until", "finish", "leave", "endtime", "stoptime", "tend", "timeto", "bis", "конец"),
    "time": ("time", "timestamp", "datetime", "время"),
    "duration": ("duration", "dwell"),
    "date": ("date", "day", "datum", "дата"),
}
_ROLES = {key(word): role for role, words in _WORDS.items() for word in words}


@dataclass(frozen=True)
class Schedule:
    """The stays in the log's seconds, and the log's clock with its date order settled as far as they show it."""

    stays: list[Dwell]
    clock: LogClock
    remarks: list[str]


def is_schedule_column(name: str) -> bool:
    """Whether a name in --unit is that of a schedule's column."""
    return key(name) in _ROLES or POSITION.name in names_in([Heading(0, name)])


def read_schedule(path: Path, log: Log, time_s: Array, settings: ImportSettings) -> Schedule:
    """`time_s` are the radiometer's times. S = position offset + position scale x the schedule's positions."""
    options, clock_offset_s = settings.options, settings.clock_offset_s
    if log.clock.set_back:
        raise InputError(
            f"{log.where}: its clock goes back on {log.clock.set_back}, so no schedule fits it. If its rows are "
            "evenly spaced, give the time between them with --interval, and the schedule in seconds from the first"
        )
    units = {name: unit for name, unit in options.units.items() if is_schedule_column(name)}
    options = replace(options, units=units)  # a number in --unit is the log's channel
    table, columns, position = _find(path, units, settings.columns)
    table = table.without_footer(columns["start"])
    refuse_above(len(table.rows), POSITIONS, "positions", path)
    reader = NumberReader(table, [position.heading, *columns.values()], options.decimal)
    found, remarks = reader.read(position.heading), list(table.remarks)
    if len(found.flags) == len(table.rows):
        raise InputError(f"{table.where}: column {shown(position.heading.text)} has no usable number")
    s_m = in_si(found, unit_of(table, position, found, units, remarks), POSITION)
    s_m = (settings.position_offset_m + position_factor("m", settings.position_scale) * s_m).round(12)
    if position.found_by == "unit":
        remarks.append(f"Column {position.heading.label} is taken as S, for its unit.")
    if (s_m < 0).any():
        raise InputError(f"{table.place(int(np.argmax(s_m < 0)), position.heading)}: S cannot be negative")
    if found.flags:
        remarks.append(f"No S on {table.named(table.lines[row] for row in sorted(found.flags))}; set aside.")
    times = _times(reader, columns, options, remarks)
    order = np.argsort(times.seconds[::2], kind="stable")
    _refuse_overlaps(table, times.seconds.reshape(-1, 2), order)
    spans, clock = _placed(times, log, time_s, clock_offset_s, table, columns["start"], remarks)
    spans = spans[order]
    ends_s = np.minimum(spans[:, 1] + TICK_S, np.append(spans[1:, 0], np.inf))
    rows = zip(s_m[order].tolist(), spans[:, 0].tolist(), ends_s.tolist(), strict=True)
    stays = [Dwell.between(*row) for row in rows if np.isfinite(row[0])]
    return Schedule(stays, clock, [f"{path.name}: {remark}" for remark in remarks])


def _role(heading: Heading) -> str | None:
    return _ROLES.get(key(heading.text)) or _ROLES.get(key(name_and_unit(heading)[0]))


def _find(
    path: Path, units: Mapping[str, str], flags: Mapping[str, str]
) -> tuple[DataTable, dict[str, Heading], Column]:
    """The schedule's table, its columns of times by their roles, and its column of positions."""
    chosen = {name.removeprefix(OF_SCHEDULE): wanted for name, wanted in flags.items() if name.startswith(OF_SCHEDULE)}
    options = TableOptions(units, columns={name: wanted for name, wanted in chosen.items() if name not in _WORDS})

    def recognises(headings: Sequence[Heading]) -> bool:
        return has_column(headings, options, POSITION) and any(_role(h) in ("start", "time") for h in headings)

    table = find_table(read_grids(path), path, recognises)
    columns = {}
    for role in chosen.keys() & _WORDS.keys():
        heading = table.heading(chosen[role], f"--column {OF_SCHEDULE}{role}")
        columns[role] = Heading(heading.index, role, name_and_unit(heading)[1])  # so that --unit knows it by its role
    for heading in table.headings:
        if (role := _role(heading)) and role not in chosen and columns.setdefault(role, heading) != heading:
            raise InputError(
                f"{table.where}: both {columns[role].label} and {heading.label} could be the {role}; "
                f"choose one, like --column {OF_SCHEDULE}{role}={columns[role].index + 1}"
            )
    positions = assign_columns(table, options, by_unit=(POSITION,)).get(POSITION.name, [])
    if len(positions) != 1 or not columns.keys() & {"start", "time"}:
        lacking = ["S"] * (len(positions) != 1) + ["start", "end"] * (not columns.keys() & {"start", "time"})
        raise InputError(
            f"{path}: a schedule needs the headings start, end and 'S (mm)'; it has {listed(table.headings)}. "
            f"If they are among these, add {' '.join(f'--column {OF_SCHEDULE}{name}=NUMBER' for name in lacking)}"
        )
    columns["start"] = columns.get("start") or columns["time"]
    return table, columns, positions[0]


def _times(reader: NumberReader, columns: dict[str, Heading], options: LogOptions, remarks: list[str]) -> Times:
    """Each row's start and end, in turn."""
    table = reader.table
    edges = [columns["start"], columns.get("end", columns["start"])]
    if any(map(is_stamp, table.cells(edges[0]))):
        dates = table.cells(columns["date"]) if "date" in columns else [""] * len(table.rows)
        cells = [
            f"{date.removesuffix(' 00:00:00')} {cell}" if date and cell[:5].count(":") else cell
            for date, row in zip(dates, table.rows, strict=True)
            for cell in (row[edges[0].index], row[edges[1].index])
        ]
        times = read_stamps(cells, lambda at: table.place(at // 2, edges[at % 2]), options.date_order)
    else:
        start, end = (counted_times(reader, edge, options.units) for edge in edges)
        times = replace(start, readings={"": np.column_stack([start.seconds, end.seconds]).ravel()})
    if "end" in columns:
        return times
    lengths_s = _lengths_s(reader, columns.get("duration"), times.seconds[::2], options, remarks)
    added = np.column_stack([0 * lengths_s, lengths_s]).ravel()
    return replace(times, readings={order: seconds + added for order, seconds in times.readings.items()})


def _lengths_s(
    reader: NumberReader, duration: Heading | None, starts_s: Array, options: LogOptions, remarks: list[str]
) -> Array:
    if duration is not None:
        found, (name, unit) = reader.read(duration), name_and_unit(duration)
        unit = unit or options.units.get(name, "")
        if found.flags or found.units or not converts(unit, "s"):
            raise InputError(f"{reader.table.where}: give each row a plain number under a heading like 'duration (s)'")
        return to_si(found.values, unit, "s")
    if len(starts_s) < 2:
        raise InputError(f"{reader.table.where}: a schedule of one row needs a column headed end")
    remarks.append(
        "There is no column of ends, so each stay lasts until the next starts, and the last as long as most."
    )
    order, lengths_s = np.argsort(starts_s, kind="stable"), np.zeros(len(starts_s))
    gaps_s = np.diff(starts_s[order])
    lengths_s[order] = np.append(gaps_s, np.median(gaps_s))
    return lengths_s


def _refuse_overlaps(table: DataTable, spans: Array, order: np.ndarray) -> None:
    if (backward := np.flatnonzero(spans[:, 1] < spans[:, 0])).size:
        raise InputError(
            f"{table.where}, {table.named([table.lines[int(backward[0])]])}: the stay ends before it starts"
        )
    if (early := np.flatnonzero(spans[order[1:], 0] < spans[order[:-1], 1] - 1e-3)).size:
        lines = table.named(table.lines[row] for row in order[early[0] : early[0] + 2].tolist())
        raise InputError(f"{table.where}, {lines}: these stays overlap")


def _placed(
    times: Times, log: Log, time_s: Array, offset_s: float, table: DataTable, start: Heading, remarks: list[str]
) -> tuple[Array, LogClock]:
    """The spans in the log's seconds, by the one reading of both files' dates under which they hold any readings."""
    clock = log.clock
    if times.kind == DATED and clock.kind == ELAPSED:
        raise InputError(f"{table.where}: {log.where} has no time of day; write the schedule as 'start (s)', 'end (s)'")
    if times.zone_s is not None and clock.zone_s is not None:
        offset_s += times.zone_s - clock.zone_s
    elif clock.zone_s == 0 and times.kind != ELAPSED and not offset_s:
        remarks.append("The log's times are in UTC. If the schedule's are local, add --clock-offset, like 2h.")
    for from_first in (False, True) if times.kind == TIME_OF_DAY else (False,):
        fits = []
        for order, origin_s in clock.origins_s.items():
            for seconds in times.readings.values():
                zero_s = (
                    offset_s if from_first else _zero_s(times.kind, seconds, clock.kind, origin_s, offset_s, time_s)
                )
                spans = (seconds - zero_s).reshape(-1, 2).round(6)
                if (np.searchsorted(time_s, spans[:, 1], "right") > np.searchsorted(time_s, spans[:, 0])).any():
                    fits.append((order, spans))
        if fits:
            if any(np.abs(spans - fits[0][1]).max() > 1 for _, spans in fits):
                orders = list(clock.origins_s if len(clock.origins_s) > 1 else times.readings)
                raise InputError(f"{table.place(0, start)}: {ambiguous(table.rows[0][start.index], orders)}")
            remarks += ["Its times are taken to count from the log's first reading."] * from_first
            origins_s = {order: clock.origins_s[order] for order, _ in fits}
            return fits[0][1], replace(clock, origins_s=origins_s)
    origin_s = next(iter(clock.origins_s.values()))
    logged = " to ".join(written(origin_s + at, clock.kind) for at in (0.0, log.duration_s))
    planned = " to ".join(written(float(at), times.kind) for at in (times.seconds.min(), times.seconds.max()))
    raise InputError(
        f"{table.where}: no stay holds a reading: the schedule runs from {planned}, and the log from {logged}. "
        "If the logger's clock was wrong, add --clock-offset; if day and month are swapped, --date-order"
    )


def _zero_s(kind: str, seconds: Array, log_kind: str, origin_s: float, offset_s: float, time_s: Array) -> float:
    """What the schedule's clock showed at the log's first reading."""
    if kind == ELAPSED:
        own_zero = log_kind == ELAPSED or (log_kind == TIME_OF_DAY and origin_s < 60)
        return offset_s + (origin_s if own_zero else 0.0)
    zero_s = origin_s + offset_s
    if log_kind == ELAPSED or kind == log_kind == DATED:
        return zero_s
    # One of the two has no date, so they are taken to be of the same day.
    middle_s = zero_s + float(time_s.max(initial=0.0)) / 2
    return zero_s - DAY_S * round((middle_s - float(seconds.mean())) / DAY_S)
