"""The table inside a grid: its headings, and its rows without the titles, notes and summaries around them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from ....physics.errors import InputError
from ....physics.units import is_unit
from .. import limits
from ..cells.grid import SPACES, Grid
from ..cells.values import is_number, is_stamp, is_value, reason, shown
from .headings import Heading, bare_unit, key

IsHeading = Callable[[Sequence[str]], bool]
_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|median|(sub|grand )?totals?|sum|count|min(imum)?|max(imum)?|range|cv|sd|st\.? ?dev|std"
    r"(\.? ?dev)?|standard (deviation|error)|mittel(wert)?|summe|moyenne|среднее|итого|сумма)\b\W*([a-z(][^\d]*)?"
)
_SIMULATED = re.compile(r"(?i)(?<!not )(?<!non-)\bsimulated\b(?!\W*(false|no|0)\s*$)")
_MOST_ROWS_UNDER_HEADINGS = 4


@dataclass(frozen=True)
class DataTable:
    """Every row has a cell for each heading. `notes` is all other text; `remarks` tell of rows that were left out.

    `short_lines` are those that had too few cells, and `word` is what the user's program calls a line.
    """

    grid: Grid
    headings: tuple[Heading, ...]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    short_lines: tuple[int, ...] = ()

    @property
    def where(self) -> str:
        return self.grid.where

    @property
    def word(self) -> str:
        return "line" if self.grid.delimiter else "row"

    @property
    def simulated(self) -> bool:
        """Whether a title or comment says so, or a column of that name."""
        marks = (cell for heading in self.headings if key(heading.text) == "simulated" for cell in self.cells(heading))
        return says_simulated(self.notes) or any(key(mark) in ("true", "yes", "1") for mark in marks)

    def cells(self, heading: Heading) -> list[str]:
        return [row[heading.index] for row in self.rows]

    def place(self, row: int, heading: Heading) -> str:
        column = shown(heading.text) if heading.text else heading.index + 1
        return f"{self.where}, {self.word} {self.lines[row]}, column {column}"

    def named(self, lines: Iterable[int]) -> str:
        """For a message: line 4, or lines 4, 9."""
        lines = list(lines)
        more = f" and {len(lines) - 8} more" if len(lines) > 8 else ""
        return f"{self.word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:8]))}{more}"

    def without(self, rows: Iterable[int], why: str) -> "DataTable":
        if not (dropped := set(rows)):
            return self
        kept = [index for index in range(len(self.rows)) if index not in dropped]
        remark = f"Left out, {why}: {self.named(self.lines[index] for index in sorted(dropped))}."
        rest, lines = [self.rows[index] for index in kept], [self.lines[index] for index in kept]
        return replace(self, rows=rest, lines=lines, remarks=(*self.remarks, remark))

    def without_footer(self, heading: Heading) -> "DataTable":
        """Without the last rows, if they have a label like "Pressure:" in the column that places a row."""
        end = len(self.rows)
        while end > 1 and re.match(r"[^\W\d]{2}\D*$|[^\W\d].*:$", self.rows[end - 1][heading.index]):
            end -= 1
        return self.without(range(end, len(self.rows)), "as text below the table")


def says_simulated(notes: Iterable[str]) -> bool:
    return any(map(_SIMULATED.search, notes))


def any_heading(row: Sequence[str]) -> bool:
    """Two names or more, where a name may be a channel's number."""
    names = [cell for cell in row if cell]
    return len(names) > 1 and not all(map(str.isdigit, names)) and all(n.isdigit() or not is_value(n) for n in names)


def only_table(
    grids: Mapping[str, Grid], is_heading: IsHeading, where: object, *, settings_above: bool = False
) -> DataTable | None:
    """The table of a text file, or of the one sheet that has such headings.

    With `settings_above`, rows like "Base Time,12" that only look like headings give way to a later, likelier row.
    """
    starts = {name: start for name, grid in grids.items() if (start := _locate(grid, is_heading, settings_above))}
    if len(starts) > 1:
        raise InputError(f"{where}: sheets {', '.join(map(repr, starts))} each hold a table; choose with --sheet NAME")
    return next((_table(grids[name], *start, is_heading) for name, start in starts.items()), None)


def first_headings(grids: Mapping[str, Grid], is_heading: IsHeading = any_heading) -> Sequence[str]:
    """For a message about a file that has no table: the row that is most like its headings."""
    for grid in grids.values():
        if start := _locate(grid, is_heading):
            return grid.rows[start[0]]
    return next((row for grid in grids.values() for row in grid.rows[:50] if is_heading(row)), ())


def _locate(grid: Grid, is_heading: IsHeading, settings_above: bool = False) -> tuple[int, int] | None:
    """The indices of the heading row and of the first row of values."""
    starts = _starts(grid, is_heading)
    if (start := next(starts, None)) is None or not settings_above:
        return start
    return next((found for found in chain([start], starts) if is_value(next(filter(None, grid.rows[found[1]])))), start)


def _starts(grid: Grid, is_heading: IsHeading) -> Iterator[tuple[int, int]]:
    rows = grid.rows
    for top in range(min(len(rows), limits.PREAMBLE_ROWS)):
        if not is_heading(rows[top]):
            continue
        below = (index for index in range(top + 1, len(rows)) if index not in grid.commented or _units(rows[index]))
        for _, index in zip(range(_MOST_ROWS_UNDER_HEADINGS + 1), below, strict=False):
            row = rows[index]
            if _has_values(row) and index not in grid.commented:
                if not _is_metadata(grid, top, index):
                    yield top, index
                break
            if is_heading(row) and _units(row) < 2 and len(row) >= len(rows[top]):
                break


def _has_values(row: Sequence[str]) -> bool:
    values = sum(cell != "1" and is_value(cell) for cell in row)
    return bool(values) or ("1" in row and not _units(row))  # a row of units may have 1 for a plain number


def _is_metadata(grid: Grid, top: int, first: int) -> bool:
    """Whether the rows under `top` are settings like "Interval:,2" rather than readings."""
    row = [cell for cell in grid.rows[first] if cell]
    return row[0].endswith(":") or (grid.rows[top][0].endswith(":") and not is_value(row[0]))


def _units(row: Sequence[str]) -> int:
    return sum(is_unit(bare_unit(cell)) for cell in row)


def _table(grid: Grid, top: int, first: int, is_heading: IsHeading) -> DataTable:
    names, between = _names(grid, top, grid.rows[first], is_heading), grid.rows[top + 1 : first]
    units = max(between, key=_units, default=())
    units = units if _units(units) else ()
    if grid.delimiter == SPACES and units and len(units) != len(names):
        raise InputError(f"{grid.where}: the row of units needs an entry for each column; write - where there is none")
    headings = tuple(Heading(i, name, bare_unit(units[i]) if i < len(units) else "") for i, name in enumerate(names))
    notes = [" ".join(row) for row in (*grid.rows[:top], *between)]
    rows, lines, short, skipped = [], [], [], {"as text": [], "as a summary": []}
    for index in range(first, len(grid.rows)):
        row, line = grid.rows[index], grid.lines[index]
        if index in grid.commented and row != grid.rows[top] and not is_heading(row):
            notes.append(" ".join(row))
            continue
        label = row[0] or next(cell for cell in row if cell)
        if not label[0].isdigit():
            if row == grid.rows[top] or row in between:
                continue
            if _SUMMARY.fullmatch(label[:100]):
                skipped["as a summary"].append(line)
                continue
            if not any(map(is_value, row)) and not re.match(r"[-+.,]?\d", label):
                _refuse_second_table(grid, index, is_heading)
                notes.append(" ".join(row))
                skipped["as text"].append(line)
                continue
        if len(row) != len(names):
            short += [line] * (len(row) < len(names))
            row = _fitted(row, len(names), grid, line, may_be_torn=bool(rows) and line == grid.lines[-1])
        rows.append(row)
        lines.append(line)
    if not rows:
        raise InputError(f"{grid.where}: there are headings, but no readings under them")
    table = DataTable(grid, headings, rows, lines, tuple(notes), short_lines=tuple(short))
    return replace(table, remarks=tuple(f"Left out, {why}: {table.named(at)}." for why, at in skipped.items() if at))


def _names(grid: Grid, top: int, first: Sequence[str], is_heading: IsHeading) -> list[str]:
    """The headings, with "S, mm" or "Heat flux" made whole again where the delimiter split it."""
    names = list(grid.rows[top])
    maybe_split_decimals = grid.delimiter == "," and not any("." in cell for cell in first)
    while not names[-1] and (len(names) > len(first) or maybe_split_decimals):
        names.pop()
    if len(names) > len(first) and grid.delimiter == SPACES:
        phrases = re.split(r"\s\s+|\t", grid.text_lines[grid.lines[top] - 1].strip().lstrip("#% "))
        if len(phrases) == len(first) and is_heading(phrases):
            return phrases
    joined: list[str] = []
    for name in names:
        if joined and is_unit(name) and not re.match(r"S\b", name) and "," not in joined[-1]:
            joined[-1] += f", {name}"
        else:
            joined.append(name)
    return joined if len(names) > len(first) == len(joined) and is_heading(joined) else names


def _refuse_second_table(grid: Grid, index: int, is_heading: IsHeading) -> None:
    row, below = grid.rows[index], grid.rows[index + 1 : index + 3]
    filled = sum(map(bool, row))
    if (is_heading(row) or 1 < filled == _units(row)) and any(sum(map(is_value, other)) > 1 for other in below):
        raise InputError(
            f"{grid.where}: a second table, with other headings or units, starts on line {grid.lines[index]}; "
            "give each table a file or sheet of its own"
        )


def _fitted(row: Sequence[str], width: int, grid: Grid, line: int, *, may_be_torn: bool) -> list[str]:
    """Cells past the last heading may be remarks. A number there means that the row is shifted."""
    extra = row[width:]
    if extra and grid.delimiter == SPACES and not is_value(extra[0]):
        extra = []
    if any(is_number(cell) or is_stamp(cell) for cell in extra):
        advice = "with decimal commas, separate cells by semicolons" if grid.delimiter == "," else "name every column"
        raise InputError(f"{grid.where}, line {line}: {len(row)} cells stand under {width} headings; {advice}")
    if len(row) < width and grid.delimiter == SPACES and not reason(row[-1]) and not may_be_torn:
        raise InputError(
            f"{grid.where}, line {line}: a cell is missing, and spaces do not show which; write - for it, "
            "and put two spaces between headings of several words"
        )
    return [*row[:width], *[""] * (width - len(row))]
