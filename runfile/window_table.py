"""A window's transmittance from a text file, as the text that runs and results keep."""

import re
import unicodedata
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
_WAVENUMBER = re.compile(r"1\s*/\s*cm|cm\s*\^?\s*[-−]1")
_PLACE = re.compile(r"(?i)wave|lambda|λ|cm\s*\^?-1|1/cm|\b[uμn]m\b")
_TRANSMITTANCE = re.compile(r"(?i)transm|τ|\btau\b|\bT\b")
_HEADINGS = "a line must name the columns with their units, like: wavelength (um), transmittance (%)"


def read_window_table(path: Path) -> str:
    """The file's table, written like "1 um: 0.9, 6 um: 0"."""
    lines = list(enumerate(unicodedata.normalize("NFKC", read_text(path)).split("\n"), 1))
    lines = [(number, line) for number, line in lines if line.strip(' \t,;"') and not re.match(r'"?#[ #]', line)]
    at = next((index for index, (_, line) in enumerate(lines) if _names_the_columns(line)), None)
    if at is None:
        raise InputError(f"{path}: {_HEADINGS}")
    separator = next((mark for mark in "\t;|," if mark in lines[at][1]), None)
    names = _cells(lines[at][1], separator) if separator else re.findall(r"\S.*?[)\]]|\S+", lines[at][1])
    columns = [_column(names, pattern, path) for pattern in (_PLACE, _TRANSMITTANCE)]
    headings = [names[column] for column in columns]
    rows = np.array(
        [_numbers(_cells(line, separator), names, columns, f"{path}: line {n}") for n, line in lines[at + 1 :]]
    )
    if len(rows) < 2:
        raise InputError(f"{path}: a window's table needs two rows or more")
    try:
        order = np.argsort(wavelengths_m := _wavelengths_m(rows[:, 0], headings[0]))
        values = _transmittances(rows[order, 1], headings[1])
        groups = np.array_split(np.column_stack((wavelengths_m[order], values)), min(len(rows), _MOST_POINTS))
        window = table_window([(float(group[:, 0].mean()), float(group[:, 1].mean())) for group in groups])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    points = zip(window.wavelengths_m, window.values, strict=True)
    return ", ".join(f"{wavelength_m * 1e6:.7g} um: {value:.4g}" for wavelength_m, value in points)


def _names_the_columns(line: str) -> bool:
    return bool(_PLACE.search(line) and _TRANSMITTANCE.search(line))


def _column(names: list[str], pattern: re.Pattern[str], path: Path) -> int:
    found = [index for index, name in enumerate(names) if pattern.search(name)]
    if len(found) != 1:
        raise InputError(f"{path}: {_HEADINGS}, each once")
    return found[0]


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip(' "') for cell in line.rstrip(separator).split(separator)]


def _numbers(cells: list[str], names: list[str], columns: list[int], where: str) -> tuple[float, float]:
    if not max(columns) < len(cells) <= len(names):
        raise InputError(f"{where}: there are {len(cells)} values under {len(names)} headings")
    try:
        place, value = (float(cells[column].replace(",", ".")) for column in columns)
    except ValueError:
        raise InputError(f"{where}: the wavelength and the transmittance must be plain numbers") from None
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
    values = column / 100 if "%" in heading else column
    if values.min() < -_NOISE or values.max() > 1 + _NOISE:
        raise InputError("a transmittance lies from 0 to 1; for percentages, head the column transmittance (%)")
    return values.clip(0.0, 1.0)
