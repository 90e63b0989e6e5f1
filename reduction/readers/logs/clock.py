"""When each row of a logger's table was read: which columns tell the time, and the rows in the order of time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import is_number, is_stamp, shown, stamp
from ..layout.data_table import DataTable, listed
from ..layout.headings import TIME_WORDS, Heading, converts, key, name_and_unit
from ..layout.numbers import NumberReader
from ..options import LogOptions
from .log import LogClock
from .times import ELAPSED, Times, counted_on, looks_like_dates, read_counts, read_stamps, run_together

_FRACTIONS_S = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "fractionalseconds": 1.0}
_PARTS = (("year",), ("month",), ("day",), ("hour", "hh", "hr"), ("minute", "min"), ("second", "sec"))
_UNIT_WORDS = {"milli": "ms", "msec": "ms", "micro": "us", "usec": "us", "sec": "s", "minutes": "min", "hours": "h"}
_SPELT_UNIT = re.compile(r"(?i)(?<![a-z])(milli|micro|[mu]?sec|minutes|hours)(s|seconds?|onds?)?(?![a-z])")


@dataclass(frozen=True)
class RowTimes:
    """A table's rows in the order of time: `rows` indexes them, and `time_s` starts at zero."""

    rows: np.ndarray
    time_s: Array
    clock: LogClock
    remarks: tuple[str, ...] = ()


def names_a_time(heading: Heading) -> bool:
    """Whether its name says so, or its unit does and it has no name of its own, like t (s)."""
    name, unit = name_and_unit(heading)
    spelt = TIME_WORDS.search(name) or _SPELT_UNIT.fullmatch(name)
    return (
        bool(spelt)
        or (heading.index, name, unit) == (0, "t", "")
        or (key(name) in ("", "t", "x", "xvalue") and converts(unit, "s"))
    )


def has_times(table: DataTable) -> bool:
    """Whether any column holds times, by its name or its cells."""
    return any(names_a_time(heading) or _is_stamped(table, heading) for heading in table.headings)


def time_columns(table: DataTable, options: LogOptions) -> list[Heading]:
    """The columns that together give the time: a count, or a date, a time of day and a fraction of a second."""
    stamped = [heading for heading in table.headings if _is_stamped(table, heading)]
    dated = [heading for heading in stamped if _stamp_parts(table, heading, "date")]
    dates = [heading for heading in dated if _is_date_only(table, heading, len(dated) < len(stamped))]
    dates += [heading for heading in table.headings if _is_compact_date(table, heading)]
    clocks = [heading for heading in stamped if heading not in dates]
    counts = [h for h in table.headings if h not in stamped and h not in dates and _counts_time(table, h)]
    if options.time is not None:
        chosen = table.heading(options.time, "--time")
        clocks, counts = [chosen] * (chosen in stamped), [chosen]
    if options.interval_s is not None:
        return []
    if not clocks and options.time is None and (parts := _clock_in_parts(table)):
        return parts
    if not clocks and dates and counts and all(re.fullmatch(r"\d{6}", cell) for cell in table.sample(counts[0])):
        return [dates[0], counts[0]]  # 091000
    if not clocks and not (counts or dates):
        raise InputError(
            f"{table.where}: no column of times was found among {listed(table.headings)}; name it with --time, or "
            "give the time between rows, like --interval 2s. A table of q against S needs no import: give it to "
            "flameprobe reduce"
        )
    if not clocks:
        return (counts or dates)[:1]
    whole = [heading for heading in clocks if heading in dated][:1] or [*dates[:1], clocks[0]]
    return [*whole, *[h for h in table.headings if h not in stamped and key(h.text) in _FRACTIONS_S][:1]]


def read_times(
    reader: NumberReader, headings: Sequence[Heading], options: LogOptions, usual_order: str | None
) -> Times:
    """From the columns that `time_columns` gave. `usual_order` is how this format writes its dates, if it is known."""
    table = reader.table
    if not headings:
        return Times(ELAPSED, {"": np.arange(len(table.rows), dtype=np.float64) * (options.interval_s or 0.0)})
    if len(headings) == 1 and not _is_stamped(table, headings[0]):
        return counted_times(reader, headings[0], options.units, options.time)
    if list(headings) == _clock_in_parts(table):
        return read_stamps(_from_parts(table, headings), partial(table.place, heading=headings[0]), "ymd")
    whole = [heading for heading in headings if heading == headings[0] or key(heading.text) not in _FRACTIONS_S]
    cells = table.cells(whole[-1])
    if len(whole) == 2:
        pairs = zip(table.cells(whole[0]), cells, strict=True)
        cells = [f"{date.removesuffix(' 00:00:00')} {clock}" for date, clock in pairs]
    times = read_stamps(cells, partial(table.place, heading=whole[-1]), options.date_order, usual_order)
    if headings[-1] in whole:
        return times
    fraction_s = np.nan_to_num(reader.read(headings[-1]).values * _FRACTIONS_S[key(headings[-1].text)])
    if not (np.abs(fraction_s) <= 1).all():
        return times
    return replace(times, readings={order: seconds + fraction_s for order, seconds in times.readings.items()})


def counted_times(reader: NumberReader, heading: Heading, units: Mapping[str, str], called: str | None = None) -> Times:
    """A column of times that are plain numbers. `called` is the name that the user gave it by."""
    table, (name, unit) = reader.table, name_and_unit(heading)
    unit = "s" if unit == "S" else unit
    found = reader.read(heading, fillers=False)
    if found.flags:
        row = min(found.flags)
        raise InputError(f"{table.place(row, heading)}: {shown(table.rows[row][heading.index])} is not a time")
    if not converts(unit, "s") and (stamps := run_together([f"{value:.15g}" for value in found.values.tolist()])):
        return read_stamps(stamps, partial(table.place, heading=heading), None)
    typed = set(found.units.values())
    if len(typed) > 1:
        raise InputError(f"{table.place(max(found.units), heading)}: the times must all have one unit")
    names = time_names([heading], called)
    stated = (given for wanted, given in units.items() if key(wanted) in map(key, names) and converts(given, "s"))
    spelt = _SPELT_UNIT.search(name)
    unit = next(stated, None) or (typed.pop() if typed else unit) or (_UNIT_WORDS[spelt[1].lower()] if spelt else "")
    return read_counts(found.values, unit, f"{table.where}, column {heading.label}", name or "time")


def time_names(headings: Sequence[Heading], called: str | None) -> tuple[str, ...]:
    """What --unit may call the columns of times."""
    names = [text for heading in headings for text in (heading.text, name_and_unit(heading)[0], "time", called)]
    return tuple(filter(None, names))


def timeline(table: DataTable, times: Times, first: str) -> RowTimes:
    """`first` is the first time as the file has it."""
    seconds, rows, remarks, set_back = times.seconds, np.arange(len(table.rows)), [], ""
    steps = np.diff(seconds)
    if (steps < 0).sum() > max(2, 0.1 * np.count_nonzero(steps)):
        rows = rows[::-1] if (steps <= 0).all() else np.argsort(seconds, kind="stable")
        remarks.append("The rows are not in the order of their times, and have been sorted.")
    time_s, back = counted_on(seconds[rows] - seconds[rows[0]])
    if back:
        set_back = table.named(table.lines[row] for row in back)
        remarks.append(f"The clock goes back on {set_back}; the readings are kept in the order of the file.")
    origins_s = {order: float(reading[rows[0]]) for order, reading in times.readings.items()}
    clock = LogClock(times.kind, origins_s, times.zone_s, first, set_back)
    return RowTimes(rows, time_s.round(6), clock, tuple(remarks))


def _is_stamped(table: DataTable, heading: Heading) -> bool:
    sample = table.sample(heading)
    return 2 * sum(map(is_stamp, sample)) > len(sample)


def _stamp_parts(table: DataTable, heading: Heading, *names: str) -> set[str]:
    """What those parts of a column's stamps hold."""
    return {match[name] for match in map(stamp, table.sample(heading)) if match for name in names if match[name]}


def _is_date_only(table: DataTable, heading: Heading, beside_a_clock: bool) -> bool:
    """A workbook gives a date as its midnight."""
    clock = _stamp_parts(table, heading, "hour", "minute", "second")
    return not clock or (beside_a_clock and clock == {"00"})


def _clock_in_parts(table: DataTable) -> list[Heading]:
    """Columns of hours, minutes and seconds, with those of the date in front if it has them too."""
    by_name = {key(heading.text).removesuffix("s"): heading for heading in table.headings}
    found = [next((by_name[name] for name in names if name in by_name), None) for names in _PARTS]
    return [] if None in found[3:] else list(filter(None, found[3:] if None in found else found))


def _from_parts(table: DataTable, headings: Sequence[Heading]) -> list[str]:
    stamps = []
    for *date, hour, minute, second in zip(*map(table.cells, headings), strict=True):
        whole, _, fraction = second.replace(",", ".").partition(".")
        stamps.append(f"{'-'.join(date)} {hour}:{minute:0>2}:{whole:0>2}.{fraction or 0}".strip())
    return stamps


def _is_compact_date(table: DataTable, heading: Heading) -> bool:
    sample = table.sample(heading) if names_a_time(heading) else ()
    return bool(sample) and all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell) for cell in sample)


def _counts_time(table: DataTable, heading: Heading) -> bool:
    """A column of numbers that is named for a time, or stands first with numbers that only a date can be."""
    sample = table.sample(heading)
    if 2 * sum(map(is_number, sample)) <= len(sample):
        return False
    if names_a_time(heading):
        unit = name_and_unit(heading)[1]
        return unit in ("", "S") or converts(unit, "s")
    return heading.index == 0 and looks_like_dates(sample)
