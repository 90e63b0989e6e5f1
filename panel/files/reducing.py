"""`reduce`, `compare` and `import` as the Runs page asks for them. Each returns the report that it wrote."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...physics.errors import InputError
from ...reduction import reduce
from ...reduction.settings import parse_settings
from ...runfile.names import unused_name, unused_run_path
from ...runfile.text import refuse_unknown

SETTINGS = {
    "reduce.path": "250 mm",
    "reduce.boundary_layer": "auto",
    "reduce.exclude": "like 200 mm, 350 mm",
    "gas.temperature": "as recorded",
    "gas.p_co2": "as recorded",
    "gas.p_h2o": "as recorded",
}
"""The keys of a settings file that the page offers, each with its hint. None of them names a file."""
_MOST_COMPARED = 50


class Blank(NamedTuple):
    """A field below a preview. `rereads` says that it changes how the file is read, and so the preview itself."""

    name: str
    label: str
    hint: str = ""
    choices: Sequence[str] | None = None
    rereads: bool = False


class ChosenColumn(NamedTuple):
    id: str
    role: str
    unit: str


_SENSOR_AND_POSITION = (
    Blank("sensitivity", "Sensitivity, for a signal in volts", "like 40 uV/(kW/m2)"),
    Blank("sensor_temperature", "Radiometer's body, if no column", "like 295 K"),
    Blank("temperature", "Gas temperature, if no column", "like 1506 K"),
    Blank("position_offset", "S where the position reads zero", "0 mm"),
    Blank("position_scale", "S per unit of position", "like -1, or 100 mm/V"),
)
_SETTING_OF_BLANK = {
    "sensitivity": "calibration.sensitivity",
    "sensor_temperature": "probe.temperature",
    "temperature": "gas.temperature",
    **{name: f"reduce.{name}" for name in ("position_offset", "position_scale", "sheet", "decimal")},
}


def reduce_file(path: Path, settings: Mapping[str, str]) -> Path:
    return _reported(path, _tables(settings))


def compare_files(paths: Sequence[Path], settings: Mapping[str, str], root: Path) -> Path:
    from ...report.comparison import write_comparison

    if not 2 <= len(set(paths)) == len(paths) <= _MOST_COMPARED:
        raise InputError(f"choose 2 to {_MOST_COMPARED} different files to compare")
    keywords = parse_settings(_tables(settings), "the settings")
    return write_comparison([reduce(path, **keywords) for path in paths], unused_name(root / "comparison"))


def preview_file(path: Path, sheet: str, decimal: str, schedules: Sequence[str]) -> dict[str, Any]:
    """The reader's preview of a table or a log, with the `fields` that the page offers below it."""
    from ...reduction.readers.options import TableOptions
    from ...reduction.readers.preview import preview

    found = preview(path, TableOptions(sheet=sheet or None, decimal=decimal or None))
    blanks = [*_SENSOR_AND_POSITION, Blank("decimal", "Decimal mark, if in doubt", "", ("point", "comma"), True)]
    if len(found["sheets"]) > 1:
        blanks.insert(0, Blank("sheet", "Sheet", "", found["sheets"], True))
    if found["kind"] == "log":
        blanks.append(Blank("schedule", "Schedule of S, if no column", "", schedules))
    return found | {"fields": [blank._asdict() for blank in blanks]}


def reduce_table(
    path: Path, columns: Sequence[ChosenColumn], fields: Mapping[str, str], settings: Mapping[str, str]
) -> Path:
    refuse_unknown(fields, _SETTING_OF_BLANK, "the preview")
    tables = _tables(settings, {_SETTING_OF_BLANK[name]: text for name, text in fields.items()})
    return _reported(path, tables | {"columns": _by_role(columns), "units": _units(columns)})


def reduce_log(
    path: Path, columns: Sequence[ChosenColumn], fields: Mapping[str, str], settings: Mapping[str, str]
) -> Path:
    """The log first becomes a run beside it."""
    from ...reduction.readers.import_settings import import_settings
    from ...reduction.readers.importing import import_log

    refuse_unknown(fields, [*_SETTING_OF_BLANK, "schedule"], "the preview")
    tables, run = _tables(settings), unused_run_path(path.parent, path.stem)
    import_log(path, run, import_settings({**_by_role(columns), **fields, "units": _units(columns)}))
    return _reported(run, tables)


def _by_role(columns: Sequence[ChosenColumn]) -> dict[str, str]:
    roles = [column.role for column in columns if column.role]
    if twice := [role for role in roles if roles.count(role) > 1]:
        raise InputError(f"two columns are chosen as {twice[0]}")
    return {column.role: column.id for column in columns if column.role}


def _units(columns: Sequence[ChosenColumn]) -> dict[str, str]:
    return {column.id: column.unit for column in columns if column.unit}


def _tables(settings: Mapping[str, str], more: Mapping[str, str] | None = None) -> dict[str, dict[str, str]]:
    """Dotted keys as the tables of a settings file."""
    refuse_unknown(settings, SETTINGS, "the settings")
    tables: dict[str, dict[str, str]] = {}
    for key, text in {**settings, **(more or {})}.items():
        section, _, name = key.partition(".")
        tables.setdefault(section, {})[name] = text
    return tables


def _reported(path: Path, tables: Mapping[str, Any]) -> Path:
    from ...report import write_report

    result = reduce(path, **parse_settings(tables, "the settings"))
    return write_report(result, unused_name(path.with_name(f"{path.stem}-results")))
