"""A table's columns as numbers: the decimal mark, flagged cells, and the conversion to SI."""

import copy
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import conversion
from ..cells.grid import SPACES
from ..cells.values import OVERLOAD, StoredCell, argument, is_number, number, reason, shown, split_uncertainty
from .data_table import DataTable
from .headings import Heading

MARKS = {"point": ".", "comma": ","}
_PLAIN = {
    mark: re.compile(rf"[-+]?\d{{1,40}}{fraction}(?:[eE][-+]?\d\d?)?", re.ASCII)
    for mark, fraction in ((".", r"(?:\.\d*)?"), (",", r"(?:,\d*)?"), (None, ""))
}
USUAL_UNITS = {"m": ("mm", "m"), "W/m2": ("kW/m2", "W/m2"), "W/m3": ("W/m2/um",), "K": ("degC", "K")}
USUAL_UNITS |= {"1": ("%", "1"), "V": ("mV", "V"), "Pa": ("kPa", "bar")}
_SECOND_UNIT_LIKELIER = {"m": (0, 10), "W/m2": (1000, np.inf), "V": (0, 0.05)}
_OVERLOAD_FROM = 1e18
_FILLERS = (6999, 7999, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 99999.9, 999999, 999999999, 1e9, 9e9, 9.9e9)
_EVIDENCE_CELLS = 300
_CODE_FROM = 3
"""Text that stands so often in a logger's channel is its code for a fault, and no slip of the hand."""


@dataclass(frozen=True)
class Numbers:
    """NaN where `flags` gives a reason, by row.

    `units` has those that were typed beside a number, and `uncertainties` what followed a ±, with its unit, by row.
    """

    values: Array
    flags: dict[int, str]
    units: dict[int, str]
    uncertainties: dict[int, tuple[float, str]] = field(default_factory=dict)


class NumberReader:
    """Reads columns with the decimal mark that `decimal` states, or else that the cells themselves prove.

    A logger's export has `missing`: the cells that the user says stand for no reading.
    """

    def __init__(
        self, table: DataTable, headings: Sequence[Heading], decimal: str | None, missing: Sequence[str] | None = None
    ) -> None:
        if decimal is not None and decimal not in MARKS:
            raise InputError(f"--decimal {decimal}: give point or comma")
        self.table, self.headings, self.stated, self.missing = table, headings, MARKS.get(decimal or ""), missing
        self._rows = table.rows
        self._evidence: dict[Heading, dict[str, int]] = {}

    def on(self, part: DataTable) -> "NumberReader":
        """For some of the rows, with the decimal marks that all of them prove."""
        other = copy.copy(self)
        other.table = part
        return other

    def read(self, heading: Heading, *, lenient: bool = False, fillers: bool = True) -> Numbers:
        """With `lenient`, a mistyped cell is flagged instead of refused. Without `fillers`, 9999 is just a number."""
        cells = self.table.cells(heading)
        mark = self.stated or self._mark(heading, cells)
        values, others = _plain_numbers(cells, mark)
        found = Numbers(values, {}, {})
        typed = (cell for cell in cells if not isinstance(cell, StoredCell))
        fractions = bool(others and mark and not self.stated and any(mark in cell for cell in typed))
        codes = self._codes([cells[row] for row in others])
        for row in others:
            cell, uncertainty = split_uncertainty(cells[row])
            read = _number(cell, mark)
            doubtful = read is not None and (not mark or (fractions and mark not in cell)) and _reads_both_ways(cell)
            u = _number(uncertainty, mark)
            if read and not doubtful and (u or not uncertainty):
                found.values[row] = read[0]
                if unit := read[1] or (u[1] if u and u[1] != "%" else ""):
                    found.units[row] = unit
                if u:
                    found.uncertainties[row] = u
            elif (why := reason(cell)) or lenient or cell in codes:
                found.flags[row] = why or ("needs --decimal" if doubtful else "unreadable")
            else:
                raise InputError(f"{self.table.place(row, heading)}: {self._complaint(cells[row], mark, doubtful)}")
        return flag_overloads(self._without_missing(found, cells, mark) if fillers else found, fillers)

    def _codes(self, cells: Sequence[str]) -> set[str]:
        if self.missing is None:
            return set()
        repeated = {cell for cell, count in Counter(cells).items() if count >= _CODE_FROM and not is_number(cell)}
        return repeated | set(self.missing)

    def _without_missing(self, found: Numbers, cells: Sequence[str], mark: str | None) -> Numbers:
        for text in self.missing or ():
            as_number = _number(text, mark) or _number(text, None) or (np.nan, "")
            for row in np.flatnonzero((found.values == as_number[0]) | (np.array(cells, object) == text)).tolist():
                found.values[row], found.flags[row] = np.nan, "missing"
        return found

    def _complaint(self, cell: str, mark: str | None, doubtful: bool) -> str:
        if doubtful:
            return f"{shown(cell)} may have a decimal mark or a thousands mark; settle it with --decimal point or comma"
        if mark and number(cell, "," if mark == "." else "."):
            word = "point" if mark == "." else "comma"
            return f"{shown(cell)} is not a number with a decimal {word}; use one mark throughout, or check --decimal"
        if self.missing is not None:
            return f"{shown(cell)} is not a number; if it stands for no reading, add --missing {argument(cell[:80])}"
        return f"{shown(cell)} is not a number; correct it, or leave the cell empty if there was no reading"

    def _mark(self, heading: Heading, cells: Sequence[str]) -> str | None:
        """The column's own, else the one of the other columns, else the only one that the delimiter leaves."""
        own = self._proofs(heading)
        if any(own.values()):
            return max(own, key=own.__getitem__)
        proven = {mark for other in self.headings for mark, count in self._proofs(other).items() if count}
        if len(proven) == 1:
            return proven.pop()
        delimiter = self.table.grid.delimiter
        return "." if delimiter in (",", "|", SPACES) and not any("," in cell for cell in cells) else None

    def _proofs(self, heading: Heading) -> dict[str, int]:
        """How many cells are numbers under one mark only."""
        if heading not in self._evidence:
            rows = self._rows
            sample = (row[heading.index] for row in rows[:: len(rows) // _EVIDENCE_CELLS + 1])
            cells = [part for cell in sample for part in split_uncertainty(cell)]
            readings = [(number(cell, "."), number(cell, ",")) for cell in cells]
            self._evidence[heading] = {
                ".": sum(bool(point and not comma) for point, comma in readings),
                ",": sum(bool(comma and not point) for point, comma in readings),
            }
        return self._evidence[heading]


def _plain_numbers(cells: Sequence[str], mark: str | None) -> tuple[Array, list[int]]:
    """The quick way, for bare numbers. Returns the other cells' rows too; their values are NaN."""
    is_plain = _PLAIN[mark].fullmatch
    others = [row for row, cell in enumerate(cells) if not is_plain(cell)]
    plain = [cell.replace(",", ".") for cell in cells] if mark == "," else list(cells)
    for row in others:
        plain[row] = "nan"
    return np.array(plain, dtype=float), others


def _reads_both_ways(cell: str) -> bool:
    point, comma = number(cell, "."), number(cell, ",")
    return bool(point and comma and point != comma)


def _number(cell: str, mark: str | None) -> tuple[float, str] | None:
    return number(cell, mark or ".") or (None if mark else number(cell, ","))


def flag_overloads(found: Numbers, fillers: bool = True) -> Numbers:
    """Flag 9.9E+37 and its like, and fillers such as -9999 that stand far outside the other readings."""
    values, size = found.values, np.abs(found.values)
    bad, filler = size >= _OVERLOAD_FROM, np.isin(size, _FILLERS) & fillers
    if filler.any():
        others = values[~filler & (size < _OVERLOAD_FROM)]
        bad |= filler & ((values > 3 * others.max(initial=0.0)) | (values < 3 * others.min(initial=0.0)))
    flags = found.flags | dict.fromkeys(np.flatnonzero(bad).tolist(), OVERLOAD)
    return replace(found, values=np.where(bad, np.nan, found.values), flags=flags)


def likely_units(target: str, values: Array) -> tuple[str, ...]:
    """For advice: the usual units of a quantity in `target`, with the one that suits these numbers' size first."""
    low, high = _SECOND_UNIT_LIKELIER.get(target, (0, 0))
    return USUAL_UNITS.get(target, (target,))[:: -1 if low < np.abs(np.nan_to_num(values)).max(initial=0) < high else 1]


def to_si(values: Array, unit: str, target: str, *, difference: bool = False) -> Array:
    """The values in `target`. With `difference`, 2 degC is 2 K."""
    scale, offset = conversion(unit, target)
    divisor = round(1 / scale) if 1e-12 < scale < 1 else 0
    scaled = values / divisor if abs(divisor * scale - 1) < 1e-12 else values * scale  # so 350 mm equals 0.35 m
    return scaled if difference else scaled + offset
