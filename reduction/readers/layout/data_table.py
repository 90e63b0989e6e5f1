"""A table's headings and its rows of readings, without the titles, notes and summaries around them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ....physics.errors import InputError
from ..cells.grid import Grid
from ..cells.values import shown
from .headings import Heading, key, name_and_unit

_SIMULATED = re.compile(r"(?i)(?<!not )(?<!non-)\bsimulated\b(?!\W{0,20}(false|no|0)\s{0,20}$)")
_MOST_LISTED = 8


@dataclass(frozen=True)
class DataTable:
    """Every row has a cell for each heading. `notes` is all other text; `remarks` tell of rows that were left out.

    `lines` numbers the rows as the user's program does, and `short_lines` are those that had too few cells.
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
    def simulated(self) -> bool:
        """Whether a title or comment says so, or a column of that name."""
        marks = (cell for heading in self.headings if key(heading.text) == "simulated" for cell in self.cells(heading))
        return says_simulated(self.notes) or any(key(mark) in ("true", "yes", "1") for mark in marks)

    def cells(self, heading: Heading) -> list[str]:
        return [row[heading.index] for row in self.rows]

    def sample(self, heading: Heading) -> list[str]:
        """Some thirty filled cells from all parts of a column."""
        spread = [cell for row in self.rows[:: len(self.rows) // 30 + 1] if (cell := row[heading.index])]
        return spread or list(filter(None, self.cells(heading)))[:30]

    def heading(self, wanted: str, flag: str) -> Heading:
        """The one column that the user means by `wanted`, which was given with `flag`."""
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        problem = "fits several columns, so give its number:" if found else "is no column; there are"
        raise InputError(f"{self.where}: {flag} {shown(wanted)} {problem} {listed(found or self.headings)}")

    def matches(self, wanted: str) -> list[Heading]:
        """The columns with exactly that heading, else with that number, else with any spelling of that name."""
        rules = (
            lambda heading: wanted == heading.text,
            lambda heading: wanted == str(heading.index + 1),
            lambda heading: wanted == name_and_unit(heading)[0],
            lambda heading: key(wanted) and key(wanted) in (key(heading.text), key(name_and_unit(heading)[0])),
        )
        return next((found for rule in rules if (found := list(filter(rule, self.headings)))), [])

    def place(self, row: int, heading: Heading) -> str:
        """For a message: the file, line and column."""
        across = "row" if self.grid.transposed else "column"
        return f"{self.where}, {self.grid.word} {self.lines[row]}, {across} {heading.label}"

    def named(self, lines: Iterable[int]) -> str:
        """For a message: line 4, or lines 4, 9."""
        lines = list(dict.fromkeys(lines))
        more = f" and {len(lines) - _MOST_LISTED} more" if len(lines) > _MOST_LISTED else ""
        return f"{self.grid.word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_MOST_LISTED]))}{more}"

    def only(self, rows: Sequence[int]) -> "DataTable":
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def without(self, rows: Iterable[int], why: str) -> "DataTable":
        if not (dropped := set(rows)):
            return self
        if len(dropped) == len(self.rows):
            raise InputError(f"{self.where}: every row is left out, {why}")
        remark = f"Left out, {why}: {self.named(self.lines[row] for row in sorted(dropped))}."
        rest = self.only([row for row in range(len(self.rows)) if row not in dropped])
        return replace(rest, remarks=(*self.remarks, remark))

    def without_footer(self, heading: Heading) -> "DataTable":
        """Without the last rows, if they have a label like "Pressure:" in the column that places a row."""
        end = len(self.rows)
        while end > 1 and re.match(r"[^\W\d]{2}\D*$|[^\W\d].*:$", self.rows[end - 1][heading.index]):
            end -= 1
        return self.without(range(end, len(self.rows)), "as text below the table")


def says_simulated(notes: Iterable[str]) -> bool:
    """Whether any note calls the readings simulated, and does not deny it."""
    return any(map(_SIMULATED.search, notes))


def listed(headings: Sequence[Heading]) -> str:
    """For a message: 1 'S (mm)', 2 'q'."""
    names = [f"{heading.index + 1} {shown(heading.text) if heading.text else '(no heading)'}" for heading in headings]
    return ", ".join(names[:30]) + ", ..." * (len(names) > 30)
