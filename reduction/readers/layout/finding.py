"""The table in a file. It is found from its readings, and its headings are then taken from the rows above them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ....physics.errors import InputError
from ..cells.grid import SPACES, Grid
from ..cells.values import is_value, reason
from .data_table import DataTable
from .heading_rows import (
    HeadingRows,
    Recogniser,
    count_units,
    headings_above,
    headings_on,
    no_headings,
    refuse_unaligned_units,
)
from .headings import Heading
from .shapes import BLANK, TEXT, RowRun, agree, count_values, likeliest_runs, shape_of

_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|median|(sub|grand )?totals?|sum|count|min(imum)?|max(imum)?|range|cv|sd|st\.? ?dev|std"
    r"(\.? ?dev)?|standard (deviation|error)|mittel(wert)?|summe|moyenne|среднее|итого|сумма)\b\W*([a-z(][^\d]*)?"
)
_STARTS_AS_NUMBER = re.compile(r"[-+.,]?\d")
_Found = tuple[Grid, RowRun, HeadingRows]


def find_table(
    grids: Mapping[str, Grid], where: object, recognises: Recogniser = lambda _: False, heading_line: int | None = None
) -> DataTable:
    """The table of a text file, or of the one sheet that has any. One whose headings the reader `recognises` wins.

    `heading_line` is the user's word on where the names are, from 1; with 0 the columns get none.
    """
    found = {name: table for name, grid in grids.items() if (table := _locate(grid, recognises, heading_line))}
    for preferred in (lambda table: table[2].recognised, lambda table: len(table[1].rows) > 2):
        found = {name: table for name, table in found.items() if preferred(table)} or found
    if len(found) > 1:
        raise InputError(f"{where}: sheets {', '.join(map(repr, found))} each hold a table; choose with --sheet NAME")
    if not found:
        under = f" under line {heading_line}" if heading_line else ""
        comments = "; lines that start with # are comments" * any(grid.commented for grid in grids.values())
        raise InputError(f"{where}: no readings were found{under}{comments}")
    return _TableRows(*found.popitem()[1], recognises, chosen=bool(heading_line)).table()


def _locate(grid: Grid, recognises: Recogniser, heading_line: int | None) -> _Found | None:
    if heading_line:
        return _under_line(grid, recognises, heading_line)
    runs = likeliest_runs(grid)
    if not runs:
        return None
    tables = [(grid, run, headings_above(grid, run, recognises)) for run in runs]
    known = [table for table in tables if table[2].recognised]
    _, run, rows = (known or tables)[0]
    if heading_line == 0:
        return grid, run, no_headings(run, rows.first)
    if not known and not grid.transposed and (turned := _turned(grid, run, rows, recognises)):
        return turned
    # Headings may be repeated on each page, and a second table is refused where it starts: so begin with the first.
    alike = [
        table for table in known if table[1] is run or (len(table[1].rows) > 1 and agree(table[1].shape, run.shape))
    ]
    grid, run, rows = min(alike or [(grid, run, rows)], key=lambda table: table[2].first)
    if rows.used and (top := grid.rows.index(grid.rows[rows.used[0]])) < rows.used[0]:
        return _under_line(grid, recognises, grid.lines[top])
    return grid, run, rows


def _under_line(grid: Grid, recognises: Recogniser, line: int) -> _Found | None:
    """The table with its names on that line."""
    if line not in grid.lines:
        return None
    top = grid.lines.index(line)
    runs = [run for run in likeliest_runs(grid, top + 1) if run.covered_by(grid.rows[top])]
    if not runs:
        return None
    starts = (index for index in range(top + 1, runs[0].start + 1) if index not in grid.commented)
    first = next((index for index in starts if runs[0].resembles(grid.rows[index])), runs[0].start)
    return grid, runs[0], headings_on(grid, runs[0], top, first, recognises)


def _turned(grid: Grid, run: RowRun, rows: HeadingRows, recognises: Recogniser) -> _Found | None:
    """A table typed across the page, where each row starts with its heading."""
    if not run.shape.lstrip().startswith(TEXT):
        return None
    labelled = [
        index
        for index, row in enumerate(grid.rows[: run.start + len(run.rows) + 20])
        if index not in grid.commented and run.covered_by(row) and shape_of(row).lstrip().startswith(TEXT)
    ]
    found = _locate(grid.turned(labelled), recognises, None) if len(labelled) > 1 else None
    no_other_names = not rows.used and len(run.value_columns) > len(labelled)
    if found is None or not (found[2].recognised or no_other_names):
        return None
    rest = [" ".join(row) for index, row in enumerate(grid.rows) if index not in labelled]
    return replace(found[0], notes=tuple(rest)), found[1], found[2]


class _TableRows:
    """Sorts the rows under the headings into readings, notes and summaries. None is dropped without a trace."""

    def __init__(self, grid: Grid, run: RowRun, found: HeadingRows, recognises: Recogniser, *, chosen: bool) -> None:
        self.grid, self.run, self.found, self.recognises, self.chosen = grid, run, found, recognises, chosen
        self.heading_rows = [grid.rows[index] for index in found.used]
        self.top = found.used[0] + 1 if found.used else found.first
        self.rows: list[Sequence[str]] = []
        self.lines: list[int] = []
        self.short_lines: list[int] = []
        self.notes = [*grid.notes, *(" ".join(row) for row in grid.rows[: self.top] if row not in self.heading_rows)]
        self.left_out: dict[str, list[int]] = {}

    def table(self) -> DataTable:
        grid = self.grid
        refuse_unaligned_units(grid, self.found)
        self._note_readings_above()
        for index in range(self.top, len(grid.rows)):
            row = grid.rows[index]
            plainly_readings = row[0][:1].isdigit() and index not in grid.commented and row not in self.heading_rows
            if plainly_readings or self._holds_readings(index):
                self._add(index)
            elif index > self.found.first and self._starts_another_table(index):
                self.left_out["as another table"] = list(grid.lines[index:])
                self.notes += [" ".join(row) for row in grid.rows[index:]]
                break
        if not self.rows:
            raise InputError(f"{grid.where}: there are headings, but no readings under them")
        notes, short = tuple(self.notes), tuple(self.short_lines)
        table = DataTable(grid, self.found.headings, self.rows, self.lines, notes, short_lines=short)
        remarks = [f"Left out, {why}: {table.named(lines)}." for why, lines in self.left_out.items() if lines]
        return replace(table, remarks=tuple(remarks))

    def _note_readings_above(self) -> None:
        shapes = {index: shape_of(self.grid.rows[index]) for index in range(self.top) if index not in self.found.used}
        alike = [
            index for index, shape in shapes.items() if shape == self.run.shape and index not in self.grid.commented
        ]
        self.left_out["as above the headings"] = [self.grid.lines[index] for index in alike]

    def _holds_readings(self, index: int) -> bool:
        row, above = self.grid.rows[index], index < self.found.first and not self.rows
        if row in self.heading_rows:
            return False
        label = next(filter(None, row))
        if index in self.grid.commented:
            why = "behind a comment sign" if shape_of(row) == self.run.shape else None
        elif above and not any(map(is_value, row)) and not label[0].isdigit():
            why = None
        elif _SUMMARY.fullmatch(label[:100]):
            why = "as a summary"
        elif not any(map(is_value, row)) and not _STARTS_AS_NUMBER.match(label):
            why = "as text"
        elif above and not re.search(r"\d", label) and not reason(label):
            why = "as settings above the readings"
        else:
            return True
        self.notes.append(" ".join(row))
        if why:
            self.left_out.setdefault(why, []).append(self.grid.lines[index])
        return False

    def _starts_another_table(self, index: int) -> bool:
        """True where other numbers follow under other headings. More of the same kind are refused: which is meant?"""
        grid, row = self.grid, self.grid.rows[index]
        following = [shape for other in grid.rows[index + 1 : index + 3] if count_values(shape := shape_of(other)) > 1]
        filled = sum(map(bool, row))
        if row in self.heading_rows:  # a new page repeats the headings; a new table has a title above them too
            return self.chosen and not count_values(shape_of(grid.rows[index - 1])) and row == self.heading_rows[0]
        if filled < 2 or not following or set(shape_of(row)) - {BLANK} != {TEXT}:
            return False
        rival = self.recognises([Heading(*cell) for cell in enumerate(row)]) or count_units(row) == filled
        if index in grid.commented and not rival:
            return False
        same_shape = agree(following[0], self.run.shape) and 2 * len(following[0]) > len(self.run.shape)
        fills_the_width = filled == len(following[0]) and grid.delimiter != SPACES
        if (rival or (same_shape and filled == len(self.found.headings) and fills_the_width)) and not self.chosen:
            own = f"{grid.lines[self.top - 1]} or " if self.found.used else ""
            raise InputError(
                f"{grid.where}: a second table, with other headings or units, starts on {grid.word} "
                f"{grid.lines[index]}; choose one with --heading-line {own}{grid.lines[index]}"
            )
        if rival or fills_the_width:
            self.left_out["as text"] = [line for line in self.left_out.get("as text", []) if line != grid.lines[index]]
        return rival or fills_the_width

    def _add(self, index: int) -> None:
        row, line, width = self.grid.rows[index], self.grid.lines[index], len(self.found.headings)
        if len(row) != width:
            self._refuse_shifted(row, line, width)
            self.short_lines += [line] * (len(row) < width)
            row = [*row[:width], *[""] * (width - len(row))]
        self.rows.append(row)
        self.lines.append(line)

    def _refuse_shifted(self, row: Sequence[str], line: int, width: int) -> None:
        """Cells past the last heading may be remarks. A number there means that the row may be shifted."""
        grid, extra = self.grid, row[width:]
        place = f"{grid.where}, {grid.word} {line}"
        if any(map(is_value, extra[:1] if grid.delimiter == SPACES else extra)):
            advice = "if they belong there, add --heading-line 0 and give the columns by their numbers"
            if grid.delimiter == "," and not any("." in cell for cell in row):
                advice = "with decimal commas, separate cells by semicolons"
            raise InputError(f"{place}: {len(row)} cells stand under {width} headings; {advice}")
        may_be_torn = bool(self.rows) and line == grid.lines[-1]
        if len(row) < width and grid.delimiter == SPACES and not reason(row[-1]) and not may_be_torn:
            raise InputError(
                f"{place}: a cell is missing, and spaces do not show which; write - for it. If the headings are "
                "of several words, add --heading-line 0 and give the columns by their numbers"
            )
