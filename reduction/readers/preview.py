"""A first look at a user's file: its columns, their units and first rows, and what each seems to be."""

import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.errors import InputError
from . import limits
from .cells.files import first_bytes, read_grids
from .layout.headings import converts, name_and_unit
from .logs.log import Log, LogChannel
from .logs.opening import read_log
from .options import LogOptions, TableOptions
from .tables.columns import stated_unit
from .tables.quantities import SYMBOLS
from .tables.traverse_table import LoggerExportError, likely_columns, open_table, read_table

_ROWS = 8
_LOG_ROLES = {
    "signal": ("V", r"rad|flux|strahl|signal|^q\b"),
    "position": ("m", r"pos|probe|dist|^s\b"),
    "sensor_temperature": ("K", r"body|sensor|radiometer"),
    "temperature": ("K", r"gas|flame|furnace"),
}
"""By `import`'s flag: the channel's unit, and words that pick it from several in that unit."""


def preview(path: Path, options: TableOptions | None = None) -> dict[str, Any]:
    """As JSON: "kind" (table, log or run), "format", "sheets", "columns", "rows", "choices", "problem" and "warnings".

    A column has "id" (what --column and --signal take), "heading", "unit" and "guess", one of "choices" or None.
    "problem" says why a table cannot be reduced as it stands. A file without any table is an InputError.
    """
    options = options or TableOptions()
    found = {"kind": "run", "format": "run file", "sheets": [], "columns": [], "rows": [], "choices": []}
    found |= {"problem": None, "warnings": []}
    start = first_bytes(path, limits.TDMS_BYTES)
    if start.startswith(b"\x89HDF") or path.suffix == ".journal":
        return found
    if start.startswith((b"PK", b"\xd0\xcf")):
        found["sheets"] = [name for name in read_grids(path, None, limits.LOG) if name]
    try:
        if path.stat().st_size <= limits.TABLE.file_bytes:
            with contextlib.suppress(LoggerExportError):
                return found | _table(path, options)
    except InputError as error:
        if len(found["sheets"]) > 1:
            return found | {"kind": "table", "format": "table", "problem": str(error)}
        if "past the limit" not in str(error):
            raise
    reading = LogOptions(options.units, options.decimal, sheet=options.sheet, heading_line=options.heading_line)
    return found | _log(read_log([path], reading))


def _table(path: Path, options: TableOptions) -> dict[str, Any]:
    table, problem, warnings = open_table(path, options), None, ()
    try:
        warnings = read_table(path, options).remarks
    except LoggerExportError:
        raise
    except InputError as error:
        problem = str(error)
    guesses = {}
    with contextlib.suppress(InputError):
        groups = likely_columns(table, options, profile=False, calibrated=False).values()
        guesses = {column.heading: column.quantity.symbol for group in groups for column in group}
    columns = [
        {
            "id": str(heading.index + 1),
            "heading": heading.text,
            "unit": name_and_unit(heading)[1] or stated_unit(heading, options.units) or "",
            "guess": guesses.get(heading),
        }
        for heading in table.headings
    ]
    found = {"kind": "table", "format": "table", "columns": columns, "rows": [list(row) for row in table.rows[:_ROWS]]}
    choices = list(dict.fromkeys([*SYMBOLS, *guesses.values()]))
    return found | {"choices": choices, "problem": problem, "warnings": list(warnings)}


def _log(log: Log) -> dict[str, Any]:
    guesses: dict[str, str] = {}
    for role, (unit, words) in _LOG_ROLES.items():
        suited = [channel for channel in log.channels if converts(channel.unit, unit) and channel.name not in guesses]
        named = [channel for channel in suited if re.search(words, channel.name.casefold())]
        if len(likely := named or ([] if role == "sensor_temperature" else suited)) == 1:
            guesses[likely[0].name] = role
    columns = [
        {"id": c.number or c.name, "heading": c.name, "unit": c.unit, "guess": guesses.get(c.name)}
        for c in log.channels
    ]
    rows = [list(row) for row in zip(*map(_first_readings, log.channels), strict=True) if any(row)]
    found = {"kind": "log", "format": log.format, "columns": columns, "rows": rows}
    return found | {"choices": list(_LOG_ROLES), "warnings": list(log.remarks)}


def _first_readings(channel: LogChannel) -> list[str]:
    found = channel.read(True)
    values = enumerate(found.values[:_ROWS].tolist())
    texts = [f"{value:.7g}" if np.isfinite(value) else found.flags.get(row, "") for row, value in values]
    return texts + [""] * (_ROWS - len(texts))
