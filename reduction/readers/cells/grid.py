"""A text file or a sheet as rows of cells, before anything is known of what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

SPACES = " "
EXPORT_AS_CSV = "If it is a logger's own file, open it in the logger's program and export it as CSV"


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, with their cells stripped. `lines` numbers them as an editor or spreadsheet does.

    `commented` holds the indices of rows behind a comment sign. `delimiter` is empty for a sheet.
    `text_lines` is kept where spaces delimit, since a heading may be of several words.
    With `hides_percentages`, a cell that the user sees as 6 % reads 0.06.
    A `transposed` grid has the file's columns as its rows, and the rest of the file as `notes`;
    `unread_lines` are those of the rest that hold numbers.
    """

    where: str
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    delimiter: str = ""
    commented: frozenset[int] = frozenset()
    ends_mid_line: bool = False
    text_lines: Sequence[str] = ()
    hides_percentages: bool = False
    transposed: bool = False
    notes: tuple[str, ...] = ()
    unread_lines: tuple[int, ...] = ()

    @property
    def word(self) -> str:
        """What the user's program calls one of `rows`."""
        return "column" if self.transposed else "line" if self.delimiter else "row"

    def turned(self, indices: Sequence[int]) -> "Grid":
        """Those rows as columns."""
        columns = enumerate(zip_longest(*(self.rows[index] for index in indices), fillvalue=""), 1)
        filled = {number: list(cells) for number, cells in columns if any(cells)}
        hides = self.hides_percentages
        return Grid(self.where, [*filled.values()], [*filled], self.delimiter, hides_percentages=hides, transposed=True)
