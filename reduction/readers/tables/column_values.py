"""The numbers of a table's columns in SI, checked, with a remark for each cell that holds none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import EMPTY, shown
from ..layout.data_table import DataTable
from ..layout.headings import key
from ..layout.numbers import NumberReader, Numbers
from ..options import TableOptions, position_factor, position_unit
from .column_units import RELATIVE, converted, in_si, unit_of
from .columns import Column
from .quantities import FLUX, HOT_TARGET_ALONE, OPTIONAL, POSITION, quantity_named

FLAG_HEADINGS = ("flag", "flags")
_NOT_FLAGS = ("", "0", "00", "ok", "good", "valid", "no", "none", "false", "na", "nan")
_HOTTEST_K = 5000.0
_FARTHEST_REPEAT = 0.2
"""As a share of the span of all readings. A row without S that is farther from the one above is no repeat of it."""


class ColumnValues:
    """Reads the columns of one table. What the user should know of them gathers in `remarks`."""

    def __init__(self, table: DataTable, columns: Sequence[Column], options: TableOptions) -> None:
        self.options, self.remarks = options, list[str]()
        positions = {column.heading.index for column in columns if column.quantity.name == POSITION.name}
        self.table, self._marked = self._without_marked_rows(table, positions)
        self._reader = NumberReader(self.table, [column.heading for column in columns], options.decimal)

    def read(self, columns: Mapping[str, Column], needed: Sequence[str]) -> dict[str, Array]:
        """A value for each row by quantity, with NaN for none. The columns in `needed` must have a number."""
        values: dict[str, Array] = {}
        gaps: dict[str, dict[int, str]] = {}
        for name, column in sorted(columns.items(), key=lambda item: bool(item[1].quantity.spread_of)):
            try:
                read, flags = self._read(column, values, needed=name in needed)
            except InputError as error:
                dispensable = name in OPTIONAL or (column.found_by == "unit" and name not in needed)
                if not dispensable or column.found_by == "flag":
                    raise
                self.remarks.append(f"Not used: {str(error).removeprefix(self.table.where).lstrip(':, ')}.")
                continue
            values |= read
            gaps[name] = {row: why for row, why in flags.items() if row not in gaps.get(column.quantity.spread_of, ())}
        repeats = self._fill_groups(values)
        for name, rows in gaps.items():
            may_be_empty = range(len(self.table.rows)) if name == HOT_TARGET_ALONE.name else repeats
            self._remark_gaps(columns[name], rows, () if name == FLUX.name else may_be_empty)
        return values

    def _read(
        self, column: Column, known: Mapping[str, Array], *, needed: bool
    ) -> tuple[dict[str, Array], dict[int, str]]:
        """A column's values, with any uncertainties typed in it, and why a row has none."""
        found, base = self._reader.read(column.heading), column.quantity.spread_of
        if len(found.flags) == len(self.table.rows):
            if needed:
                raise InputError(f"{self.table.where}: column {column.heading.label} has no usable number")
            self.remarks.append(f"Column {column.heading.label} has no usable number.")
        elif base and base not in known:
            self.remarks.append(f"Column {column.heading.label} is not used: the quantity itself is not there.")
        else:
            return self._in_si(column, found, known), found.flags
        return {}, {}

    def _in_si(self, column: Column, found: Numbers, known: Mapping[str, Array]) -> dict[str, Array]:
        name = column.quantity.name
        if name == POSITION.name:
            given = column.own_unit or column.flagged_unit(self.options.units) or ""
            column = replace(column, quantity=replace(POSITION, unit=position_unit(given, self.options.position_scale)))
        unit = unit_of(self.table, column, found, self.options.units, self.remarks)
        values = in_si(found, unit, column.quantity)
        if column.quantity.spread_of and unit in RELATIVE:
            values = values * np.abs(known[column.quantity.spread_of])
        if name == POSITION.name:
            values = position_factor(column.quantity.unit, self.options.position_scale) * values
            if offset_m := self.options.position_offset_m:
                values = (offset_m + values).round(12)  # so that the target is at 0, and not a hair behind it
        self._refuse_impossible(column, values)
        return {name: values} | self._typed_uncertainties(column, found, unit, values)

    def _typed_uncertainties(self, column: Column, found: Numbers, unit: str | None, values: Array) -> dict[str, Array]:
        """Those that stand behind a ± in the column's own cells."""
        if not found.uncertainties:
            return {}
        if not quantity_named(f"u_{column.quantity.symbol}"):
            self.remarks.append(f"The ± values in column {column.heading.label} are not used.")
            return {}
        quantity, u = column.quantity.uncertainty(), np.full(len(values), np.nan)
        for row, (size, typed) in found.uncertainties.items():
            its_unit = typed or unit or found.units[row]
            if not quantity.suits(its_unit):
                raise InputError(f"{self.table.place(row, column.heading)}: the ± value is not in the column's unit")
            u[row] = converted(np.array([size]), its_unit, quantity)[0] * (abs(values[row]) if typed == "%" else 1)
        self.remarks.append(f"The ± values in column {column.heading.label} are taken as standard uncertainties.")
        return {quantity.name: u}

    def _fill_groups(self, values: dict[str, Array]) -> set[int]:
        """Where S is typed once for each group of repeats, give it to the rest of the group. Returns those rows."""
        s_m, q = values[POSITION.name], values.get(FLUX.name)
        if q is None or not np.isfinite(s_m[0]):
            return set()
        typed = np.isfinite(s_m)
        leader = np.maximum.accumulate(np.where(typed, np.arange(len(s_m)), 0))
        far = np.abs(q - q[leader]) > _FARTHEST_REPEAT * np.ptp(q[np.isfinite(q)])
        repeats = ~typed & np.isfinite(q) & ~far
        if 2 * len(set(leader[repeats].tolist())) < typed.sum():  # a forgotten S, rather than a way of typing
            return set()
        values[POSITION.name] = np.where(repeats, s_m[leader], s_m)
        self.remarks.append(
            f"S is typed once for each group; the {repeats.sum()} rows without it are taken as repeats."
        )
        return set(np.flatnonzero(repeats).tolist())

    def _without_marked_rows(self, table: DataTable, positions: set[int]) -> tuple[DataTable, set[int]]:
        """A row with text in its flag column keeps only its position."""
        marked: dict[int, str] = {}
        for heading in table.headings:
            if key(heading.text) in FLAG_HEADINGS:
                cells = enumerate(table.cells(heading))
                marked |= {row: cell for row, cell in cells if key(cell) not in _NOT_FLAGS or set(cell) & set("*!?")}
        if not marked:
            return table, set()
        reasons = ", ".join(map(shown, list(dict.fromkeys(marked.values()))[:5]))
        lines = table.named(table.lines[row] for row in sorted(marked))
        self.remarks.append(f"Left out, as flagged ({reasons}): {lines}.")
        rows = list(table.rows)
        for row in marked:
            rows[row] = [cell if index in positions else "" for index, cell in enumerate(rows[row])]
        return replace(table, rows=rows), set(marked)

    def _remark_gaps(self, column: Column, gaps: Mapping[int, str], may_be_empty: Sequence[int] | set[int]) -> None:
        lines: dict[str, list[int]] = {}
        for row, why in sorted(gaps.items()):
            if row not in self._marked and not (why == EMPTY and row in may_be_empty):
                lines.setdefault(why, []).append(self.table.lines[row])
        self.remarks += [f"No {column.quantity.symbol} on {self.table.named(at)} ({why})." for why, at in lines.items()]

    def _refuse_impossible(self, column: Column, values: Array) -> None:
        quantity = column.quantity
        if quantity.spread_of:
            rules = [(values < 0, "an uncertainty cannot be negative")]
        elif quantity.name == POSITION.name:
            advice = "where positions count from elsewhere, S = --position-offset + --position-scale x position"
            rules = [(values < 0, f"S is the distance from the target, and cannot be negative; {advice}")]
        elif quantity.unit == "K":
            rules = [(values <= 0, "that is not above absolute zero"), (values > _HOTTEST_K, "that is above 5000 K")]
        elif quantity.unit == "1":
            advice = f"; if it is in per cent, add --unit {quantity.symbol}=%" * (not column.own_unit)
            rules = [((values < 0) | (values > 1), f"a mole fraction lies between 0 and 1{advice}")]
        else:
            rules = []
        for broken, why in rules:
            if broken.any():
                row = int(np.argmax(broken))
                cell = self.table.rows[row][column.heading.index]
                raise InputError(f"{self.table.place(row, column.heading)}: {shown(cell)} is impossible: {why}")
