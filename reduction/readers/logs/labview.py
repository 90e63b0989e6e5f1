"""LabVIEW measurement files (.lvm)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.grid import Grid
from ..cells.values import is_number, is_stamp, number, shown
from ..layout.data_table import DataTable
from ..layout.headings import Heading, name_and_unit
from ..layout.numbers import NumberReader
from ..options import LogOptions
from .delimited import read_rows, without_torn_end
from .log import Log, LogChannel, LogClock
from .times import DATED, ELAPSED, LABVIEW_EPOCH_S, counted_on, read_stamps

_FIRST_LINE = "LabVIEW Measurement"
_END = "***End_of_Header***"
_STAMPS_FROM_S = 1e9
"""An X above this is LabVIEW's own time stamp: seconds since 1904, in UTC."""


@dataclass
class _Segment:
    """`settings` holds each header row by its key, with a cell for each column. `first` indexes the rows of values."""

    settings: dict[str, Sequence[str]] = field(default_factory=dict)
    first: int = 0

    def setting(self, name: str, column: int) -> str:
        """With a time column before every channel, writers differ in which of the two gets the value."""
        cells = self.settings.get(name, ())
        return next((cells[at] for at in (column, column - 1) if 0 < at < len(cells) and cells[at]), "")


def is_labview(grid: Grid) -> bool:
    """Whether the file starts as LabVIEW starts its measurement files."""
    return any(row[0] == _FIRST_LINE for row in grid.rows[:5])


def read_labview(grid: Grid, options: LogOptions) -> Log:
    """The channels of all segments, each on its own times."""
    file, segments, table = _parse(grid)
    declared = file.setting("Decimal_Separator", 1)
    commas = declared == "," or (declared != "." and any("," in cell for row in table.rows[:500] for cell in row))
    reader = NumberReader(table, table.headings, options.decimal or ("comma" if commas else "point"), options.missing)
    starts = [_start_s(segment, grid.where) for segment in segments]
    offsets = [0.0 if start is None or starts[0] is None else start - starts[0] for start in starts]
    channels, x_column, restarts = [], table.headings[0], list[int]()
    for heading in table.headings:
        if heading.text == "X_Value":
            x_column = heading
        elif heading.text:
            rows, time_s = _times(reader, x_column, heading, segments, offsets, options)
            time_s, back = counted_on(time_s)
            restarts += [table.lines[row] for row in rows[back].tolist()]
            labels = segments[0].settings.get("Y_Unit_Label", ())
            label = labels[heading.index] if heading.index < len(labels) else ""
            label = label or (segments[0].setting("Y_Unit_Label", heading.index) if x_column.index else "")
            name, unit = name_and_unit(heading)
            name = heading.text if label else name
            read = partial(read_rows, reader, heading, rows)
            channels.append(LogChannel(name, label or unit, time_s, read, aliases=(heading.text,)))
    first_s = min((float(channel.time_s[0]) for channel in channels if len(channel.time_s)), default=0.0)
    channels = [replace(channel, time_s=(channel.time_s - first_s).round(6)) for channel in channels]
    start_s = starts[0] if starts[0] is not None else _start_s(file, grid.where)
    set_back, remarks = table.named(restarts) if restarts else "", table.remarks
    if start_s is not None:
        clock = LogClock(DATED, {"": start_s + (first_s if abs(first_s) < _STAMPS_FROM_S else 0.0)}, set_back=set_back)
    elif first_s > _STAMPS_FROM_S:
        clock = LogClock(DATED, {"": first_s + LABVIEW_EPOCH_S}, 0.0, set_back=set_back)
    else:
        clock = LogClock(ELAPSED, {"": first_s}, set_back=set_back)
    if restarts:
        remarks += (
            f"X starts again on {set_back}, so the file does not tell how long the pauses between its writes were. "
            "The readings are taken to follow each other without any. For a schedule, give --interval.",
        )
    return Log(grid.where, "LabVIEW LVM", channels, clock, remarks, table.simulated)


def _parse(grid: Grid) -> tuple[_Segment, list[_Segment], DataTable]:
    file = segment = _Segment()
    segments, names, rows, lines, notes = [], None, [], [], []
    for line, row in _ordinary_rows(grid):
        if row[0] == "X_Value":
            if names is not None and list(filter(None, row)) != list(filter(None, names)):
                raise InputError(f"{grid.where}, line {line}: the channels change here; split the file at this line")
            names = row
        elif row[0] == _END:
            segment = _Segment() if segment is file else segment
        elif (
            row[0] and not is_number(row[0]) and (names is None or row[0].replace("_", "").isalpha() or row[0] == "X0")
        ):
            if segments and segment is segments[-1]:
                segment = _Segment(dict(segment.settings))
            segment.settings[row[0]] = row
            notes.append(" ".join(row))
        elif names is not None:
            if not segments or segment is not segments[-1]:
                segment.first = len(rows)
                segments.append(segment)
                if segment.settings.get("Y_Unit_Label") != segments[0].settings.get("Y_Unit_Label"):
                    raise InputError(f"{grid.where}, line {line}: the units change here; split the file at this line")
            if "Comment" not in names and any(row[len(names) :]):
                raise InputError(f"{grid.where}, line {line}: {len(row)} cells stand under {len(names)} headings")
            rows.append([*row[: len(names)], *[""] * (len(names) - len(row))])
            lines.append(line)
    if names is None or not rows:
        raise InputError(f"{grid.where}: this LabVIEW file has no readings under a line that starts with X_Value")
    headings = [Heading(index, name) for index, name in enumerate(names)]
    while len(headings) > 1 and headings[-1].text in ("", "Comment"):
        headings.pop()
    table = DataTable(grid, tuple(headings), [row[: len(headings)] for row in rows], lines, tuple(notes))
    return file, segments, without_torn_end(table)


def _ordinary_rows(grid: Grid) -> Iterator[tuple[int, Sequence[str]]]:
    special = False
    for line, row in zip(grid.lines, grid.rows, strict=True):
        special |= row[0] == "***Start_Special***"
        if not special:
            yield line, row
        special &= row[0] != "***End_Special***"


def _start_s(segment: _Segment, where: str) -> float | None:
    text = f"{segment.setting('Date', 1)} {segment.setting('Time', 1)}"
    if not is_stamp(text) or text.startswith("190"):  # LabVIEW's zero is in 1904, or late 1903 west of Greenwich
        return None
    return float(read_stamps([text], lambda _: f"{where}, Date", "ymd").seconds[0])


def _times(
    reader: NumberReader,
    x_column: Heading,
    heading: Heading,
    segments: Sequence[_Segment],
    offsets_s: Sequence[float],
    options: LogOptions,
) -> tuple[np.ndarray, Array]:
    """The rows that have a time for this channel, and those times. Written times count for more than Delta_X."""
    if not any(row[heading.index] for row in reader.table.rows):
        return np.empty(0, dtype=int), np.empty(0)
    table, found = reader.table, reader.read(x_column, fillers=False)
    has_times = len(found.flags) < len(table.rows)
    if options.interval_s is not None:
        return np.arange(len(table.rows)), np.arange(len(table.rows), dtype=np.float64) * options.interval_s
    time_s, last_s = found.values.copy(), -np.inf
    ends = [*(segment.first for segment in segments[1:]), len(table.rows)]
    for segment, end, offset_s in zip(segments, ends, offsets_s, strict=True):
        part = time_s[segment.first : end]
        x0, step = (_number(segment.setting(name, heading.index)) for name in ("X0", "Delta_X"))
        if not has_times and not 0 < step < 1e9:
            raise InputError(f"{table.where}: {shown(heading.text)} has no times and no Delta_X; give --interval")
        if not has_times:
            part[:] = x0 + step * np.arange(len(part))
        if (known := part[np.isfinite(part)]).size:
            shift = 0.0 if known[0] > last_s else offset_s
            shift = shift if known[0] + shift > last_s else last_s + step - known[0]
            part += shift
            last_s = known[-1] + shift
    rows = np.flatnonzero(np.isfinite(time_s))
    return rows, time_s[rows]


def _number(cell: str) -> float:
    found = number(cell.replace(",", "."), ".")
    return found[0] if found and abs(found[0]) < 1e11 else 0.0
