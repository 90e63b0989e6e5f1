"""A user's table of optical constants: a wavelength with its unit, n, and chi (or k)."""

from pathlib import Path

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.optics import tabulated
from ..layout.headings import converts, key, name_and_unit
from .any_columns import read_columns

_NAMES = {"wavelength_m": ("wavelength", "lambda", "λ"), "n": ("n",), "chi": ("chi", "k", "χ", "kappa", "κ")}
_COLUMNS = {key(name): column for column, names in _NAMES.items() for name in names}


def read_optical_table(path: Path) -> dict[str, Array]:
    """The columns wavelength_m, n and chi."""
    table = read_columns(path, None, lambda row: {_COLUMNS.get(key(name_and_unit(h)[0])) for h in row} >= set(_NAMES))
    found = [(_COLUMNS[key(column.name)], column) for column in table.columns if key(column.name) in _COLUMNS]
    if sorted(name for name, _ in found) != sorted(_NAMES):
        raise InputError(f"{path}: optical constants need one column each headed wavelength (um), n and chi")
    if not converts(dict(found)["wavelength_m"].unit, "m"):
        raise InputError(f"{path}: the wavelength needs its unit in the heading, like wavelength (um)")
    columns = {name: table.values(column, "m" if name == "wavelength_m" else None) for name, column in found}
    for name, column in found:
        if not (columns[name] > 0).all():
            raise InputError(
                f"{table.place(int(np.argmin(columns[name] > 0)), column)}: this must be a positive number"
            )
    tabulated(str(path), **columns)  # refuses here, where the file's name is known
    return columns
