"""Any table of channels against time, which covers BenchLink, PicoLog, Yokogawa, HOBO and most other loggers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....physics.errors import InputError
from ....physics.units import is_unit
from ..cells.grid import Grid
from ..cells.values import is_number, is_stamp, reason, shown
from ..layout.data_table import DataTable
from ..layout.finding import find_table
from ..layout.headings import Heading, key, name_and_unit, splits
from ..layout.numbers import NumberReader, Numbers
from ..options import LogOptions
from .clock import RowTimes, names_a_time, read_times, time_columns, time_names, timeline
from .log import Log, LogChannel

_NO_CHANNELS = {
    "a counter": re.compile(
        r"(scan|sweep|record|sample|row|line|point)(s|no|nr|num|number)?|index|no|nr|number|n|番号"
    ),
    "an alarm": re.compile(r".*(alarm|アラーム).*"),
    "a setting": re.compile(r"(range|disp(lay)?)?digits|range|sense|nplc|aperture|status|mode|message|signature"),
}
"""By the `key` of a heading that has no unit."""
_NUMBERED = re.compile(r"(?i)(?:ch(?:an(?:nel)?)?[ _.]*)?@?(\d{1,4})(?: *<(.*)>| +(\D.*))?")
_STATISTIC = re.compile(r"(.+) (Last|Ave\.|Min\.|Max\.)")
_SWEEPS_IN_A_FILE = 65535
_KEYSIGHT_USB, _KEITHLEY = "Keysight 34972A/DAQ970A USB", "Keithley buffer"
_FORMAT_BY_COUNTER = {"scan": "BenchLink", "sweep": _KEYSIGHT_USB, "record": "Fluke-style scan file"}
_FORMAT_BY_MARK = {
    "TOA5": "Campbell TOA5",
    "Style Standard": _KEITHLEY,
    "GRAPHTEC": "Graphtec",
    "測定値": "Graphtec",
    "YREC": "Yokogawa",
    "LGR S/N": "HOBO",
    "Scan Sweep Time": "BenchVue",
}


def open_log_table(grids: Mapping[str, Grid], where: str, options: LogOptions) -> DataTable:
    """The table of an export, before its columns are given any meaning."""
    return find_table(grids, where, lambda headings: any(map(names_a_time, headings)), options.heading_line)


def read_delimited(grids: Mapping[str, Grid], where: str, options: LogOptions) -> Log:
    """The channels of a text file or workbook, in the order of their times."""
    table = without_torn_end(open_log_table(grids, where, options))
    format_name, clock_headings = _format(table), time_columns(table, options)
    if clock_headings:
        table = table.without_footer(clock_headings[0])
        untimed = [row for row, cell in enumerate(table.cells(clock_headings[0])) if not cell]
        table = table.without(untimed, "for want of a time")
    why_not = {heading: _why_no_channel(table, heading) for heading in table.headings if heading not in clock_headings}
    headings = [heading for heading, why in why_not.items() if not why]
    reader = NumberReader(table, [*headings, *clock_headings], options.decimal, options.missing)
    first = " ".join(table.rows[0][heading.index] for heading in clock_headings[:2])
    line = timeline(table, read_times(reader, clock_headings, options, _usual_order(format_name, first)), first)
    channels = _scanned_channels(reader, line, headings)
    others = [
        replace(_channel(reader, heading, line), left_out_as=why)
        for heading, why in why_not.items()
        if why and (heading.text or table.sample(heading))
    ]
    remarks = [*table.remarks, *line.remarks]
    for heading in why_not if clock_headings else ():
        if heading.text == clock_headings[0].text != "" and table.cells(heading) != table.cells(clock_headings[0]):
            remarks.append(f"Column {heading.index + 1} has other times, but all channels get the first; see --time.")
    if table.short_lines:
        remarks.append(f"Too few cells on {table.named(table.short_lines)}; the last channels are taken as empty.")
    if format_name == _KEYSIGHT_USB and len(table.rows) == _SWEEPS_IN_A_FILE:
        remarks.append("The logger starts a new file after this many sweeps: if there are more, name them all.")
    channels, names = _with_plain_names(channels), time_names(clock_headings, options.time)
    return Log(table.where, format_name, channels, line.clock, tuple(remarks), table.simulated, names, others)


def without_torn_end(table: DataTable) -> DataTable:
    """A copy taken while the logger wrote ends in mid-line, where 1.49E-03 may have become 1.4."""
    if not table.grid.ends_mid_line or table.lines[-1] != table.grid.lines[-1] or len(table.rows) < 4:
        return table
    *before, last = (row[-1] for row in table.rows[-12:])
    shapes = {re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("-", "+") for cell in before}
    cut = len(shapes) == 1 and len(re.sub(r"^[-+]?\d*", "", last)) < len(shapes.pop()) and not reason(last)
    torn = cut or (table.lines[-1] in table.short_lines and len(table.short_lines) == 1)
    return replace(table.without([len(table.rows) - 1], "as cut short"), short_lines=()) if torn else table


def read_rows(reader: NumberReader, heading: Heading, rows: np.ndarray, lenient: bool) -> Numbers:
    """Some rows of a column, in their order."""
    table = reader.table
    if len(rows) != len(table.rows) or (np.diff(rows) < 0).any():
        table = table.only(rows.tolist())
    found = reader.on(table).read(heading, lenient=lenient)
    everywhere = len(found.units) + len(found.flags) >= len(rows)
    usual = next(iter(found.units.values()), "") if everywhere else name_and_unit(heading)[1]
    for row, unit in () if lenient else found.units.items():
        if unit != usual:
            cell = table.rows[row][heading.index]
            raise InputError(f"{table.place(row, heading)}: {shown(cell)} is not a number in the channel's unit")
    return found


def _format(table: DataTable) -> str:
    """The format's name is for the user. Only the order of dates depends on it."""
    first, second = (key(heading.text) for heading in (*table.headings, Heading(0, ""))[:2])
    if second == "time" and first in _FORMAT_BY_COUNTER:
        return _FORMAT_BY_COUNTER[first]
    if not first and any(_STATISTIC.fullmatch(name_and_unit(heading)[0]) for heading in table.headings):
        return "PicoLog"
    preamble = " ".join([*table.notes[:40], *(heading.text for heading in table.headings[:4])])
    return next((name for mark, name in _FORMAT_BY_MARK.items() if mark in preamble), "delimited time series")


def _usual_order(format_name: str, first_time: str) -> str | None:
    """Of a file as the instrument wrote it. One that a spreadsheet saved again has lost its milliseconds."""
    untouched = format_name == _KEYSIGHT_USB and re.search(r":\d\d[.:]\d{3}$", first_time)
    return "mdy" if untouched or format_name == _KEITHLEY else None


def _why_no_channel(table: DataTable, heading: Heading) -> str:
    """What a column is, if it is no channel. One with a unit or with any number is a channel, however much it lacks."""
    if name_and_unit(heading)[1]:
        return ""
    if heading.text == "#":
        return "a counter"
    for why, pattern in _NO_CHANNELS.items():
        if pattern.fullmatch(key(heading.text)):
            return why
    sample = table.sample(heading)
    if any(map(is_number, sample)) or any(map(is_number, set(table.cells(heading)))):
        return ""
    faults = sample and all(reason(cell) for cell in sample) and "None" not in sample
    return "" if faults else "empty" if not sample else "dates or times" if is_stamp(sample[0]) else "text"


def _channel(reader: NumberReader, heading: Heading, line: RowTimes) -> LogChannel:
    table, (name, unit) = reader.table, name_and_unit(heading)
    unit = unit or ("" if is_unit(heading.unit_below) else heading.unit_below)  # so that it is told of
    beside = table.headings[heading.index + 1 : heading.index + 2]
    if beside and key(beside[0].text) in ("unit", "units"):
        unit = _one_unit(table, beside[0], line.rows)
    aliases = (heading.text, next(splits(heading.text))[0], f"column {heading.index + 1}", name)
    numbered = _NUMBERED.fullmatch(name[:200])
    number, label = (str(int(numbered[1])), numbered[2] or numbered[3]) if numbered else ("", "")
    if not any(other.text for other in table.headings):
        number = str(heading.index + 1)
    name = label or name or f"column {heading.index + 1}"
    read = partial(read_rows, reader, heading, line.rows)
    return LogChannel(name, unit, line.time_s, read, number, aliases)


def _one_unit(table: DataTable, heading: Heading, rows: np.ndarray) -> str:
    cells = table.cells(heading)
    units = {cells[row]: row for row in rows[::-1].tolist() if cells[row]}
    if len(units) > 1:
        raise InputError(f"{table.place(max(units.values()), heading)}: the unit changes within one channel")
    return next(iter(units), "")


def _scanned_channels(reader: NumberReader, line: RowTimes, headings: Sequence[Heading]) -> list[LogChannel]:
    """A channel for each column; or for each name in a column that says whose reading the row holds."""
    table = reader.table
    by_name = {key(name_and_unit(heading)[0]): heading for heading in reversed(table.headings)}
    label, value = by_name.get("channel") or by_name.get("ch"), by_name.get("reading") or by_name.get("value")
    if label is None or value is None or all(reason(cell) for cell in table.sample(label)):
        return _numbered_once([_channel(reader, heading, line) for heading in headings])
    labels, places, channels = table.cells(label), {}, []
    for index, row in enumerate(line.rows.tolist()):
        places.setdefault(labels[row], []).append(index)
    for name, indices in places.items():
        channel = _channel(reader, value, replace(line, rows=line.rows[indices], time_s=line.time_s[indices]))
        numbered = _NUMBERED.fullmatch(name[:200])
        number = str(int(numbered[1])) if numbered else ""
        channels.append(replace(channel, name=name or channel.name, number=number, aliases=()))
    return channels + [_channel(reader, heading, line) for heading in headings if heading not in (label, value)]


def _numbered_once(channels: list[LogChannel]) -> list[LogChannel]:
    """A number that several columns share, as a channel's minimum and maximum do, stays a part of their names."""
    numbers = [channel.number for channel in channels if channel.number]
    if len(set(numbers)) == len(numbers):
        return channels
    return [replace(channel, name=channel.aliases[-1] or channel.name, number="") for channel in channels]


def _with_plain_names(channels: Sequence[LogChannel]) -> list[LogChannel]:
    """PicoLog's "Gas Ave." also answers to "Gas"; so does "Gas Last" where there is no average."""
    names, named = {channel.name for channel in channels}, []
    for channel in channels:
        match = _STATISTIC.fullmatch(channel.aliases[-1]) if channel.aliases else None
        plain = match and (match[2] == "Ave." or (match[2] == "Last" and f"{match[1]} Ave." not in names))
        named.append(replace(channel, aliases=(*channel.aliases, match[1])) if match and plain else channel)
    return named
