"""A look through a workbook's XML before it is read: how much memory it needs, and which cells show a percentage."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from xml.parsers import expat

from ....runfile.limits import refuse_above
from .. import limits

Places = set[tuple[int, int]]
"""(row, column) from 1."""
_BUILT_IN_PERCENT = ("9", "10")


def walk(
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


def survey_xlsx(archive: zipfile.ZipFile, path: Path) -> tuple[dict[str, str], set[str]]:
    """Each sheet's part of the archive, and the styles that show a percentage."""
    parts = {name.lower(): name for name in archive.namelist()}
    sheets, targets, formats, styles = {}, {}, set[str](_BUILT_IN_PERCENT), []

    def element(tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            sheets[attributes["name"]] = attributes["id"]
            refuse_above(len(sheets), limits.SHEETS, "sheets", path)
        elif tag == "Relationship":
            targets[attributes["Id"]] = str(PurePosixPath("/xl", attributes["Target"].removeprefix("xl/")))[1:].lower()
        elif tag == "numFmt" and "%" in re.sub(r'"[^"]*"|\\.', "", attributes.get("formatCode", "")[:255]):
            formats.add(attributes["numFmtId"])
        elif tag == "cellXfs":
            styles.clear()
        elif tag == "xf":
            styles.append(attributes.get("numFmtId") in formats)

    for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"):
        if part in parts:
            walk(archive, parts[part], element)
    percent_styles = {str(index) for index, percent in enumerate(styles) if percent}
    return {name: parts.get(targets.get(key, ""), "") for name, key in sheets.items()}, percent_styles


def longest_text(archive: zipfile.ZipFile, path: Path) -> int:
    """The characters in the longest of an .xlsx workbook's shared texts."""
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
            walk(archive, part, element, text)
    return longest


class XlsxScan:
    """Finds how far a sheet's values reach, and which are shown as percentages: 6 % is stored as 0.06."""

    def __init__(self, percent_styles: set[str], size: limits.Size, where: str) -> None:
        self.percent_styles, self.size, self.where = percent_styles, size, where
        self.percent: Places = set()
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


class OdsScan:
    """The same for all sheets of an .ods file, where one cell or row may stand for a million like it."""

    def __init__(self, size: limits.Size, where: str) -> None:
        self.size, self.where = size, where
        self.percent: dict[str, Places] = {}
        self.sheet, self.rows, self.columns = "", range(1), range(1)
        self.width = self.cells = self.cells_before = self.characters = 0

    def element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table":
            self.sheet, self.rows, self.width, self.cells_before = attributes.get("name", ""), range(1), 0, self.cells
            self.percent[self.sheet] = set()
            refuse_above(len(self.percent), limits.SHEETS, "sheets", self.where)
        elif tag == "table-row":
            self.rows, self.columns = _after(self.rows, attributes.get("number-rows-repeated")), range(1)
        elif tag in ("table-cell", "covered-table-cell"):
            self.columns = _after(self.columns, attributes.get("number-columns-repeated"))
            if attributes.keys() & {"value-type", "value", "formula"}:
                self._filled(percent=attributes.get("value-type") == "percentage")
                self.text(attributes.get("string-value", "") + attributes.get("formula", ""))
        elif tag == "s":  # a run of spaces
            self._count(int(attributes.get("c", 1)))

    def text(self, data: str) -> None:
        self._count(len(data))

    def _count(self, characters: int) -> None:
        self.characters += characters * len(self.rows) * len(self.columns)
        refuse_above(self.characters, limits.SHEET_TEXT, "characters when unpacked", self.where)

    def _filled(self, *, percent: bool) -> None:
        self.width = max(self.width, self.columns[-1])
        self.cells = self.cells_before + self.rows[-1] * self.width
        refuse_above(self.rows[-1], self.size.rows, "rows", self.where)
        refuse_above(self.width, limits.COLUMNS, "columns", self.where)
        refuse_above(self.cells, limits.SHEET_CELLS, "cells", self.where)
        if percent:
            self.percent[self.sheet] |= {(row, column) for row in self.rows for column in self.columns}


def _after(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + max(int(repeats or 1), 1))


def _place(reference: str) -> tuple[int, int]:
    """(row, column) from 1, of a reference like AB12."""
    match = re.fullmatch(r"([A-Za-z]{1,7})([0-9]{1,10})", reference)
    if not match:
        raise ValueError(f"{reference[:20]!r} is not a cell")
    return int(match[2]), sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(match[1].upper())))
