"""What kind of file this is, by its content and whatever it is called."""

import codecs
import re
from pathlib import Path

from ....physics.errors import InputError
from ....runfile.text import check_file, read_text
from .. import limits
from .grid import EXPORT_AS_CSV, Grid
from .text import split_text

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WIDE_TEXT = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_START_BYTES = 2**16
"""Enough to get past the text that some binary formats begin with."""


def first_bytes(path: Path, max_bytes: int) -> bytes:
    """The start of a file that is no larger than `max_bytes`."""
    check_file(path, max_bytes)
    try:
        with path.open("rb") as file:
            return file.read(_START_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_grids(path: Path, sheet: str | None = None, size: limits.Size = limits.TABLE) -> dict[str, Grid]:
    """A text file's one grid under the name "", or a workbook's sheets by name (only `sheet`, if it is given)."""
    start = first_bytes(path, limits.TDMS_BYTES)
    if start.startswith(_WORKBOOKS):
        from .workbook import read_sheets

        check_file(path, size.file_bytes)
        return read_sheets(path, sheet, size)
    if _is_binary(start):
        raise InputError(f"{path}: this is not a text file or a workbook. {EXPORT_AS_CSV}")
    return {"": split_text(read_text(path, size.file_bytes), str(path), size)}


def _is_binary(start: bytes) -> bool:
    """Text that a power cut left with zeros in it is not: it starts as text, and has no other control codes."""
    start = start.rstrip(b"\0")
    even, odd = sorted(start[offset:2000:2].count(0) for offset in (0, 1))
    if start.startswith(_WIDE_TEXT) or odd > max(10 * even, len(start[:2000]) / 4):  # UTF-16, with or without its mark
        return False
    return b"\0" in start[:100] or len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 100
