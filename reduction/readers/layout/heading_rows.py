"""The names and units of a table's columns, from the rows above its readings, in whichever order those come."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ....physics.errors import InputError
from ....physics.units import is_unit
from ..cells.grid import SPACES, Grid
from .headings import Heading, bare_unit, key
from .shapes import STAMP, TEXT, RowRun, count_values, shape_of

Recogniser = Callable[[Sequence[Heading]], bool]
"""Whether these are the headings of the table that a reader is looking for."""

_MOST_ROWS = 30
"""How far above the first reading its headings may be."""
# Some recorders say in its first cell what each row of headings holds.
_NAME_LABELS = ("ch", "channel", "label", "name", "tag")
_LABELLED_ROWS_ABOVE = 3
_UNIT_LABELS = ("unit", "units", "einheit")
_SENSOR_LABELS = ("type", "sensor", "tctype")


@dataclass(frozen=True)
class HeadingRows:
    """`used` indexes the grid's rows that gave the `headings`, and `first` the first row of readings."""

    headings: tuple[Heading, ...]
    used: tuple[int, ...]
    first: int
    recognised: bool


def headings_above(grid: Grid, run: RowRun, recognises: Recogniser) -> HeadingRows:
    """The headings of `run`: those that the reader knows, or else the nearest row that names its columns best."""
    first = _first_reading(grid, run)
    above = [index for index in range(max(first - _MOST_ROWS, 0), first) if run.covered_by(grid.rows[index])]
    candidates = []
    for index in above:
        row = grid.rows[index]
        if not (run.resembles(row) and count_values(shape_of(row)) > shape_of(row).count(TEXT)):
            found = headings_on(grid, run, index, first, recognises)
            candidates.append((*_merits(found, grid, run), index, found))
    return max(candidates, key=lambda ranked: ranked[:-1])[-1] if candidates else no_headings(run, first)


def no_headings(run: RowRun, first: int) -> HeadingRows:
    """A blank heading for each column of the run."""
    width = max(index for row in run.rows for index, cell in enumerate(row, 1) if cell)
    return HeadingRows(tuple(Heading(index, "") for index in range(width)), (), first, recognised=False)


def headings_on(grid: Grid, run: RowRun, top: int, first: int, recognises: Recogniser) -> HeadingRows:
    """With the names on the grid's row `top`."""
    names = _whole_names(grid, top, grid.rows[first])
    below = _units_row(grid, top, first)
    units = () if below is None else grid.rows[below]
    if grid.delimiter == SPACES and len(units) != len(names):
        units = () if below is None or below < top else units
    reach = _LABELLED_ROWS_ABOVE if key(names[0]) in _NAME_LABELS else 1
    others = [index for index in range(max(top - reach, 0), first) if index not in (top, below, *grid.commented)]
    names, more = _told_apart(grid, run, names, others)
    headings = tuple(Heading(i, name, bare_unit(units[i]) if i < len(units) else "") for i, name in enumerate(names))
    over_values = [heading for heading in headings if run.shape[heading.index : heading.index + 1] != TEXT]
    used = (top, *([below] if units and below is not None else []), *more)
    return HeadingRows(headings, used, first, recognises(over_values))


def refuse_unaligned_units(grid: Grid, found: HeadingRows) -> None:
    """Between spaces, a row with too few units does not show whose they are."""
    has_units = any(heading.unit_below for heading in found.headings)
    if grid.delimiter == SPACES and has_units and len(grid.rows[found.used[1]]) != len(found.headings):
        raise InputError(f"{grid.where}: the row of units needs an entry for each column; write - where there is none")


def count_units(row: Sequence[str]) -> int:
    """Min under a name is a minimum, and K in a row of types is a thermocouple."""
    if key(row[0]) in _SENSOR_LABELS:
        return 0
    return sum(cell != "Min" and is_unit(bare_unit(cell)) for cell in row)


def _first_reading(grid: Grid, run: RowRun) -> int:
    """Readings go on upward past a note or a mistyped cell, as far as a row of text across the table."""
    first = run.start
    for index in reversed(range(run.start)):
        row = grid.rows[index]
        if index in grid.commented or not run.covered_by(row):
            continue
        shape = shape_of(row)
        if TEXT in shape and count_values(shape) <= shape.count(TEXT) - run.shape.count(TEXT):
            break
        if run.resembles(row):
            first = index
    return first


def _merits(found: HeadingRows, grid: Grid, run: RowRun) -> tuple[int, ...]:
    """What speaks for a row of names, the weightiest first."""
    row = grid.rows[found.used[0]]
    label, width = key(row[0]), len(found.headings)
    says_so = _NAME_LABELS.index(label) + 1 if label in _NAME_LABELS and run.shape.startswith(STAMP) else 0
    reaches_every_value = width > run.value_columns[-1]
    is_no_row_of_units = label not in _UNIT_LABELS and count_units(row) < max(2, len(run.value_columns) / 2)
    fit_of_width = -abs(width - max(map(len, run.rows)))
    different_names = len(set(filter(None, row)))
    return says_so, reaches_every_value, found.recognised, is_no_row_of_units, fit_of_width, different_names


def _units_row(grid: Grid, top: int, first: int) -> int | None:
    """Under the names, one unit marks the row. Above them a title may stand, so most of its cells must be units."""
    rows = grid.rows
    under = [index for index in range(top + 1, first) if count_units(rows[index]) and _may_be_units(grid, index)]
    if under:
        return max(under, key=lambda index: (key(rows[index][0]) in _UNIT_LABELS, count_units(rows[index])))
    if top and 2 * count_units(rows[top - 1]) > sum(map(bool, rows[top - 1])) > 1:
        return top - 1
    return None


def _may_be_units(grid: Grid, index: int) -> bool:
    """A note like "Gain, 10, V" is not; a row of units has no number but the 1 of a plain fraction."""
    row = [cell for cell in grid.rows[index] if cell != "1"]
    prose = index in grid.commented and 2 * count_units(row) < len(row)
    return not count_values(shape_of(row)) and not prose


def _told_apart(grid: Grid, run: RowRun, names: list[str], others: Sequence[int]) -> tuple[list[str], list[int]]:
    """Names that are blank or alike, completed from the other rows of headings, as with a channel's Min and Max."""
    used = []
    for index in others:
        row = [*grid.rows[index], *[""] * len(names)][: len(names)]
        is_readings = count_values(shape_of(row)) and key(row[0]) not in _NAME_LABELS
        if is_readings or len(grid.rows[index]) <= run.value_columns[-1] or not run.covered_by(row):
            continue
        adds = {
            column
            for column, name in enumerate(names)
            if (not name and key(row[0]) in _NAME_LABELS)
            or len({cell for cell, other in zip(row, names, strict=True) if name and other == name}) > 1
        }
        names = [f"{name} {row[column]}".strip() if column in adds else name for column, name in enumerate(names)]
        used += [index] * bool(adds)
    return names, used


def _whole_names(grid: Grid, top: int, first: Sequence[str]) -> list[str]:
    """The row's cells, with "S, mm" or "Heat flux" made whole again where the delimiter split it."""
    names = list(grid.rows[top])
    maybe_split_decimals = grid.delimiter == "," and not any("." in cell for cell in first)
    while not names[-1] and (len(names) > len(first) or maybe_split_decimals):
        names.pop()
    if len(names) <= len(first):
        return names
    if grid.delimiter == SPACES and grid.text_lines:
        phrases = re.split(r"\s\s+|\t", grid.text_lines[grid.lines[top] - 1].strip().lstrip("#% "))
        if len(phrases) == len(first):
            return phrases
    joined: list[str] = []
    for name in names:
        if joined and is_unit(name) and not re.match(r"S\b", name) and "," not in joined[-1]:
            joined[-1] += f", {name}"
        else:
            joined.append(name)
    return joined if len(joined) == len(first) else names
