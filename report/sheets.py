"""CSV and xlsx files in which users' text stays text."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

Sheet = Mapping[str, Sequence[Any] | np.ndarray]
"""Columns by heading."""


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Sheet:
    return {heading: [row.get(heading) for row in rows] for heading in dict.fromkeys(k for row in rows for k in row)}


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        return "".join(c if c.isprintable() else " " for c in value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    value = _cell(value)
    if isinstance(value, str):
        # A spreadsheet would run these as formulas, and one set to semicolons starts a new cell at each.
        parts = (f"'{part}" if part.lstrip(' "')[:1] in ("=", "+", "-", "@") else part for part in value.split(";"))
        return ";".join(parts)
    return f"{value:.10g}" if isinstance(value, float) else value


def write_csv(path: Path, sheet: Sheet) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in (sheet, *zip(*sheet.values(), strict=True)))
    # Excel reads UTF-8 only behind a byte-order mark, which other readers are better off without.
    path.write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def write_xlsx(path: Path, sheet: Sheet) -> None:
    import xlsxwriter

    built = io.BytesIO()
    with xlsxwriter.Workbook(built, {"in_memory": True}) as book:
        page, bold = book.add_worksheet("summary"), book.add_format({"bold": True})
        page.freeze_panes(1, 1)
        for column, (heading, values) in enumerate(sheet.items()):
            page.write_string(0, column, heading, bold)
            for row, value in enumerate(map(_cell, values), start=1):
                (page.write_string if isinstance(value, str) else page.write)(row, column, value)
        page.autofit()
    path.write_bytes(built.getvalue())
