"""Dates and times as loggers and spreadsheets write them. Nothing here depends on this computer's time zone."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import shown, stamp
from ..layout.headings import converts
from ..layout.numbers import to_si

ORDERS = ("dmy", "mdy", "ymd")
DAY_S = 86400.0
DATED, TIME_OF_DAY, ELAPSED = "dated", "time of day", "elapsed"
LABVIEW_EPOCH_S = -2082844800.0
_SPREADSHEET_EPOCH_S = -2209161600.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = datetime.datetime(1970, 1, 1)
_LONGEST_S = 1e11
_SPREADSHEET_DAYS = (25000, 80000)
"""1968 to 2119."""
_DATES_S = (9e8, 5e9)
"""Counted from 1970, this is 1998 to 2128. No log of elapsed time gets so far."""
_FROM_1904_ABOVE_S = 3e9
"""From 1970 this is 2065, and from LabVIEW's zero 1999."""
_MILLISECONDS_FROM = 100
"""A traverse is hardly logged less often than every so many seconds. This only orders the advice."""
_RUN_TOGETHER = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)([0-2]\d)([0-5]\d)([0-6]\d)?")


@dataclass(frozen=True)
class Times:
    """Seconds on the writer's own clock: since 1970 if DATED, since the first midnight if TIME_OF_DAY.

    `readings` has them under each date order that the file leaves open, or under "" alone. They differ by a constant.
    `zone_s` is that clock's lead over UTC, where the file tells.
    """

    kind: str
    readings: Mapping[str, Array]
    zone_s: float | None = None

    @property
    def seconds(self) -> Array:
        return next(iter(self.readings.values()))


def read_stamps(
    cells: Sequence[str], place: Callable[[int], str], date_order: str | None, usual_order: str | None = None
) -> Times:
    """`date_order` is the user's, and `usual_order` the format's. Either counts only where the dates leave a choice."""
    dates, seconds, zones, hourless = [], [], [], 0
    for row, cell in enumerate(cells):
        match = stamp(cell)
        clock = _clock_s(match) if match else None
        if match is None or clock is None or (dates and bool(match["date"]) != bool(dates[0])):
            like = f"like {shown(cells[0])}" if row else "like 2025-04-03 13:46:00"
            raise InputError(f"{place(row)}: {shown(cell)} is not a time {like}")
        dates.append(match["date"])
        seconds.append(clock)
        zones.append(match["zone"])
        hourless += bool(match["fraction"]) and not match["second"]
    zone_s = _zone_s(zones[0]) if zones[0] else None
    clock_s = np.array(seconds)
    if zone_s is not None:
        clock_s += [zone_s - _zone_s(zone) if zone else 0.0 for zone in zones]
    if hourless == len(cells) and not dates[0]:  # 05:22.6, as a spreadsheet shows a time with a fraction
        return Times(ELAPSED, {"": _unwrapped(clock_s, 3600.0) - clock_s[0]})
    if not dates[0]:
        return Times(TIME_OF_DAY, {"": _unwrapped(clock_s, DAY_S)}, zone_s)
    usual = "dmy" if "." in dates[0] else usual_order
    return Times(DATED, _date_readings(dates, clock_s, place, date_order, usual), zone_s)


def _clock_s(match: re.Match[str]) -> float | None:
    date, hour, minute, second, _, fraction, half, _ = match.groups()
    if hour is None:
        return 0.0
    hours, minutes, seconds = int(hour), int(minute), int(second or 0)
    if fraction and second is None:
        hours, minutes, seconds = 0, hours, minutes
    if minutes > 59 or seconds > 60 or hours > (12 if half else 24 if date else 9999):
        return None
    if half:
        hours = hours % 12 + 12 * (half[0] in "Pp")
    if fraction and match["mark"] == ":":  # a count of milliseconds
        fraction = fraction.zfill(3)
    return hours * 3600 + minutes * 60 + seconds + (float(f"0.{fraction}") if fraction else 0.0)


@lru_cache(maxsize=64)
def _zone_s(zone: str) -> float:
    digits = zone[1:].replace(":", "")
    return 0.0 if zone[0] in "ZU" else int(f"{zone[0]}1") * (int(digits[:2]) * 3600.0 + int(digits[2:] or 0) * 60)


def _unwrapped(seconds: Array, period_s: float) -> Array:
    """Counting on past midnight, also where the rows run from the newest to the oldest."""
    return np.unwrap(seconds, period=period_s) if seconds.max() <= period_s else seconds


def _date_readings(
    dates: Sequence[str], clock_s: Array, place: Callable[[int], str], stated: str | None, usual: str | None
) -> dict[str, Array]:
    days = {order: {date: _midnight_s(date, order) for date in dict.fromkeys(dates)} for order in ORDERS}
    orders = [order for order in ORDERS if None not in days[order].values()]
    if not orders:
        row = max(next(i for i, date in enumerate(dates) if days[order][date] is None) for order in ORDERS)
        raise InputError(f"{place(row)}: {shown(dates[row])} is no date, or is in another order than those above it")
    if stated in orders or all(days[order] == days[orders[0]] for order in orders):
        orders = [stated if stated in orders else orders[0]]
    readings = {order: np.array([days[order][date] for date in dates], dtype=float) + clock_s for order in orders}
    gaps = {order: np.diff(np.sort(seconds)).max(initial=0.0) for order, seconds in readings.items()}
    if min(gaps.values()) < DAY_S:  # passing midnight shows which number is the day
        orders = [order for order in orders if gaps[order] < DAY_S]
    if usual in orders:
        orders = [usual]
    if any(np.ptp(readings[order] - readings[orders[0]]) > 1 for order in orders):
        raise InputError(f"{place(0)}: {ambiguous(dates[0], orders)}")
    return {order if len(orders) > 1 else "": readings[order] for order in orders}


def ambiguous(date: str, orders: Sequence[str]) -> str:
    """For a message about a date that fits each of these orders."""
    return f"the date in {shown(date)} can be read in more than one way; add --date-order {' or '.join(orders)}"


def _midnight_s(date: str, order: str) -> float | None:
    parts = re.findall(r"\d+|[A-Za-z]+", date)
    if parts[0].isalpha() or parts[1].isalpha():
        order = "mdy" if parts[0].isalpha() else "dmy"
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
        century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
        return (datetime.datetime(century + int(year), number, int(day)) - _EPOCH).total_seconds()
    except ValueError:
        return None


def run_together(cells: Sequence[str]) -> list[str] | None:
    """Stamps without any mark between their parts, written out; None unless every cell is one.

    >>> run_together(["202409170910", "20240917091005"]), run_together(["1726564200000"])
    (['2024-09-17 09:10:00', '2024-09-17 09:10:05'], None)
    """
    if not all(map(_RUN_TOGETHER.fullmatch, cells)):
        return None
    parts = (match.groups() for match in map(_RUN_TOGETHER.fullmatch, cells) if match)
    return [f"{y}-{m}-{d} {hour}:{minute}:{s or '00'}" for y, m, d, hour, minute, s in parts]


def looks_like_dates(cells: Sequence[str]) -> bool:
    """Whether these numbers can only be dates: run together, or seconds or milliseconds since 1970 or 1904."""
    return bool(run_together(cells)) or all(re.fullmatch(r"[1-4]\d{9}(\d{3})?([.,]\d+)?", cell) for cell in cells)


def read_counts(values: Array, unit: str, where: str, label: str) -> Times:
    """Times that are plain numbers: elapsed in `unit`, or else Unix, LabVIEW or spreadsheet dates by their size."""
    in_days = _SPREADSHEET_DAYS[0] < values.min() and values.max() < _SPREADSHEET_DAYS[1]
    if in_days and 0 < np.ptp(values) < 1 and converts(unit, "s") and to_si(np.ones(1), unit, "s") == 1:
        unit = ""  # BenchVue heads a workbook's days "Sec"
    timed = converts(unit, "s")
    seconds = to_si(values, unit, "s") if timed else values / (1e3 if values.min() > 1e12 else 1)
    if seconds.min() > _DATES_S[0] and seconds.max() < _DATES_S[1]:
        return Times(DATED, {"": seconds + (LABVIEW_EPOCH_S if seconds.min() > _FROM_1904_ABOVE_S else 0.0)}, 0.0)
    if timed and np.abs(seconds).max() < _LONGEST_S:
        return Times(ELAPSED, {"": seconds})
    steps = np.abs(np.diff(values))
    if not unit and in_days and len(steps) and 0 < steps.mean() < 0.05:
        return Times(DATED, {"": (values * DAY_S + _SPREADSHEET_EPOCH_S).round(3)})
    step = float(np.median(steps)) if len(steps) else 0.0
    likely = ("ms", "s") if step >= _MILLISECONDS_FROM else ("s", "min")
    flags = " or ".join(f'--unit "{label}={name}"' for name in likely)
    raise InputError(
        f"{where}: these times have no unit; they run from {values.min():g} to {values.max():g}, in steps of "
        f"{step:g}. Say what they count, like {flags}"
    )


def counted_on(time_s: Array) -> tuple[Array, list[int]]:
    """The times with their usual step wherever they go back, and the rows at which they do."""
    steps = np.diff(time_s)
    if not (back := steps < 0).any():
        return time_s, []
    usual_s = float(np.median(-steps if back.all() else steps[~back]))
    return time_s[0] + np.append(0, np.cumsum(np.where(back, usual_s, steps))), (np.flatnonzero(back) + 1).tolist()


def written(seconds: float, kind: str, zone_s: float | None = None) -> str:
    """A time of that kind as ISO text, or as a count of seconds.

    >>> written(1743687960, DATED, 7200), written(3725, TIME_OF_DAY), written(12.5, ELAPSED)
    ('2025-04-03T13:46:00+02:00', '01:02:05', '12.5 s')
    """
    if kind == ELAPSED or not -6e10 < seconds < 2e11:
        return f"{seconds:.7g} s"
    moment = _EPOCH + datetime.timedelta(seconds=seconds)
    if kind == TIME_OF_DAY:
        return moment.time().isoformat("seconds")
    zone = None if zone_s is None or abs(zone_s) >= DAY_S else datetime.timezone(datetime.timedelta(seconds=zone_s))
    return moment.replace(tzinfo=zone).isoformat(timespec="seconds")
