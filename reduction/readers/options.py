"""What a file may leave open, and the user settles with flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
