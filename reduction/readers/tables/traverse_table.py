"""A traverse or a profile from a table, as people type and save them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....runfile.calibration import Calibration
from .. import limits
from ..cells.files import first_bytes, read_grids
from ..cells.values import shown
from ..layout.data_table import DataTable
from ..layout.finding import find_table
from ..layout.headings import Heading, converts, key
from ..logs.clock import has_times
from ..logs.labview import is_labview
from ..logs.tdms import TDMS_START
from ..options import TableOptions
from .column_values import FLAG_HEADINGS, ColumnValues
from .columns import READINGS, Column, Columns, assign_columns, has_column, missing_columns
from .quantities import (
    FLUX,
    HOT_TARGET_ALONE,
    POSITION,
    SIGNAL,
    TEMPERATURE,
    quantity_named,
)
from .repeats import one_below_another, refuse_unlike_repeats, repeats_disagree, side_by_side, with_unnamed_repeats
from .signal_to_flux import as_incident_flux

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
"""What a folder is searched for."""
_IMPORT = "this is a logger export, not a table of q against S; turn it into a run with: flameprobe import"
_MOST_TYPED_ROWS = 60
"""A longer table with times in it comes from a logger, and holds readings taken while the probe moved."""
_COOLEST_GAS_K = 400.0
"""A column that is known only by its unit and stays below this is the water's or the room's temperature."""
_FALLEN = 0.9
"""q falls with S if the last third of the positions read less than this share of the first third."""


class LoggerExportError(InputError):
    """The file is one for `import`."""


@dataclass(frozen=True)
class TraverseTable:
    """A user's table in SI, with a row for each reading. NaN stands for an empty or flagged cell.

    `columns` has "s_m" and any of: "q_W_m2" (cold target), "q_hot_W_m2", "q_mirror_W_m2", "q_hot_alone_W_m2" and
    "temperature_K", each with an optional standard uncertainty named "u_" + its name; and the other quantities in
    `quantities`. `bands` maps a wavelength in m to pi x spectral radiance in W/m3 and its uncertainty (NaN if not
    given). `remarks` become warnings of the result. `position_name` is what the file calls its column of positions.
    """

    columns: Mapping[str, Array]
    bands: Mapping[float, tuple[Array, Array]] = field(default_factory=dict)
    simulated: bool = False
    remarks: tuple[str, ...] = ()
    position_name: str = ""


def read_table(
    path: Path,
    options: TableOptions | None = None,
    *,
    profile: bool = False,
    calibration: Calibration | None = None,
    sensor_K: float | None = None,
) -> TraverseTable:
    """Read a table of q against S, or with `profile` one of T and composition against S.

    A radiometer's volts become q = (signal - offset) / sensitivity + sigma T_sensor^4, by `calibration` and `sensor_K`.
    """
    options = options or TableOptions()
    table = open_table(path, options, profile=profile)
    columns = likely_columns(table, options, profile=profile, calibrated=calibration is not None)
    needed = (POSITION, TEMPERATURE if profile else FLUX)
    if missing := [quantity for quantity in needed if quantity.name not in columns]:
        raise InputError(f"{table.where}: {missing_columns(table, missing, options)}")
    table = table.without_footer(columns[POSITION.name][0].heading)
    repeats, remarks = side_by_side(table, columns)
    reader = ColumnValues(table, [column for repeat in repeats for column in repeat.values()], options)
    parts = [reader.read(repeat, [quantity.name for quantity in needed]) for repeat in repeats]
    refuse_unlike_repeats(table, columns, parts)
    if not profile:
        parts = [
            as_incident_flux(table.where, *both, calibration, sensor_K) for both in zip(repeats, parts, strict=True)
        ]
    values = one_below_another(repeats, parts)
    if not profile and _is_cool_guess(columns, values):
        values = {name: column for name, column in values.items() if not name.endswith(TEMPERATURE.name)}
        del columns[TEMPERATURE.name]
    remarks = [*table.remarks, *_about_columns(table, columns, options), *remarks, *reader.remarks]
    remarks += [] if profile else _about_flux(table, parts, options)
    placed = np.isfinite(values[POSITION.name]) | np.isfinite(values.get(HOT_TARGET_ALONE.name, np.nan))
    values = {name: column[placed] for name, column in values.items()}
    bands, prefix = _take_bands(columns, values), f"{path.name}: " if profile else ""
    simulated = table.simulated or bool(calibration and calibration.simulated)
    told = tuple(prefix + remark for remark in dict.fromkeys(remarks))
    return TraverseTable(values, bands, simulated, told, columns[POSITION.name][0].label)


def open_table(path: Path, options: TableOptions, *, profile: bool = False) -> DataTable:
    """The file's table, before its columns are given any meaning."""

    def recognises(headings: Sequence[Heading]) -> bool:
        wanted = (TEMPERATURE,) if profile else READINGS
        return has_column(headings, options, POSITION) and has_column(headings, options, *wanted)

    if first_bytes(path, limits.TDMS_BYTES).startswith(TDMS_START):
        raise LoggerExportError(f"{path}: {_IMPORT}")
    grids = read_grids(path, options.sheet)
    if any(map(is_labview, grids.values())):
        raise LoggerExportError(f"{path}: {_IMPORT}")
    return find_table(grids, path, recognises, options.heading_line)


def likely_columns(table: DataTable, options: TableOptions, *, profile: bool, calibrated: bool) -> Columns:
    """The columns by quantity. Whichever form the table gives q in is filed under q."""
    if profile:
        columns = assign_columns(table, options, by_unit=(POSITION, TEMPERATURE))
        return {name: group for name, group in columns.items() if not group[0].quantity.is_radiation}
    columns = assign_columns(table, options, by_unit=(POSITION, FLUX, SIGNAL, TEMPERATURE))
    forms = [form for form in (READINGS[::-1] if calibrated else READINGS) if form.name in columns]
    reading = columns[forms[0].name] if forms else []
    if has_times(table) and not options.columns:
        guessed = not reading or POSITION.name not in columns or forms[0] is SIGNAL or reading[0].found_by == "unit"
        if guessed and (len(table.rows) > _MOST_TYPED_ROWS or not reading or POSITION.name not in columns):
            raise LoggerExportError(f"{table.where}: {_IMPORT}. If it is a table, name S and q with --column")
    uncertainties = [columns.pop(f"u_{form.name}", []) for form in (*forms[:1], *READINGS)]
    columns = {name: group for name, group in columns.items() if name not in (form.name for form in READINGS)}
    if reading:
        columns[FLUX.name] = with_unnamed_repeats(table, reading)
        if own := uncertainties[0] or uncertainties[1]:
            columns[f"u_{FLUX.name}"] = own
    for name in sorted(columns, key=lambda name: name.startswith("u_")):
        columns[name] = [_as_typed(column, name, columns, options) for column in columns[name]]
    return columns


def _as_typed(column: Column, name: str, columns: Columns, options: TableOptions) -> Column:
    """A flux's column under the `name` of its place in the traverse, and in volts if that is what it holds."""
    quantity = column.quantity
    if not quantity.is_flux:
        return column
    spread_of = name.removeprefix("u_") if quantity.spread_of else ""
    usually = columns[spread_of][0].quantity.unit if spread_of in columns else quantity.unit
    unit = column.own_unit or column.flagged_unit(options.units) or ""
    measured_in = "V" if converts(unit, "V") else FLUX.unit if FLUX.suits(unit) else usually
    return replace(column, quantity=replace(quantity, name=name, spread_of=spread_of, unit=measured_in))


def _is_cool_guess(columns: Columns, values: Mapping[str, Array]) -> bool:
    if TEMPERATURE.name not in values or columns[TEMPERATURE.name][0].found_by != "unit":
        return False
    return not (values[TEMPERATURE.name] > _COOLEST_GAS_K).any()


def _about_columns(table: DataTable, columns: Columns, options: TableOptions) -> list[str]:
    """Which columns were guessed, and which are not used."""
    remarks = [
        f"Column {group[0].heading.label} is taken as {group[0].quantity.symbol}, for its unit; see --column."
        for group in columns.values()
        if len(group) == 1 and group[0].found_by == "unit"
    ]
    used = {column.heading for group in columns.values() for column in group}
    others = [h for h in table.headings if h not in used and key(h.text) not in (*FLAG_HEADINGS, "simulated")]
    if names := [h.label if h.text else f"column {h.label}" for h in others if h.text or any(table.cells(h))]:
        remarks.append(f"Columns that are not used: {', '.join(names[:20])}{' ...' * (len(names) > 20)}.")
    if strays := [name for name in options.units if not quantity_named(name) and not table.matches(name)]:
        remarks.append(f"--unit names no column of this table: {', '.join(map(shown, strays))}.")
    if table.short_lines:
        remarks.append(f"Too few cells on {table.named(table.short_lines)}; the last columns are taken as empty.")
    return remarks


def _about_flux(table: DataTable, parts: Sequence[Mapping[str, Array]], options: TableOptions) -> list[str]:
    """Signs that q or S is not what the method means by it."""
    remarks = []
    if (below := np.any([part[FLUX.name] < 0 for part in parts], axis=0)).any():
        lines = table.named(table.lines[row] for row in np.flatnonzero(below).tolist())
        remarks.append(
            f"q is negative on {lines}. It should be what arrives at the probe; if it is the net exchange, "
            "name it with --column q_net=HEADING and give --sensor-temperature."
        )
    if repeats_disagree(parts[0][POSITION.name], parts[0][FLUX.name]):
        remarks.append(
            "Readings at the same S differ widely, yet are averaged as repeats. If they are of different ports or "
            "targets, each under a title and headings of its own, choose one table with --heading-line."
        )
    elif _falls(parts[0][POSITION.name], parts[0][FLUX.name]):
        advice = (
            "Check --position-scale."
            if options.position_scale
            else "If the positions count from the port, add --position-scale -1 and --position-offset with the "
            "distance from the port's mark to the target."
        )
        remarks.append(f"q falls as S grows, though more gas then lies before the target. {advice}")
    return remarks


def _falls(s_m: Array, q_W_m2: Array) -> bool:
    """Whether q falls from the first positions on, which no gas in front of a cold target can do."""
    known = np.isfinite(s_m + q_W_m2)
    positions, group = np.unique(s_m[known], return_inverse=True)
    if len(positions) < 3:
        return False
    means = np.bincount(group, q_W_m2[known]) / np.bincount(group)
    third = max(len(means) // 3, 1)
    return means[-third:].mean() < _FALLEN * means[:third].mean()


def _take_bands(columns: Columns, values: dict[str, Array]) -> dict[float, tuple[Array, Array]]:
    """Moves the narrow bands out of `values`, the shortest wavelength first."""
    quantities = [group[0].quantity for name, group in columns.items() if name in values]
    names = {band.wavelength_m: band.name for band in quantities if band.wavelength_m and not band.spread_of}
    unknown = values[POSITION.name] * np.nan
    return {at: (values.pop(names[at]), values.pop(f"u_{names[at]}", unknown)) for at in sorted(names)}
