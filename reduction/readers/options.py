"""What a file may leave open, and the user settles with flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...physics.errors import InputError
from ...physics.units import parse_quantity
from .layout.headings import converts


@dataclass(frozen=True)
class TableOptions:
    """How to read a table. A column is named by its heading, or by its number from 1.

    `units` gives a unit by column, and `columns` a column by quantity, like {"S": "Abstand", "q": "3"}.
    `decimal` is "point" or "comma". `heading_line` counts from 1; 0 says that there are no headings.
    S = `position_offset_m` + `position_scale` x the column of positions; the scale is like "-1" or "100 mm/V".
    """

    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    heading_line: int | None = None
    position_offset_m: float = 0.0
    position_scale: str | None = None


@dataclass(frozen=True)
class LogOptions:
    """How to read a logger's export. `units` is by channel, and `time` names the column of times.

    `interval_s` stands in for that column. `missing` has the cells that stand for no reading, like "-999".
    """

    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    time: str | None = None
    interval_s: float | None = None
    heading_line: int | None = None
    missing: tuple[str, ...] = ()


def position_unit(given: str, scale: str | None) -> str:
    """What a position in the unit `given` measures: "m", or a transducer's "V", "A" or "counts" if it has a scale."""
    return next((unit for unit in ("V", "A", "counts") if scale and converts(given, unit)), "m")


def position_factor(unit: str, scale: str | None) -> float:
    """Metres of S for each `unit` that `position_unit` gave."""
    factor = parse_quantity(scale or "1", "1" if unit == "m" else f"m/{unit}", where="--position-scale")
    if not 0 < abs(factor) < 1e9:
        raise InputError(f"--position-scale {scale}: that is not a usable scale")
    return factor
