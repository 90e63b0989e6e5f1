"""A window's transmittance from a two-column text file, as the text that runs and results keep."""

import re
from pathlib import Path

import numpy as np

from ..physics.errors import InputError
from ..physics.units import conversion
from ..physics.window import table_window
from .text import read_text

_MOST_POINTS = 200
"""A spectrometer's thousands of points are averaged down to these, which is still far finer than the gas's bands."""
_NOISE = 0.02
"""A measured transmittance may stray this far below 0 or above 1."""
_WAVENUMBER = re.compile(r"1\s*/\s*cm|cm\s*\^?\s*(-1|⁻¹)")
_HEADINGS = "its first line names two columns with their units, like: wavelength (um), transmittance (%)"


def read_window_table(path: Path) -> str:
    """The file's table, written like "1 um: 0.9, 6 um: 0"."""
    lines = [
        (number, line.strip())
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(' \t,;"') and not line.lstrip(' "').startswith(("#", "sep="))
    ]
    if len(lines) < 3:
        raise InputError(f"{path}: a window's table needs two rows or more; {_HEADINGS}")
    separator = next((mark for mark in "\t;," if mark in lines[0][1]), None)
    headings = _cells(lines[0][1], separator) if separator else re.findall(r"\S.*?[)\]]|\S+", lines[0][1])
    if len(headings) != 2:
        raise InputError(f"{path}: {_HEADINGS}")
    rows = np.array([_numbers(_cells(line, separator), f"{path}: line {number}") for number, line in lines[1:]])
    try:
        order = np.argsort(wavelengths_m := _wavelengths_m(rows[:, 0], headings[0]))
        values = _transmittances(rows[order, 1], headings[1])
        groups = np.array_split(np.column_stack((wavelengths_m[order], values)), min(len(rows), _MOST_POINTS))
        window = table_window([(float(group[:, 0].mean()), float(group[:, 1].mean())) for group in groups])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    points = zip(window.wavelengths_m, window.values, strict=True)
    return ", ".join(f"{wavelength_m * 1e6:.7g} um: {value:.4g}" for wavelength_m, value in points)


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip(' "') for cell in line.rstrip(separator).split(separator)]


def _numbers(cells: list[str], where: str) -> tuple[float, float]:
    try:
        place, value = (float(cell.replace(",", ".")) for cell in cells)
    except ValueError:
        raise InputError(f"{where}: this is not a wavelength and a transmittance") from None
    if not (0 < place < np.inf and np.isfinite(value)):
        raise InputError(f"{where}: the wavelength must be above 0, and both numbers finite")
    return place, value


def _wavelengths_m(column: np.ndarray, heading: str) -> np.ndarray:
    if _WAVENUMBER.search(heading):
        return 1e-2 / column
    if not (unit := re.search(r"(?:[(\[/_]|\bin )\s*([^()\[\]/_\s]+)\s*[)\]]?$", heading)):
        raise InputError(f"{heading[:40]!r} has no unit; {_HEADINGS}")
    return column * conversion(unit[1], "m")[0]


def _transmittances(column: np.ndarray, heading: str) -> np.ndarray:
    if re.search(r"(?i)absor|reflec", heading):
        raise InputError(f"{heading[:40]!r} is not a transmittance")
    values = column / 100 if "%" in heading else column
    if values.min() < -_NOISE or values.max() > 1 + _NOISE:
        raise InputError("a transmittance lies from 0 to 1; for percentages, head the column transmittance (%)")
    return values.clip(0.0, 1.0)
