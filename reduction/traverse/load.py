"""From a run file or a table to a traverse."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...physics.errors import InputError
from ...physics.optics import NAMED
from ...runfile.conditions import Conditions, merge_conditions
from ...runfile.journal import journal_path
from ...runfile.reader import read_run, run_path_of
from ..readers.tables.optical_constants import read_optical_table
from ..readers.tables.traverse_table import TraverseTable, read_table
from ..settings import Settings
from . import thermocouples
from .assemble import SCATTER, TEMPERATURE_SCATTER, assemble, stated_gas
from .calibrated import BAND_COLUMNS, Source, Traverse
from .from_run import rows_of_run

RUN_SUFFIXES = (".h5", ".hdf5", ".nxs", ".journal")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OVERRIDES = {"temperature_K": {"temperature_K"}, "x_co2": {"x_co2", "p_co2_Pa"}, "x_h2o": {"x_h2o", "p_h2o_Pa"}}


def load(path: Path, settings: Settings) -> Traverse:
    if _is_run(path):
        run, path = read_run(path, times=False), run_path_of(path)
        conditions = merge_conditions(run.header.conditions, settings.conditions, where=path)
        rows = rows_of_run(run, conditions, settings.calibration, drift=settings.drift, where=path)
        files = [file for file in (path, journal_path(path)) if file.exists()]
    else:
        if settings.calibration is not None:
            raise InputError(f"{path}: a table holds q, not volts, so a calibration cannot be applied to it")
        conditions = merge_conditions(settings.conditions, where=path)
        table = read_table(path, units=settings.units, decimal=settings.decimal, sheet=settings.sheet)
        rows, files = _rows_of_table(table, conditions), [path]
    profile = None
    if settings.profile:
        files.append(Path(settings.profile))
        table = read_table(files[-1], units=settings.units, decimal=settings.decimal, profile=True)
        profile = table.columns
        rows = replace(rows, simulated=rows.simulated or table.simulated, remarks=(*rows.remarks, *table.remarks))
    if conditions.particles == "soot" and conditions.optical_constants not in NAMED:
        files.append(_beside(path, conditions.optical_constants))
        rows = replace(rows, optical_table=read_optical_table(files[-1]))
    gas = stated_gas(conditions.temperature_K, conditions.partial_pressures_Pa(), conditions.pressure_Pa)
    overrides = {column: gas[column] for column, names in _OVERRIDES.items() if names & settings.conditions.keys()}
    rows = replace(rows, about={**rows.about, "sha256": {file.name: _sha256(file) for file in files}})
    return assemble(rows, overrides, settings.exclude_m, profile, path)


def _beside(path: Path, name: str) -> Path:
    """A file that a run's plan names is looked for here, and beside the run."""
    for candidate in (Path(name), path.parent / name):
        if candidate.is_file():
            return candidate
    raise InputError(f"{path}: particles.constants is {name!r}, which is not {', '.join(NAMED)} or a table's file")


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
