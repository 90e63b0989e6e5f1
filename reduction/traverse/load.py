"""From a run file or a table to a traverse."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...physics.errors import InputError
from ...physics.optics import NAMED
from ...runfile.calibration import Calibration
from ...runfile.conditions import Conditions, merge_conditions
from ...runfile.journal import journal_path
from ...runfile.named_files import named_file
from ...runfile.reader import read_run, run_path_of
from ..readers.options import TableOptions
from ..readers.tables.optical_constants import read_optical_table
from ..readers.tables.traverse_table import TraverseTable, read_table
from ..settings import Settings
from . import thermocouples
from .assemble import SCATTER, TEMPERATURE_SCATTER, assemble
from .calibrated import BAND_COLUMNS, Source, Traverse
from .from_run import rows_of_run

RUN_SUFFIXES = (".h5", ".hdf5", ".nxs", ".journal")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PROFILE = "profile."


def load(path: Path, settings: Settings) -> Traverse:
    """The calibrated traverse of a run file or a table, with one row for each position."""
    options, profile_options = _table_options(settings)
    if _is_run(path):
        _refuse_position_flags(path, options)
        run, path = read_run(path, times=False), run_path_of(path)
        conditions = merge_conditions(run.header.conditions, settings.conditions, where=path)
        rows = rows_of_run(run, conditions, settings.calibration, drift=settings.drift, where=path)
        header, table = run.header, None
    else:
        conditions = _with_calibration(merge_conditions(settings.conditions, where=path), settings.calibration)
        sensor_K = settings.conditions.get("probe_temperature_K")
        header, table = None, read_table(path, options, calibration=settings.calibration, sensor_K=sensor_K)
        rows = _rows_of_table(table, conditions)
    digests = {file.name: _sha256(file) for file in (path, journal_path(path)) if file.exists()}
    profile = None
    if settings.profile:
        gas = _profile(Path(settings.profile), profile_options, options, table)
        profile, digests[Path(settings.profile).name] = gas.columns, _sha256(Path(settings.profile))
        rows = replace(rows, simulated=rows.simulated or gas.simulated, remarks=(*rows.remarks, *gas.remarks))
    if conditions.particles == "soot" and conditions.optical_constants not in NAMED:
        own = None if "optical_constants" in settings.conditions else header
        with named_file(conditions.optical_constants, own, beside=path, key="particles.constants") as file:
            rows, digests[file.name] = replace(rows, optical_table=read_optical_table(file)), _sha256(file)
    rows = replace(rows, about={**rows.about, "sha256": digests})
    return assemble(rows, settings.conditions.keys(), settings.exclude_m, profile, path)


def _table_options(settings: Settings) -> tuple[TableOptions, TableOptions]:
    """For the input, and for the --profile. A name like profile.T in --column or --unit is meant for the profile."""
    options = settings.table_options

    def split(given: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
        marked = {name.removeprefix(_PROFILE): value for name, value in given.items() if name.startswith(_PROFILE)}
        return {name: value for name, value in given.items() if not name.startswith(_PROFILE)}, marked

    (columns, profile_columns), (units, profile_units) = split(options.columns), split(options.units)
    shared_units = {name: unit for name, unit in units.items() if not name.isdigit()}
    profile = TableOptions(shared_units | profile_units, options.decimal, columns=profile_columns)
    return replace(options, columns=columns, units=units), profile


def _profile(path: Path, options: TableOptions, of_table: TableOptions, table: TraverseTable | None) -> TraverseTable:
    """Its positions are mapped like the table's if they have the same heading, and so count from the same mark."""
    profile = read_table(path, options, profile=True)
    if table is None or not (of_table.position_scale or of_table.position_offset_m):
        return profile
    if alike := profile.position_name == table.position_name:
        mapping = {"position_offset_m": of_table.position_offset_m, "position_scale": of_table.position_scale}
        profile = read_table(path, replace(options, **mapping), profile=True)
    how = "mapped like the table's, which has the same heading" if alike else "taken as S, without offset or scale"
    return replace(profile, remarks=(*profile.remarks, f"{path.name}: its column of positions is {how}."))


def _refuse_position_flags(path: Path, options: TableOptions) -> None:
    if options.position_scale or options.position_offset_m:
        raise InputError(f"{path}: a run holds S itself; --position-offset and --position-scale are for tables")


def _with_calibration(conditions: Conditions, calibration: Calibration | None) -> Conditions:
    """A table of volts takes the calibration's uncertainties, unless others are stated."""
    if calibration is None:
        return conditions
    sensitivity = abs(calibration.sensitivity_V_per_W_m2)
    given = {"u_gain": calibration.u_sensitivity_V_per_W_m2, "u_offset_W_m2": calibration.u_offset_V}
    open_ones = {name: u for name, u in given.items() if u is not None and getattr(conditions, name) is None}
    return replace(conditions, **{name: u / sensitivity for name, u in open_ones.items()})


def _is_run(path: Path) -> bool:
    if path.suffix.lower() in RUN_SUFFIXES or journal_path(path).exists():
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _rows_of_table(table: TraverseTable, conditions: Conditions) -> Traverse:
    given = dict(table.columns)
    for name, (exitance, u) in zip(BAND_COLUMNS, table.bands.values(), strict=False):
        given |= {name: exitance, f"u_{name}": u}
    columns = {name: column for name, column in given.items() if not name.startswith("u_")}
    sources = [
        Source(TEMPERATURE_SCATTER if name == "temperature_K" else SCATTER, {name: np.nan_to_num(u)}, common=False)
        for name in columns
        if (u := given.get(f"u_{name}")) is not None
    ]
    remarks, thick = list(table.remarks), columns.pop("thick_temperature_K", None)
    if len(table.bands) > len(BAND_COLUMNS):
        remarks.append("Only the first two narrow-band columns are used.")
    if conditions.thermocouple != "none" and "temperature_K" in columns:
        read = columns["temperature_K"]
        columns["temperature_K"] = thermocouples.corrected_K(read, thick, conditions)
        more, source, notes = thermocouples.account(read, columns["temperature_K"], thick, conditions)
        columns, sources, remarks = columns | more, [*sources, source], remarks + notes
    return Traverse(columns, tuple(sources), conditions, table.simulated, tuple(remarks), tuple(table.bands)[:2])
