"""The sizes past which a table or a logger export is refused at once. Each is well above real use."""

from typing import NamedTuple


class Size(NamedTuple):
    file_bytes: int
    rows: int
    cells: int


TABLE = Size(32 * 2**20, 200_000, 5_000_000)
LOG = Size(256 * 2**20, 5_000_000, 40_000_000)
COLUMNS = 2_000
PREAMBLE_ROWS = 2_000
"""How far down the headings are looked for."""
WORKBOOK_BYTES = 256 * 2**20
"""All parts of a workbook, unpacked."""
SHEET_CELLS = 10_000_000
"""From A1 to the farthest cell with a value: the Excel reader sets aside memory for all of them."""
SHEET_TEXT = 2**30
"""The longest stored text times the cells that use one: each gets its own copy."""
SHEETS = 500
TDMS_BYTES = 2**30
TDMS_SCALES = 100
SAMPLES = 50_000_000
"""All channels of one log."""
