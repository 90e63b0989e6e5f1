"""What each row under a table's headings is: a reading, a note, a summary, or the start of another table."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ....physics.errors import InputError
from ..cells.grid import SPACES, Grid
from ..cells.values import is_value, reason
from .data_table import DataTable
from .heading_rows import HeadingRows, Recogniser, count_units, refuse_unaligned_units
from .headings import Heading
from .shapes import BLANK, TEXT, RowRun, agree, count_values, shape_of

_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|median|(sub|grand )?totals?|sum|count|min(imum)?|max(imum)?|range|cv|sd|st\.? ?dev|std"
    r"(\.? ?dev)?|standard (deviation|error)|mittel(wert)?|summe|moyenne|среднее|итого|сумма)\b\W*([a-z(][^\d]*)?"
)
_STARTS_AS_NUMBER = re.compile(r"[-+.,]?\d")


class RowSorter:
    """Sorts the rows under the headings into readings, notes and summaries. None is dropped without a trace.

    With `chosen`, the user has said which table is meant, so that another one below it is left out and not refused.
    """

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
        """The readings, with a remark for each kind of row that was left out."""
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
        if grid.unread_lines:
            remarks.append(f"Left out, as no part of the table: line(s) {', '.join(map(str, grid.unread_lines[:8]))}.")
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
                advice = f"with decimal commas, separate cells by semicolons. Without them, and {advice}"
            raise InputError(f"{place}: {len(row)} cells stand under {width} headings; {advice}")
        may_be_torn = bool(self.rows) and line == grid.lines[-1]
        if len(row) < width and grid.delimiter == SPACES and not reason(row[-1]) and not may_be_torn:
            raise InputError(
                f"{place}: a cell is missing, and spaces do not show which; write - for it. If the headings are "
                "of several words, add --heading-line 0 and give the columns by their numbers"
            )
