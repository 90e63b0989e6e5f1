"""A program that prints the sheets of an .xls workbook as a pickle. Its arguments are the file and the most cells."""

import pickle
import sys
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def visible_sheets(book: Any) -> dict[str, bool]:
    """Whether each sheet of cells is visible, by its name."""
    sheets = [item for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    return {item.name: item.visible == SheetVisibleEnum.Visible for item in sheets}


def _sheets(path: Path, most_cells: int) -> dict[str, tuple[bool, list[list[Any]]]]:
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    found = {}
    for name, visible in visible_sheets(book).items():
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            raise ValueError("it has too many cells")
        found[name] = (visible, sheet.to_python(skip_empty_area=False))
    return found


if __name__ == "__main__":
    try:
        pickle.dump(_sheets(Path(sys.argv[1]), int(sys.argv[2])), sys.stdout.buffer)
    except Exception as error:
        sys.exit(str(error))
