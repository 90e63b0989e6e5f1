"""A traverse or a profile from a table, as people save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from .. import limits
from ..cells.grid import Grid, read_grids, signature
from ..cells.values import EMPTY, is_stamp, shown
from ..layout.data_table import DataTable, first_headings, only_table
from ..layout.headings import key
from ..layout.numbers import NumberReader, Numbers
from ..logs.delimited import is_time_heading
from .quantities import (
    FLUX,
    POSITION,
    TEMPERATURE,
    Column,
    Quantity,
    find_columns,
    in_si,
    names_in,
    quantity_named,
    unit_of,
)

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
"""What a folder is searched for. The last two are there to be refused by name, rather than passed over."""
_NOT_FLAGS = ("", "0", "00", "ok", "good", "valid", "no", "none", "false", "na", "nan")
_HOTTEST_K = 5000.0
_IMPORT = "this is a logger export, not a table of q against S; turn it into a run with: flameprobe import"


@dataclass(frozen=True)
class TraverseTable:
    """A user's table in SI, row by row as in the file. NaN stands for an empty or flagged cell.

    `columns` has "s_m" and any of: "q_W_m2" (cold target), "q_hot_W_m2", "q_mirror_W_m2", "q_hot_alone_W_m2", each
    with an optional standard uncertainty named "u_" + its name; "temperature_K", "u_temperature_K",
    "thick_temperature_K" (the second bead), "x_co2", "x_h2o". `bands` maps a wavelength in m to pi x spectral
    radiance in W/m3 and its uncertainty (NaN if not given). `remarks` become warnings of the result.
    """

    columns: Mapping[str, Array]
    bands: Mapping[float, tuple[Array, Array]] = field(default_factory=dict)
    simulated: bool = False
    remarks: tuple[str, ...] = ()


def read_table(
    path: Path,
    *,
    units: Mapping[str, str] = {},
    decimal: str | None = None,
    sheet: str | None = None,
    profile: bool = False,
) -> TraverseTable:
    """Read a table of q against S, or with `profile` one of T and composition against S.

    `units` (--unit) supplies those that the file leaves open, by column. `decimal` (--decimal) is "point" or "comma".
    """
    if signature(path, limits.TDMS_BYTES).startswith(b"TDSm"):
        raise InputError(f"{path}: {_IMPORT}")
    needed = (POSITION, TEMPERATURE if profile else FLUX)
    grids = read_grids(path, sheet)
    table = only_table(grids, lambda row: names_in(row) >= {quantity.name for quantity in needed}, path)
    if table is None:
        _refuse(path, grids, needed)
    columns = find_columns(table, units)
    if needed[1].name not in columns:
        _refuse_missing(path, [heading.text for heading in table.headings], needed[1:])
    columns = {name: column for name, column in columns.items() if not (profile and column.quantity.is_radiation)}
    table = table.without_footer(columns[POSITION.name].heading)
    remarks = [*table.remarks, *_ignored(table, columns, units)]
    if table.short_lines:
        remarks.append(f"Too few cells on {table.named(table.short_lines)}; the last columns are taken as empty.")
    values = _read_columns(table, columns, needed, units, decimal, remarks)
    placed = np.isfinite(values[POSITION.name]) | np.isfinite(values.get("q_hot_alone_W_m2", np.nan))
    values = {name: column[placed] for name, column in values.items()}
    bands = {}
    for name, column in sorted(columns.items(), key=lambda item: item[1].quantity.wavelength_m or 0):
        if column.quantity.wavelength_m and name in values and not column.quantity.is_uncertainty:
            bands[column.quantity.wavelength_m] = values.pop(name), values.pop(f"u_{name}", values["s_m"] * np.nan)
    prefix = f"{path.name}: " if profile else ""
    return TraverseTable(values, bands, table.simulated, tuple(prefix + remark for remark in remarks))


def _refuse(path: Path, grids: Mapping[str, Grid], needed: Sequence[Quantity]) -> NoReturn:
    headings = first_headings(grids, lambda row: bool(names_in(row)) and sum(map(bool, row)) > 1)
    headings = headings or first_headings(grids)
    missing = [quantity for quantity in needed if quantity.name not in names_in(headings)]
    stamped = any(len(grid.rows) > 10 and any(map(is_stamp, grid.rows[-8][:3])) for grid in grids.values())
    labview = any(grid.rows and grid.rows[0][0].startswith("LabVIEW") for grid in grids.values())
    if labview or (needed[1] in missing and (stamped or first_headings(grids, is_time_heading))):
        raise InputError(f"{path}: {_IMPORT}")
    if not missing:
        comments = "; lines that start with # are comments" * any(grid.commented for grid in grids.values())
        raise InputError(f"{path}: there are headings, but no readings under them{comments}")
    _refuse_missing(path, headings, missing)


def _refuse_missing(path: Path, headings: Sequence[str], missing: Sequence[Quantity]) -> NoReturn:
    wanted = " and ".join(f"'{quantity.symbol} ({quantity.example})'" for quantity in missing)
    if not headings:
        raise InputError(f"{path}: no row of headings was found; put one above the numbers, with {wanted}")
    found = ", ".join(shown(cell) for cell in headings[:12] if cell)
    raise InputError(f"{path}: the table needs a column headed like {wanted}; its headings are {found}")


def _ignored(table: DataTable, columns: Mapping[str, Column], units: Mapping[str, str]) -> list[str]:
    used = {column.heading for column in columns.values()}
    others = [h for h in table.headings if h not in used and key(h.text) not in ("flag", "flags", "simulated")]
    names = [shown(h.text) if h.text else f"column {h.index + 1}" for h in others if h.text or any(table.cells(h))]
    remarks = [f"Columns that are not used: {', '.join(names[:20])}{' ...' * (len(names) > 20)}."] if names else []
    texts = {heading.text for heading in table.headings}
    if strays := [name for name in units if not quantity_named(name) and name not in texts]:
        remarks.append(f"--unit names no column of this table: {', '.join(map(shown, strays))}.")
    return remarks


def _read_columns(
    table: DataTable,
    columns: Mapping[str, Column],
    needed: Sequence[Quantity],
    units: Mapping[str, str],
    decimal: str | None,
    remarks: list[str],
) -> dict[str, Array]:
    table, marked = _blank_marked_rows(table, columns[POSITION.name], remarks)
    reader = NumberReader(table, [column.heading for column in columns.values()], decimal)
    values: dict[str, Array] = {}
    for name, column in sorted(columns.items(), key=lambda item: item[1].quantity.is_uncertainty):
        quantity, found = column.quantity, reader.read(column.heading)
        if len(found.flags) == len(table.rows):
            if quantity in needed:
                raise InputError(f"{table.where}: column {shown(column.heading.text)} has no usable number")
            remarks.append(f"Column {shown(column.heading.text)} has no usable number.")
        elif quantity.is_uncertainty and name[2:] not in values:
            remarks.append(f"Column {shown(column.heading.text)} is not used: there is no {quantity.symbol[2:]}.")
        else:
            unit = unit_of(table, column, found, units, remarks)
            values[name] = in_si(column, found, unit)
            if quantity.is_uncertainty and unit == "%":
                values[name] = values[name] / 100 * np.abs(values[name[2:]])
            _refuse_impossible(table, column, values[name])
            unread = np.flatnonzero(np.isnan(values[name[2:]])).tolist() if quantity.is_uncertainty else []
            remarks += _gaps(table, column, found, {*marked, *unread})
    if (below := values.get(FLUX.name, np.zeros(1)) < 0).any():
        lines = table.named(table.lines[row] for row in np.flatnonzero(below).tolist())
        remarks.append(f"q is negative on {lines}. It should be what arrives at the probe, not the net exchange.")
    return values


def _blank_marked_rows(table: DataTable, position: Column, remarks: list[str]) -> tuple[DataTable, set[int]]:
    """A row with text in its flag column keeps only its position."""
    marked: dict[int, str] = {}
    for heading in table.headings:
        if key(heading.text) in ("flag", "flags"):
            cells = enumerate(table.cells(heading))
            marked |= {row: cell for row, cell in cells if key(cell) not in _NOT_FLAGS or set(cell) & set("*!?")}
    if not marked:
        return table, set()
    reasons = ", ".join(map(shown, list(dict.fromkeys(marked.values()))[:5]))
    remarks.append(f"Left out, as flagged ({reasons}): {table.named(table.lines[row] for row in sorted(marked))}.")
    rows = list(table.rows)
    for row in marked:
        rows[row] = [cell if index == position.heading.index else "" for index, cell in enumerate(rows[row])]
    return replace(table, rows=rows), set(marked)


def _gaps(table: DataTable, column: Column, found: Numbers, explained: set[int]) -> list[str]:
    lines: dict[str, list[int]] = {}
    for row, why in sorted(found.flags.items()):
        if row not in explained and not (why == EMPTY and "alone" in column.quantity.name):
            lines.setdefault(why, []).append(table.lines[row])
    return [f"No {column.quantity.symbol} on {table.named(at)} ({why})." for why, at in lines.items()]


def _refuse_impossible(table: DataTable, column: Column, values: Array) -> None:
    quantity = column.quantity
    if quantity.is_uncertainty:
        rules = [(values < 0, "an uncertainty cannot be negative")]
    elif quantity.unit == "m":
        rules = [(values < 0, "S is the distance from the target, and cannot be negative")]
    elif quantity.unit == "K":
        rules = [(values <= 0, "that is not above absolute zero"), (values > _HOTTEST_K, "that is above 5000 K")]
    elif quantity.unit == "1":
        advice = f"a mole fraction lies between 0 and 1; if it is in per cent, add --unit {quantity.symbol}=%"
        rules = [((values < 0) | (values > 1), advice)]
    else:
        rules = []
    for broken, why in rules:
        if broken.any():
            row = int(np.argmax(broken))
            cell = table.rows[row][column.heading.index]
            raise InputError(f"{table.place(row, column.heading)}: {shown(cell)} is impossible: {why}")
