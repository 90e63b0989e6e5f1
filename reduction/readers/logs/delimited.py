"""Any delimited time series, which covers BenchLink, the Keysight USB files, PicoLog and most other loggers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.grid import Grid
from ..cells.values import is_number, is_stamp, reason, shown
from ..layout.data_table import DataTable, any_heading, first_headings, only_table
from ..layout.headings import Heading, converts, key, name_and_unit
from ..layout.numbers import NumberReader, Numbers
from .log import Log, LogChannel, LogClock, LogOptions
from .times import ELAPSED, Times, read_counts, read_stamps

_TIME = re.compile(
    r"(?i)(?<![a-z])(date|time(stamp)?|datetime|elapsed|seconds|zeit|uhrzeit|datum|temps|время|дата)(?![a-z])|時[間刻]|日付"
)
_COUNTER = re.compile(
    r"(scan|sweep|record|sample|row|line|point)(s|no|nr|num|number)?|index|no|nr|number|n|番号|signature"
)
_ALARM = re.compile(r"(?i)alarm|アラーム")
_FRACTIONS_S = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "fractionalseconds": 1.0}
_NUMBERED = re.compile(r"(?i)(?:ch(?:an(?:nel)?)?[ _.]*)?@?(\d{1,4})(?: *<(.*)>| +(\D.*))?")
_STATISTIC = re.compile(r"(.+) (Last|Ave\.|Min\.|Max\.)")
_SWEEPS_IN_A_FILE = 65535
KEYSIGHT_USB, KEITHLEY = "Keysight 34972A/DAQ970A USB", "Keithley buffer"


@dataclass(frozen=True)
class LogTimes:
    """A table's rows in the order of time: `rows` indexes them, and `time_s` starts at zero."""

    rows: np.ndarray
    time_s: Array
    clock: LogClock
    remarks: tuple[str, ...] = ()


def is_time_heading(row: Sequence[str]) -> bool:
    named = any(_TIME.search(cell) or re.fullmatch(r"(?i)t\W+(s|sec|ms|min|h)\W*", cell) for cell in row)
    return named and any_heading(row) and not row[0].endswith(":")


def read_delimited(grids: Mapping[str, Grid], where: str, options: LogOptions) -> Log:
    table = only_table(grids, is_time_heading, where, settings_above=True)
    table = table or only_table(grids, any_heading, where, settings_above=True)
    if table is None:
        if first_headings(grids) and all(len(grid.rows) < 3 for grid in grids.values()):
            raise InputError(f"{where}: there are headings, but no readings under them")
        raise InputError(f"{where}: no readings under a row of channel names were found; is this a logger export?")
    table, name = without_torn_end(table), _format(table)
    sample = {heading: _sample(table, heading) for heading in table.headings}
    clock_headings = _clock_headings(table, sample, options)
    if clock_headings:
        table = table.without_footer(clock_headings[0])
        untimed = [row for row, cell in enumerate(table.cells(clock_headings[0])) if not cell]
        table = table.without(untimed, "for want of a time")
    headings = [h for h in table.headings if h not in clock_headings and _is_channel(h, sample[h])]
    reader = NumberReader(table, [*headings, *clock_headings], options.decimal)
    times = _times(reader, clock_headings, name, options)
    line = timeline(table, times, " ".join(table.rows[0][heading.index] for heading in clock_headings[:2]))
    channels = _scanned_channels(reader, line) or [_channel(reader, heading, line) for heading in headings]
    remarks = [*table.remarks, *line.remarks]
    if table.short_lines:
        remarks.append(f"Too few cells on {table.named(table.short_lines)}; the last channels are taken as empty.")
    if name == KEYSIGHT_USB and len(table.rows) == _SWEEPS_IN_A_FILE:
        remarks.append("The logger starts a new file after this many sweeps: if there are more, name them all.")
    time_names = tuple(text for h in clock_headings for text in (h.text, name_and_unit(h)[0], "time"))
    return Log(table.where, name, _with_plain_names(channels), line.clock, tuple(remarks), table.simulated, time_names)


def without_torn_end(table: DataTable) -> DataTable:
    """A copy taken while the logger wrote ends in mid-line, where 1.49E-03 may have become 1.4."""
    if not table.grid.ends_mid_line or table.lines[-1] != table.grid.lines[-1] or len(table.rows) < 4:
        return table
    *before, last = (row[-1] for row in table.rows[-12:])
    shapes = {re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("-", "+") for cell in before}
    cut = len(shapes) == 1 and len(re.sub(r"^[-+]?\d*", "", last)) < len(shapes.pop()) and not reason(last)
    torn = cut or (table.lines[-1] in table.short_lines and len(table.short_lines) == 1)
    return replace(table.without([len(table.rows) - 1], "as cut short"), short_lines=()) if torn else table


def _format(table: DataTable) -> str:
    first, second = (key(heading.text) for heading in (*table.headings, Heading(0, ""))[:2])
    preamble = " ".join(table.notes[:40])
    if second == "time" and first in ("scan", "sweep", "record"):
        return {"scan": "BenchLink", "sweep": KEYSIGHT_USB, "record": "Fluke-style scan file"}[first]
    if not first and any(_STATISTIC.fullmatch(name_and_unit(heading)[0]) for heading in table.headings):
        return "PicoLog"
    marks = {"TOA5": "Campbell TOA5", "Style Standard": KEITHLEY, "GRAPHTEC": "Graphtec", "測定値": "Graphtec"}
    return next((name for mark, name in marks.items() if mark in preamble), "delimited time series")


def _sample(table: DataTable, heading: Heading) -> list[str]:
    return [cell for row in table.rows[:: len(table.rows) // 30 + 1] if (cell := row[heading.index])]


def _is_channel(heading: Heading, sample: Sequence[str]) -> bool:
    if _COUNTER.fullmatch(key(heading.text)) or _ALARM.search(heading.text) or not (heading.text or sample):
        return False
    return 2 * sum(is_number(cell) or bool(reason(cell)) for cell in sample) >= len(sample)


def _clock_headings(table: DataTable, sample: Mapping[Heading, Sequence[str]], options: LogOptions) -> list[Heading]:
    """The columns that together give the time: a date, a time of day, and a fraction of a second."""
    stamped = [h for h, cells in sample.items() if 2 * sum(map(is_stamp, cells)) > len(cells)]
    dates = [h for h in stamped if not any(":" in cell for cell in sample[h])]
    clocks = [h for h in stamped if h not in dates]
    counts = [h for h in table.headings if h not in stamped and sample[h] and _counts_time(h, sample[h])]
    if options.time is not None:
        chosen = [h for h in table.headings if key(options.time) in (key(h.text), key(name_and_unit(h)[0]))][:1]
        if not chosen:
            raise InputError(f"{table.where}: --time {shown(options.time)} is no column")
        clocks, counts = [h for h in chosen if h in clocks], chosen
    if options.interval_s is not None:
        return []
    if not clocks:
        if not counts:
            raise InputError(
                f"{table.where}: no column of times was found; name it with --time, or give --interval, like 2s. "
                "A table of q against S needs no import: give it to flameprobe reduce"
            )
        return counts[:1]
    dated = [h for h in clocks if re.match(r"[^:]*[-/. ]", sample[h][0])]
    whole = dated[:1] or [*dates[:1], clocks[0]]
    return [*whole, *[h for h in table.headings if h not in stamped and key(h.text) in _FRACTIONS_S][:1]]


def _counts_time(heading: Heading, sample: Sequence[str]) -> bool:
    name, unit = name_and_unit(heading)
    if not name and heading.index == 0:
        return len(sample[0]) >= 10  # PicoLog's Unix seconds, and not a row number
    named = _TIME.search(name) or (key(name) in ("t", "x", "xvalue") and converts(unit, "s"))
    return bool(named) and is_number(sample[0])


def _times(reader: NumberReader, headings: Sequence[Heading], format_name: str, options: LogOptions) -> Times:
    table = reader.table
    if not headings:
        return Times(ELAPSED, {"": np.arange(len(table.rows), dtype=np.float64) * (options.interval_s or 0.0)})
    if not any(map(is_stamp, _sample(table, headings[0]))):
        return counted_times(reader, headings[0], options.units)
    whole = [heading for heading in headings if any(map(is_stamp, _sample(table, heading)))][:2]
    cells = table.cells(whole[-1])
    if len(whole) == 2:
        cells = [
            f"{date.removesuffix(' 00:00:00')} {clock}"
            for date, clock in zip(table.cells(whole[0]), cells, strict=True)
        ]
    as_written = format_name == KEITHLEY or (format_name == KEYSIGHT_USB and re.search(r":\d\d[.:]\d{3}$", cells[0]))
    times = read_stamps(
        cells, partial(table.place, heading=whole[-1]), options.date_order, "mdy" if as_written else None
    )
    if headings[-1] in whole or key(headings[-1].text) not in _FRACTIONS_S:
        return times
    fraction_s = np.nan_to_num(reader.read(headings[-1]).values * _FRACTIONS_S[key(headings[-1].text)])
    if not (np.abs(fraction_s) <= 1).all():
        return times
    return replace(times, readings={order: seconds + fraction_s for order, seconds in times.readings.items()})


def counted_times(reader: NumberReader, heading: Heading, units: Mapping[str, str]) -> Times:
    """A column of times that are plain numbers."""
    found, (name, unit) = reader.read(heading, fillers=False), name_and_unit(heading)
    if found.flags:
        row = min(found.flags)
        raise InputError(
            f"{reader.table.place(row, heading)}: {shown(reader.table.rows[row][heading.index])} is not a time"
        )
    typed = set(found.units.values())
    if len(typed) > 1:
        raise InputError(f"{reader.table.place(max(found.units), heading)}: the times must all have one unit")
    stated = (given for wanted, given in units.items() if key(wanted) in (key(name), key(heading.text), "time"))
    spelt = re.search(r"(?i)\b(seconds|minutes|hours)\b", name)
    unit = next(stated, None) or (typed.pop() if typed else unit) or (spelt[1] if spelt else "")
    return read_counts(found.values, unit, f"{reader.table.where}, column {shown(heading.text)}", name or "time")


def timeline(table: DataTable, times: Times, first: str) -> LogTimes:
    seconds, rows, remarks, set_back = times.seconds, np.arange(len(table.rows)), [], ""
    steps = np.diff(seconds)
    if (steps < 0).sum() > max(2, 0.1 * np.count_nonzero(steps)):
        rows = rows[::-1] if (steps <= 0).all() else np.argsort(seconds, kind="stable")
        remarks.append("The rows are not in the order of their times, and have been sorted.")
    steps = np.diff(seconds[rows])
    time_s = seconds[rows] - seconds[rows[0]]
    if (back := np.flatnonzero(steps < 0)).size:
        set_back = table.named(table.lines[row] for row in (back + 1).tolist())
        remarks.append(f"The clock goes back on {set_back}; the readings are kept in the order of the file.")
        usual_s = float(np.median(np.abs(steps)))
        time_s = time_s + np.append(0, np.cumsum(np.where(steps < 0, usual_s - steps, 0.0)))
    origins_s = {order: float(reading[rows[0]]) for order, reading in times.readings.items()}
    return LogTimes(
        rows, time_s.round(6), LogClock(times.kind, origins_s, times.zone_s, first, set_back), tuple(remarks)
    )


def read_rows(reader: NumberReader, heading: Heading, rows: np.ndarray, lenient: bool) -> Numbers:
    """Some rows of a column, in their order."""
    table = reader.table
    if len(rows) != len(table.rows) or (np.diff(rows) < 0).any():
        chosen = rows.tolist()
        table = replace(table, rows=[table.rows[row] for row in chosen], lines=[table.lines[row] for row in chosen])
    found = reader.on(table).read(heading, lenient=lenient)
    everywhere = len(found.units) + len(found.flags) >= len(rows)
    usual = next(iter(found.units.values()), "") if everywhere else name_and_unit(heading)[1]
    for row, unit in () if lenient else found.units.items():
        if unit != usual:
            cell = table.rows[row][heading.index]
            raise InputError(f"{table.place(row, heading)}: {shown(cell)} is not a number in the channel's unit")
    return found


def _channel(reader: NumberReader, heading: Heading, line: LogTimes) -> LogChannel:
    table, (name, unit) = reader.table, name_and_unit(heading)
    beside = table.headings[heading.index + 1 : heading.index + 2]
    if beside and key(beside[0].text) in ("unit", "units"):
        unit = _one_unit(table, beside[0], line.rows)
    numbered = _NUMBERED.fullmatch(name)
    number, label = (str(int(numbered[1])), numbered[2] or numbered[3]) if numbered else ("", "")
    name = label or name or f"column {heading.index + 1}"
    aliases = (heading.text, name_and_unit(heading)[0])
    return LogChannel(name, unit, line.time_s, partial(read_rows, reader, heading, line.rows), number, aliases)


def _one_unit(table: DataTable, heading: Heading, rows: np.ndarray) -> str:
    cells = table.cells(heading)
    units = {cells[row]: row for row in rows[::-1].tolist() if cells[row]}
    if len(units) > 1:
        raise InputError(f"{table.place(max(units.values()), heading)}: the unit changes within one channel")
    return next(iter(units), "")


def _scanned_channels(reader: NumberReader, line: LogTimes) -> list[LogChannel]:
    """Where each row holds one reading, and a column says of which channel."""
    table = reader.table
    by_name = {key(name_and_unit(heading)[0]): heading for heading in reversed(table.headings)}
    label, value = by_name.get("channel") or by_name.get("ch"), by_name.get("reading") or by_name.get("value")
    if label is None or value is None:
        return []
    labels, places, channels = table.cells(label), {}, []
    for index, row in enumerate(line.rows.tolist()):
        places.setdefault(labels[row], []).append(index)
    for name, indices in places.items():
        part = replace(line, rows=line.rows[indices], time_s=line.time_s[indices])
        numbered = _NUMBERED.fullmatch(name)
        channel = _channel(reader, value, part)
        number = str(int(numbered[1])) if numbered else ""
        channels.append(replace(channel, name=name or channel.name, number=number, aliases=()))
    return channels


def _with_plain_names(channels: Sequence[LogChannel]) -> list[LogChannel]:
    """PicoLog's "Gas Ave." also answers to "Gas"; so does "Gas Last" where there is no average."""
    names, named = {channel.name for channel in channels}, []
    for channel in channels:
        match = _STATISTIC.fullmatch(channel.aliases[-1]) if channel.aliases else None
        plain = match and (match[2] == "Ave." or (match[2] == "Last" and f"{match[1]} Ave." not in names))
        named.append(replace(channel, aliases=(*channel.aliases, match[1])) if match and plain else channel)
    return named
