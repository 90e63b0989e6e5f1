"""The sheets of an .xlsx, .ods or .xls workbook as text cells. Formulas are not run: their saved values are read."""

import datetime
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from ....physics.errors import InputError
from ....runfile.limits import refuse_above
from .. import limits
from .grid import EXPORT_AS_CSV, Grid
from .values import StoredCell
from .workbook_scan import OdsScan, Places, XlsxScan, longest_text, survey_xlsx, walk

_XLS_STREAMS = tuple(name.encode("utf-16-le") for name in ("workbook", "book\0"))
_XLS_PATIENCE_S = 120


def read_sheets(path: Path, sheet: str | None, size: limits.Size) -> dict[str, Grid]:
    """Each sheet by its name, or only `sheet`. Hidden sheets are read only by name."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return _read_xls(path, sheet)
        with zipfile.ZipFile(path) as archive:
            _check_archive(archive, path)
            reader = _read_ods if "content.xml" in archive.namelist() else _read_xlsx
            return reader(archive, path, sheet, size)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(f"{path}: this workbook is damaged ({str(error)[:80]}); save it again, or as CSV") from None


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    unpacked = sum(item.file_size for item in archive.infolist())
    refuse_above(unpacked, limits.WORKBOOK_BYTES, "bytes when unpacked", path)
    parts = {name.lower() for name in archive.namelist()}
    if not parts & {"xl/workbook.xml", "content.xml"}:
        raise InputError(f"{path}: this archive is not an .xlsx or .ods workbook. {EXPORT_AS_CSV}")
    if len(parts) < len(archive.namelist()) or archive.testzip():
        raise ValueError("a part is there twice, or fails its checksum")


def _read_xlsx(archive: zipfile.ZipFile, path: Path, sheet: str | None, size: limits.Size) -> dict[str, Grid]:
    parts, percent_styles = survey_xlsx(archive, path)
    longest, (book, visible) = longest_text(archive, path), _open(path)
    found, cells = {}, 0
    for name in _wanted(visible, sheet, path):
        scan = XlsxScan(percent_styles, size, f"{path}, sheet {name!r}")
        walk(archive, parts[name], scan.element)
        refuse_above(cells := cells + scan.height * scan.width, limits.SHEET_CELLS, "cells", path)
        refuse_above(longest * scan.texts, limits.SHEET_TEXT, "characters when unpacked", path)
        found[name] = _grid(path, name, book.get_sheet_by_name(name).to_python(skip_empty_area=False), scan.percent)
    return found


def _read_ods(archive: zipfile.ZipFile, path: Path, sheet: str | None, size: limits.Size) -> dict[str, Grid]:
    scan = OdsScan(size, str(path))
    walk(archive, "content.xml", scan.element, scan.text)
    book, visible = _open(path)
    return {
        name: _grid(path, name, book.get_sheet_by_name(name).to_python(skip_empty_area=False), scan.percent[name])
        for name in _wanted(visible, sheet, path)
    }


def _read_xls(path: Path, sheet: str | None) -> dict[str, Grid]:
    """In a process of its own: this format cannot be sized up beforehand, and a damaged one can end its reader."""
    content = path.read_bytes().lower()
    if "encryptedpackage".encode("utf-16-le") in content:
        raise InputError(f"{path}: this workbook has a password; save it without one, or as CSV")
    if not any(stream in content for stream in _XLS_STREAMS):
        raise InputError(f"{path}: this is no Excel 97-2003 workbook, or a damaged one. {EXPORT_AS_CSV}")
    command = [sys.executable, "-P", Path(__file__).with_name("xls_process.py"), path, str(limits.SHEET_CELLS)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_XLS_PATIENCE_S, check=False)
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace").strip().partition("\n")[0])
    sheets = pickle.loads(done.stdout)
    visible = {name: is_visible for name, (is_visible, _) in sheets.items()}
    return {name: _grid(path, name, sheets[name][1], None) for name in _wanted(visible, sheet, path)}


def _open(path: Path) -> tuple[Any, dict[str, bool]]:
    """The workbook, known by its content, and whether each of its sheets is visible."""
    from python_calamine import CalamineWorkbook

    from .xls_process import visible_sheets

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    return book, visible_sheets(book)


def _wanted(visible: dict[str, bool], sheet: str | None, path: Path) -> list[str]:
    if sheet is None:
        return [name for name, is_visible in visible.items() if is_visible]
    if named := [name for name in visible if name.strip().casefold() == sheet.strip().casefold()]:
        return named[:1]
    raise InputError(f"{path}: there is no sheet {sheet!r}; --sheet takes {', '.join(map(repr, visible))}")


def _grid(path: Path, sheet: str, values: list[list[Any]], percent: Places | None) -> Grid:
    """`percent` is None where the format does not tell which cells are shown as percentages."""
    rows, numbers = [], []
    for number, row in enumerate(values, 1):
        cells = [_text(value, (number, column) in (percent or ())) for column, value in enumerate(row, 1)]
        if any(cells):
            rows.append(cells)
            numbers.append(number)
    return Grid(f"{path}, sheet {sheet!r}", rows, numbers, hides_percentages=percent is None)


def _text(value: Any, percent: bool) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredCell(f"{value * 100:.15g}%" if percent else repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is datetime.date:  # how midnight comes back
        return f"{value} 00:00:00"
    return " ".join(str(value).split())
