"""The sheets of an .xlsx workbook as text cells. Formulas are not run: their saved values are read."""

import datetime
import re
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any
from xml.parsers import expat

from ....physics.errors import InputError
from ....runfile.limits import refuse_above
from .. import limits
from .values import StoredCell

Rows = tuple[list[list[str]], list[int]]
_BUILT_IN_PERCENT = ("9", "10")


def read_sheets(path: Path, sheet: str | None, size: limits.Size) -> dict[str, Rows]:
    """Each sheet's rows that are not blank, and their numbers. Hidden sheets are read only by name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file:
            parts, percent_styles = _survey(archive, path)
            longest = _longest_text(archive, path)
            book = CalamineWorkbook.from_filelike(file)
            sheets = [item for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
            names = [item.name for item in sheets if sheet is not None or item.visible == SheetVisibleEnum.Visible]
            found, cells = {}, 0
            for name in names if sheet is None else [_named(sheet, names, path)]:
                scan = _SheetScan(percent_styles, size, f"{path}, sheet {name!r}")
                _walk(archive, parts[name], scan.element)
                refuse_above(cells := cells + scan.height * scan.width, limits.SHEET_CELLS, "cells", path)
                refuse_above(longest * scan.texts, limits.SHEET_TEXT, "characters when unpacked", path)
                found[name] = _rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False), scan.percent)
            return found
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(f"{path}: this workbook is damaged ({str(error)[:80]}); save it again, or as CSV") from None


def _named(sheet: str, names: list[str], path: Path) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InputError(f"{path}: there is no sheet {sheet!r}; --sheet takes {', '.join(map(repr, names))}")


def _walk(
    archive: zipfile.ZipFile,
    part: str,
    element: Callable[[str, dict[str, str]], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `element` with each tag and its attributes, without their namespace prefixes."""

    def start(tag: str, attributes: dict[str, str]) -> None:
        element(tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()})

    def refuse_doctype(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_doctype
    parser.CharacterDataHandler = text
    with archive.open(part) as file:
        parser.ParseFile(file)


def _survey(archive: zipfile.ZipFile, path: Path) -> tuple[dict[str, str], set[str]]:
    """Check the declared sizes. Returns each sheet's part of the archive, and the styles that show a percentage."""
    unpacked = sum(item.file_size for item in archive.infolist())
    refuse_above(unpacked, limits.WORKBOOK_BYTES, "bytes when unpacked", path)
    parts = {name.lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{path}: this archive is not an .xlsx workbook; save the table as .xlsx or CSV")
    if len(parts) < len(archive.namelist()) or archive.testzip():
        raise ValueError("a part is there twice, or fails its checksum")
    sheets, targets, formats, styles = {}, {}, set[str](_BUILT_IN_PERCENT), []

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            sheets[attributes["name"]] = attributes["id"]
            refuse_above(len(sheets), limits.SHEETS, "sheets", path)
        elif tag == "Relationship":
            targets[attributes["Id"]] = str(PurePosixPath("/xl", attributes["Target"].removeprefix("xl/")))[1:].lower()
        elif tag == "numFmt" and "%" in re.sub(r'"[^"]*"|\\.', "", attributes.get("formatCode", "")):
            formats.add(attributes["numFmtId"])
        elif tag == "cellXfs":
            styles.clear()
        elif tag == "xf":
            styles.append(attributes.get("numFmtId") in formats)

    for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
        if part in parts:
            _walk(archive, parts[part], element)
    percent_styles = {str(index) for index, percent in enumerate(styles) if percent}
    return {name: parts.get(targets.get(key, ""), "") for name, key in sheets.items()}, percent_styles


def _longest_text(archive: zipfile.ZipFile, path: Path) -> int:
    longest = length = 0

    def element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal length
        length *= tag != "si"
        refuse_above(int(attributes.get("uniqueCount", 0)), limits.SHEET_CELLS, "declared texts", path)

    def text(data: str) -> None:
        nonlocal longest, length
        length += len(data)
        longest = max(longest, length)

    for part in archive.namelist():
        if part.lower().endswith("sharedstrings.xml"):
            _walk(archive, part, element, text)
    return longest


class _SheetScan:
    """Finds how far a sheet's values reach, and which are shown as percentages: 6 % is stored as 0.06."""

    def __init__(self, percent_styles: set[str], size: limits.Size, where: str) -> None:
        self.percent_styles, self.size, self.where = percent_styles, size, where
        self.percent: set[tuple[int, int]] = set()
        self.row = self.column = self.height = self.width = self.texts = 0

    def element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "c":
            self.row, self.column = _place(attributes["r"]) if "r" in attributes else (self.row, self.column + 1)
            self.texts += attributes.get("t") == "s"
            if attributes.get("s", "0") in self.percent_styles:
                self.percent.add((self.row, self.column))
        elif tag in ("v", "is") and (self.row > self.height or self.column > self.width):
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            refuse_above(self.height, self.size.rows, "rows", self.where)
            refuse_above(self.width, limits.COLUMNS, "columns", self.where)
            refuse_above(self.height * self.width, limits.SHEET_CELLS, "cells", self.where)


def _place(reference: str) -> tuple[int, int]:
    """(row, column) from 1, of a reference like AB12."""
    match = re.fullmatch(r"([A-Za-z]{1,7})([0-9]{1,10})", reference)
    if not match:
        raise ValueError(f"{reference[:20]!r} is not a cell")
    return int(match[2]), sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(match[1].upper())))


def _rows(values: list[list[Any]], percent: set[tuple[int, int]]) -> Rows:
    rows, numbers = [], []
    for number, row in enumerate(values, 1):
        cells = [_text(value, (number, column) in percent) for column, value in enumerate(row, 1)]
        if any(cells):
            rows.append(cells)
            numbers.append(number)
    return rows, numbers


def _text(value: Any, percent: bool) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredCell(f"{value * 100:.15g}%" if percent else repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is datetime.date:  # how midnight comes back
        return f"{value} 00:00:00"
    return " ".join(str(value).split())
