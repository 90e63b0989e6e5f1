"""A transmitter's table: which signal, in volts, milliamperes, ohms or counts, stands for which value."""

import bisect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..physics.errors import InputError
from ..physics.units import conversion, parse_quantity

BROKEN_LOOP_A = 3.6e-3
"""A 4-20 mA transmitter that works never draws less than this (NAMUR NE 43)."""
OVERRUN = 0.5 / 16
"""How far a table holds beyond each end, as a share of its span. A 4-20 mA transmitter saturates at 20.5 mA."""
_MOST_ROWS = 1000
_LARGEST = 1e15
"""Within this and its inverse, no step of the interpolation can overflow."""
_EXAMPLE = '[["4 mA", "0 L/min"], ["20 mA", "30 L/min"]]'


@dataclass(frozen=True)
class TransmitterTable:
    """`signals` rise, in `signal_unit`: "V", "A", "ohm", or "1" for counts. `values` are in `unit`, the plan's own."""

    signals: tuple[float, ...]
    signal_unit: str
    values: tuple[float, ...]
    unit: str

    @property
    def is_live_zero_loop(self) -> bool:
        """Whether it is a current loop in which a broken wire can be told from the lowest value."""
        return self.signal_unit == "A" and self.signals[0] > BROKEN_LOOP_A

    @property
    def valid_signals(self) -> tuple[float, float]:
        """The signals between which the table holds."""
        overrun = OVERRUN * (self.signals[-1] - self.signals[0])
        return self.signals[0] - overrun, self.signals[-1] + overrun

    def value_at(self, signal: float) -> float:
        """In `unit`: linear between the rows, and along the first or last pair beyond them."""
        return _along(signal, self.signals, self.values)

    def signal_at(self, value: float) -> float:
        """In `signal_unit`: the inverse of `value_at`."""
        order = 1 if self.values[0] < self.values[-1] else -1
        return _along(value, self.values[::order], self.signals[::order])


def _along(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    upper = min(max(bisect.bisect(xs, x), 1), len(xs) - 1)
    share = (x - xs[upper - 1]) / (xs[upper] - xs[upper - 1])
    return ys[upper - 1] + share * (ys[upper] - ys[upper - 1])


def parse_transmitter_table(rows: Any) -> TransmitterTable:
    """A channel's `table` key. Raises ValueError, which a plan's model turns into an error with its place."""
    if not (isinstance(rows, list) and 2 <= len(rows) <= _MOST_ROWS and all(_is_pair(row) for row in rows)):
        raise ValueError(f"write 2 to {_MOST_ROWS} pairs of a signal and its value, like {_EXAMPLE}")
    first_signal, first_value = (_unit_written_in(cell) for cell in rows[0])
    signal_unit = next((unit for unit in ("V", "A", "ohm") if converts(first_signal, unit)), "1")
    if signal_unit == "1" and first_signal != "1":
        raise ValueError(f"each pair starts with the signal, in V, mA, ohm or plain counts, like {_EXAMPLE}")
    unit = checked_unit(first_value)
    pairs = sorted((parse_quantity(signal, signal_unit), parse_quantity(value, unit)) for signal, value in rows)
    signals, values = zip(*pairs, strict=True)
    if max(map(abs, signals + values)) > _LARGEST:
        raise ValueError(f"no signal or value may be larger than {_LARGEST:g}")
    if min(after - before for before, after in pairwise(signals)) < 1 / _LARGEST:
        raise ValueError("two pairs have the same signal")
    steps = [after - before for before, after in pairwise(values)]
    if not (min(steps) > 0 or max(steps) < 0):
        raise ValueError("the values must keep rising, or keep falling, with the signal")
    return TransmitterTable(signals, signal_unit, values, unit)


def _is_pair(row: Any) -> bool:
    return isinstance(row, list) and len(row) == 2 and all(type(cell) in (str, int, float) for cell in row)


def _unit_written_in(quantity: object) -> str:
    """What follows the number, or "1"."""
    return re.sub(r"^[-+−]?[\d.,]*(?:[eE][-+]?\d+)?", "", str(quantity).strip()).strip() or "1"


def checked_unit(text: str) -> str:
    """Any short label may be a unit. One that is not known cannot be converted, so limits must be written in it."""
    if not (text == "1" or re.fullmatch(r"(?:[^\W\d]|[%°]|1/)[\w%°/*^·(). -]{0,19}", text)) or text != text.strip():
        raise ValueError(f'{text[:30]!r} is not a unit; write one of up to 20 characters, like "L/min" or "degC"')
    return text


@lru_cache(maxsize=512)
def converts(given: str, unit: str) -> bool:
    """Whether a value in the unit `given` can be turned into `unit`."""
    try:
        conversion(given, unit)
    except InputError:
        return False
    return True
