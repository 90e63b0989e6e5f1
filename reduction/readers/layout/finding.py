"""The table in a file. It is found from its readings, and its headings are then taken from the rows above them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ....physics.errors import InputError
from ..cells.grid import Grid
from .data_table import DataTable
from .heading_rows import HeadingRows, Recogniser, headings_above, headings_on, no_headings
from .rows import RowSorter
from .shapes import NUMBER, TEXT, RowRun, agree, likeliest_runs, shape_of

_ROWS_BELOW_A_TURNED_RUN = 20
"""In a table across the page, rows with a note or a gap in them break the run, but belong to the table."""


class _Candidate(NamedTuple):
    grid: Grid
    run: RowRun
    above: HeadingRows


def find_table(
    grids: Mapping[str, Grid], where: object, recognises: Recogniser = lambda _: False, heading_line: int | None = None
) -> DataTable:
    """The table of a text file, or of the one sheet that has any. One whose headings the reader `recognises` wins.

    `heading_line` is the user's word on where the names are, from 1; with 0 the columns get none.
    """
    sheets = {name: found for name, grid in grids.items() if (found := _locate(grid, recognises, heading_line))}
    for preferred in (lambda found: found.above.recognised, lambda found: len(found.run.rows) > 2):
        sheets = {name: found for name, found in sheets.items() if preferred(found)} or sheets
    if len(sheets) > 1:
        raise InputError(f"{where}: sheets {', '.join(map(repr, sheets))} each hold a table; choose with --sheet NAME")
    if not sheets:
        under = f" under line {heading_line}" if heading_line else ""
        comments = "; lines that start with # are comments" * any(grid.commented for grid in grids.values())
        raise InputError(f"{where}: no readings were found{under}{comments}")
    (found,) = sheets.values()
    return RowSorter(*found, recognises, chosen=bool(heading_line)).table()


def _locate(grid: Grid, recognises: Recogniser, heading_line: int | None) -> _Candidate | None:
    if heading_line:
        return _under_line(grid, recognises, heading_line)
    candidates = [_Candidate(grid, run, headings_above(grid, run, recognises)) for run in likeliest_runs(grid)]
    if not candidates:
        return None
    known = [candidate for candidate in candidates if candidate.above.recognised]
    best = (known or candidates)[0]
    if heading_line == 0:
        return best._replace(above=no_headings(best.run, best.above.first))
    if not known and not grid.transposed and (turned := _turned(best, recognises)):
        return turned
    return _from_its_first_page(best, known, recognises)


def _from_its_first_page(best: _Candidate, known: list[_Candidate], recognises: Recogniser) -> _Candidate | None:
    """Headings may be repeated on each page, and a second table is refused where it starts: so begin at the top."""
    alike = [other for other in known if len(other.run.rows) > 1 and agree(other.run.shape, best.run.shape)]
    first = min([best, *alike], key=lambda candidate: candidate.above.first)
    grid, used = first.grid, first.above.used
    if used and (top := grid.rows.index(grid.rows[used[0]])) < used[0]:
        return _under_line(grid, recognises, grid.lines[top])
    return first


def _under_line(grid: Grid, recognises: Recogniser, line: int) -> _Candidate | None:
    """The table with its names on that line."""
    if line not in grid.lines:
        return None
    top = grid.lines.index(line)
    runs = [run for run in likeliest_runs(grid, top + 1) if run.covered_by(grid.rows[top])]
    if not runs:
        return None
    run = min([run for run in runs if len(run.rows) > 1] or runs[:1], key=lambda run: run.start)
    starts = (index for index in range(top + 1, run.start) if index not in grid.commented)
    first = next((index for index in starts if run.resembles(grid.rows[index])), run.start)
    return _Candidate(grid, run, headings_on(grid, run, top, first, recognises))


def _turned(upright: _Candidate, recognises: Recogniser) -> _Candidate | None:
    """The same rows as a table typed across the page, if each starts with a heading."""
    grid, run, above = upright
    if not run.shape.lstrip().startswith(TEXT):
        return None
    labelled = [
        index
        for index, row in enumerate(grid.rows[: run.start + len(run.rows) + _ROWS_BELOW_A_TURNED_RUN])
        if index not in grid.commented and run.covered_by(row) and shape_of(row).lstrip().startswith(TEXT)
    ]
    found = _locate(grid.turned(labelled), recognises, None) if len(labelled) > 1 else None
    no_other_names = not above.used and len(run.value_columns) > len(labelled)
    if found is None or not (found.above.recognised or no_other_names):
        return None
    rest = [index for index in range(len(grid.rows)) if index not in labelled]
    notes = tuple(" ".join(grid.rows[index]) for index in rest)
    unread = tuple(grid.lines[index] for index in rest if index > labelled[0] and NUMBER in shape_of(grid.rows[index]))
    return found._replace(grid=replace(found.grid, notes=notes, unread_lines=unread))
