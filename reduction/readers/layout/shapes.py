"""Where the readings are: the long run of rows that have numbers, times and text in the same columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from .. import limits
from ..cells.grid import Grid
from ..cells.values import is_number, is_stamp, reason

NUMBER, STAMP, TEXT, BLANK = "n", "s", "t", " "
_COLUMNS_COMPARED = 64
_CONVINCING_ROWS = 500
"""No logger has so many rows of settings in one shape, so the search ends at such a run."""
_MOST_RUNS = 12


def shape_of(row: Sequence[str]) -> str:
    """A letter for the kind of each cell. A word for a missing reading is as good as a blank.

    >>> shape_of(["7", "13:46:00", "OL", "0,52", "Front", ""])
    'ns nt'
    """
    kinds = (
        NUMBER if is_number(cell) else BLANK if reason(cell) else STAMP if is_stamp(cell) else TEXT
        for cell in row[:_COLUMNS_COMPARED]
    )
    return "".join(kinds).rstrip()


def count_values(shape: str) -> int:
    """How many numbers, dates and times a shape has."""
    return shape.count(NUMBER) + shape.count(STAMP)


def agree(first: str, second: str) -> bool:
    """Whether two shapes have the same kind wherever both have one."""
    return all(a == b or BLANK in (a, b) for a, b in zip(first, second, strict=False))


@dataclass
class RowRun:
    """Neighbouring rows of one shape, from the grid's row `start`."""

    start: int
    shape: str
    rows: list[Sequence[str]] = field(default_factory=list)

    def add(self, row: Sequence[str], shape: str) -> None:
        self.rows.append(row)
        self.shape = "".join(b if a == BLANK else a for a, b in zip_longest(self.shape, shape, fillvalue=BLANK))

    @property
    def value_columns(self) -> list[int]:
        return [index for index, kind in enumerate(self.shape) if kind in (NUMBER, STAMP)]

    @property
    def variety(self) -> int:
        """How many different values its columns hold. Readings vary; the settings of many channels hardly do."""
        return sum(len({row[index] for row in self.rows if index < len(row)}) for index in self.value_columns)

    def covered_by(self, row: Sequence[str]) -> bool:
        """Whether `row` has cells over half of the values or more, as headings do and a title does not."""
        columns = self.value_columns
        filled = sum(index < len(row) and bool(row[index]) for index in columns)
        return filled >= min(len(columns), max(2, len(columns) / 2))

    def resembles(self, row: Sequence[str]) -> bool:
        """Whether `row` starts as these do and holds mostly values where they do: a mistyped cell does not matter."""
        shape = shape_of(row).ljust(len(self.shape))
        pairs = [(shape[index], self.shape[index]) for index in self.value_columns if shape[index] != BLANK]
        alike = sum(mine == theirs for mine, theirs in pairs)
        mistyped = len(pairs) > 1 and pairs[0][0] == TEXT and row[0][:1].isdigit()
        return bool(pairs) and (pairs[0][0] == pairs[0][1] or mistyped) and 2 * alike >= len(pairs)


def likeliest_runs(grid: Grid, start: int = 0) -> list[RowRun]:
    """The runs from the grid's row `start` on, the most varied first. Comments do not break a run."""
    runs: list[RowRun] = []
    unbroken = False
    for index in range(start, min(len(grid.rows), start + limits.PREAMBLE_ROWS)):
        if index in grid.commented:
            continue
        shape = shape_of(grid.rows[index])
        if not count_values(shape):
            unbroken = False
            continue
        if not (unbroken and agree(runs[-1].shape, shape)):
            runs.append(RowRun(index, shape))
        runs[-1].add(grid.rows[index], shape)
        unbroken = True
        if len(runs[-1].rows) >= _CONVINCING_ROWS:
            break
    return sorted(runs, key=lambda run: (-run.variety, -run.start))[:_MOST_RUNS]
