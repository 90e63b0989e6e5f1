"""Any table as named columns of numbers, for a reader that gives them a meaning of its own."""

from dataclasses import dataclass
from pathlib import Path

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.files import read_grids
from ..cells.values import argument, shown
from ..layout.data_table import DataTable
from ..layout.finding import find_table
from ..layout.heading_rows import Recogniser
from ..layout.headings import Heading, converts, name_and_unit
from ..layout.numbers import NumberReader, to_si
from ..options import TableOptions
from .columns import stated_unit


@dataclass(frozen=True)
class NamedColumn:
    """`number` counts from 1. `heading` is as written, and `name` is without the `unit`; any of them may be empty."""

    number: int
    heading: str
    name: str
    unit: str


class ColumnTable:
    """`remarks` tell of rows that were left out, and `notes` has the titles and comments."""

    def __init__(self, table: DataTable, options: TableOptions) -> None:
        self._table, self._reader = table, NumberReader(table, table.headings, options.decimal)
        self.where, self.remarks, self.notes, self.simulated = table.where, table.remarks, table.notes, table.simulated
        self.columns = [_named(heading, options) for heading in table.headings]

    def column(self, wanted: str, flag: str) -> NamedColumn:
        """By the heading or number that the user gave with `flag`."""
        return self.columns[self._table.heading(wanted, flag).index]

    def values(self, column: NamedColumn, unit: str | None = None) -> Array:
        """As written, or converted to `unit`. NaN stands for a cell without a reading."""
        found = self._reader.read(self._table.headings[column.number - 1], fillers=False)
        if other := [row for row, typed in found.units.items() if typed != column.unit]:
            cell = self._table.rows[other[0]][column.number - 1]
            raise InputError(f"{self.place(other[0], column)}: {shown(cell)} is not in the column's unit")
        if unit is None or unit == column.unit:
            return found.values
        if not converts(column.unit, unit):
            flag = f"--unit {argument(f'{column.name or column.number}=UNIT')}"
            problem = f"is in {column.unit}, which is not like {unit}" if column.unit else f"has no unit; add {flag}"
            raise InputError(f"{self.where}: column {self._table.headings[column.number - 1].label} {problem}")
        return to_si(found.values, column.unit, unit)

    def place(self, row: int, column: NamedColumn) -> str:
        """For a message: the file, line and column."""
        return self._table.place(row, self._table.headings[column.number - 1])


def read_columns(
    path: Path, options: TableOptions | None = None, recognises: Recogniser = lambda _: False
) -> ColumnTable:
    """The table in a text file or workbook. `recognises` may tell its headings from those of others in the file."""
    options = options or TableOptions()
    return ColumnTable(find_table(read_grids(path, options.sheet), path, recognises, options.heading_line), options)


def _named(heading: Heading, options: TableOptions) -> NamedColumn:
    name, unit = name_and_unit(heading)
    return NamedColumn(heading.index + 1, heading.text, name, unit or stated_unit(heading, options.units) or "")
