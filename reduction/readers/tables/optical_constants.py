"""A user's table of optical constants: a wavelength with its unit, n, and chi (or k)."""

from pathlib import Path

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.optics import tabulated
from ..cells.grid import read_grids
from ..layout.data_table import only_table
from ..layout.headings import Heading, converts, key, name_and_unit
from ..layout.numbers import NumberReader, to_si

_NAMES = {"wavelength_m": ("wavelength", "lambda", "λ"), "n": ("n",), "chi": ("chi", "k", "χ", "kappa", "κ")}


def _column_of(heading: Heading) -> str | None:
    name = key(name_and_unit(heading)[0])
    return next((column for column, names in _NAMES.items() if name in map(key, names)), None)


def read_optical_table(path: Path) -> dict[str, Array]:
    """The columns wavelength_m, n and chi."""
    table = only_table(read_grids(path), lambda row: {_column_of(Heading(0, c)) for c in row} >= set(_NAMES), path)
    found = [(column, heading) for heading in (table.headings if table else ()) if (column := _column_of(heading))]
    if table is None or len(found) != len(_NAMES):
        raise InputError(f"{path}: optical constants need one column each headed wavelength (um), n and chi")
    headings = dict(found)
    unit, reader = name_and_unit(headings["wavelength_m"])[1], NumberReader(table, list(headings.values()), None)
    if not converts(unit, "m"):
        raise InputError(f"{path}: the wavelength needs its unit in the heading, like wavelength (um)")
    columns = {}
    for column, heading in found:
        numbers = reader.read(heading, fillers=False)
        if bad := [row for row, value in enumerate(numbers.values) if not value > 0 or row in numbers.units]:
            raise InputError(f"{table.place(bad[0], heading)}: this must be a positive number")
        columns[column] = to_si(numbers.values, unit, "m") if column == "wavelength_m" else numbers.values
    tabulated(str(path), **columns)  # refuses here, where the file's name is known
    return columns
