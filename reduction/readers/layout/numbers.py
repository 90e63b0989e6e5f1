"""A table's columns as numbers: the decimal mark, flagged cells, and the conversion to SI."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import conversion
from ..cells.grid import SPACES
from ..cells.values import OVERLOAD, StoredCell, number, reason, shown
from .data_table import DataTable
from .headings import Heading

MARKS = {"point": ".", "comma": ","}
_PLAIN = {
    mark: re.compile(rf"[-+]?\d{{1,40}}{fraction}(?:[eE][-+]?\d\d?)?", re.ASCII)
    for mark, fraction in ((".", r"(?:\.\d*)?"), (",", r"(?:,\d*)?"), (None, ""))
}
_OVERLOAD_FROM = 1e18
_FILLERS = (6999, 7999, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 99999.9, 999999, 1e9, 9e9, 9.9e9)
_EVIDENCE_CELLS = 300


@dataclass(frozen=True)
class Numbers:
    """NaN where `flags` gives a reason, by row. `units` has those that were typed beside a number, by row."""

    values: Array
    flags: dict[int, str]
    units: dict[int, str]


class NumberReader:
    """Reads columns with the decimal mark that `decimal` states, or else that the cells themselves prove."""

    def __init__(self, table: DataTable, headings: Sequence[Heading], decimal: str | None) -> None:
        if decimal is not None and decimal not in MARKS:
            raise InputError(f"--decimal {decimal}: give point or comma")
        self.table, self.headings, self.stated = table, headings, MARKS.get(decimal or "")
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
        for row in others:
            cell = cells[row]
            read = number(cell, mark or ".") or (None if mark else number(cell, ","))
            doubtful = read is not None and (not mark or (fractions and mark not in cell)) and _reads_both_ways(cell)
            if read and not doubtful:
                found.values[row] = read[0]
                found.units.update({row: read[1]} if read[1] else {})
            elif (why := reason(cell)) or lenient:
                found.flags[row] = why or "unreadable"
            else:
                raise InputError(f"{self.table.place(row, heading)}: {_complaint(cell, mark, doubtful)}")
        return flag_overloads(found, fillers)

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
            cells = [row[heading.index] for row in rows[:: len(rows) // _EVIDENCE_CELLS + 1]]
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


def _complaint(cell: str, mark: str | None, doubtful: bool) -> str:
    if doubtful:
        return f"{shown(cell)} may have a decimal mark or a thousands mark; settle it with --decimal point or comma"
    if mark and number(cell, "," if mark == "." else "."):
        word = "point" if mark == "." else "comma"
        return f"{shown(cell)} is not a number with a decimal {word}; use one mark throughout, or check --decimal"
    return f"{shown(cell)} is not a number; correct it, or leave the cell empty if there was no reading"


def flag_overloads(found: Numbers, fillers: bool = True) -> Numbers:
    """Flag 9.9E+37 and its like, and fillers such as -9999 that stand far outside the other readings."""
    values, size = found.values, np.abs(found.values)
    bad, filler = size >= _OVERLOAD_FROM, np.isin(size, _FILLERS) & fillers
    if filler.any():
        others = values[~filler & (size < _OVERLOAD_FROM)]
        bad |= filler & ((values > 3 * others.max(initial=0.0)) | (values < 3 * others.min(initial=0.0)))
    flags = found.flags | dict.fromkeys(np.flatnonzero(bad).tolist(), OVERLOAD)
    return replace(found, values=np.where(bad, np.nan, found.values), flags=flags)


def to_si(values: Array, unit: str, target: str, *, difference: bool = False) -> Array:
    scale, offset = conversion(unit, target)
    divisor = round(1 / scale) if 1e-12 < scale < 1 else 0
    scaled = values / divisor if abs(divisor * scale - 1) < 1e-12 else values * scale  # so 350 mm equals 0.35 m
    return scaled if difference else scaled + offset
