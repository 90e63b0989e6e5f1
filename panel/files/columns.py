"""Choosing a table's or a log's columns from its preview, and reducing it with them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...physics.errors import InputError
from ...reduction.readers.options import TableOptions
from ...reduction.readers.tables.columns import NO_COLUMN
from ...reduction.settings import parse_settings
from ...runfile.names import unused_run_path
from ...runfile.text import refuse_unknown
from .reducing import as_tables, reported


class Blank(NamedTuple):
    """A field below a preview. It has the name of the command's flag, which the readers' messages use.

    `rereads` says that it changes how the file is read, and so the preview itself.
    """

    name: str
    about: str
    hint: str = ""
    choices: Sequence[str] | None = None
    rereads: bool = False


class ChosenColumn(NamedTuple):
    """`role` is what the user takes the column for, and `guess` what the reader took it for. Empty is for none."""

    id: str
    role: str
    unit: str = ""
    guess: str = ""


_OF_ANY_FILE = (
    Blank("sensitivity", "For a signal in volts", "like 40 uV/(kW/m2)"),
    Blank("sensor_temperature", "The radiometer's body, if no column", "like 295 K"),
    Blank("temperature", "Of the gas, if no column", "like 1506 K"),
    Blank("position_offset", "S where the position reads zero", "0 mm"),
    Blank("position_scale", "S for each unit of position", "like -1, or 100 mm/V"),
    Blank("decimal", "The decimal mark, if in doubt", choices=("point", "comma"), rereads=True),
    Blank("heading_line", "Counted from 1; 0 for none", "found by itself", rereads=True),
)
_OF_A_LOG = (
    Blank("offset", "The signal at no net exchange", "0 V"),
    Blank("date_order", "Where the file leaves it open", choices=("dmy", "mdy", "ymd")),
    Blank("clock_offset", "Schedule's clock minus logger's", "0 s"),
)
_LOG_ROLES = ("signal", "position", "temperature", "sensor_temperature")
_SETTING_OF_BLANK = {
    "sensitivity": "calibration.sensitivity",
    "sensor_temperature": "probe.temperature",
    "temperature": "gas.temperature",
    **{name: f"reduce.{name}" for name in ("position_offset", "position_scale", "sheet", "decimal", "heading_line")},
}


def preview_file(path: Path, reading: Mapping[str, str], schedules: Sequence[str]) -> dict[str, Any]:
    """The reader's preview, with the `fields` to offer below it. `reading` has the text of those that reread."""
    from ...reduction.readers.preview import preview

    found: dict[str, Any]
    try:
        found = preview(path, _table_options(reading))
    except InputError as error:  # one of the fields may still mend it
        found = {"kind": "table", "format": "not read", "problem": str(error)}
        found |= {name: [] for name in ("sheets", "columns", "rows", "choices", "warnings")}
    if found["problem"]:  # where the reader cannot choose between two columns, the user must
        guesses = [column["guess"] for column in found["columns"]]
        found["columns"] = [c | {"guess": None} if guesses.count(c["guess"]) > 1 else c for c in found["columns"]]
        found["problem"] = found["problem"].replace(str(path), path.name)
    blanks = (
        [Blank("sheet", "Of the workbook", choices=found["sheets"], rereads=True)] if len(found["sheets"]) > 1 else []
    )
    blanks += _OF_ANY_FILE
    if found["kind"] == "log":
        blanks += [Blank("schedule", "A table of times and S, if no column", choices=schedules), *_OF_A_LOG]
    return found | {"fields": [blank._asdict() for blank in blanks]}


def _table_options(fields: Mapping[str, str]) -> TableOptions:
    typed = {name: fields[name] for name in ("sheet", "decimal", "heading_line") if fields.get(name)}
    return TableOptions(**parse_settings({"reduce": typed}, "the preview"))


def reduce_table(
    path: Path, columns: Sequence[ChosenColumn], fields: Mapping[str, str], settings: Mapping[str, str]
) -> Path:
    """Columns with one meaning are repeats. A meaning that the user took away is not guessed again."""
    refuse_unknown(fields, _SETTING_OF_BLANK, "the preview")
    chosen = {column.guess: NO_COLUMN for column in columns if column.guess}
    chosen |= {role: ",".join(ids) for role, ids in _by_role(columns).items()}
    tables = as_tables(settings, {_SETTING_OF_BLANK[name]: text for name, text in fields.items()})
    return reported(path, tables | {"columns": chosen, "units": _units(columns)})


def reduce_log(
    path: Path, columns: Sequence[ChosenColumn], fields: Mapping[str, str], settings: Mapping[str, str]
) -> Path:
    """The log first becomes a run beside it, as by `import`."""
    from ...reduction.readers.import_settings import import_settings
    from ...reduction.readers.importing import import_log

    by_role = _by_role(columns)
    refuse_unknown(by_role, _LOG_ROLES, "the preview")
    refuse_unknown(fields, [*_SETTING_OF_BLANK, "schedule", *(blank.name for blank in _OF_A_LOG)], "the preview")
    if twice := [role for role, ids in by_role.items() if len(ids) > 1]:
        raise InputError(f"two columns are chosen as {twice[0]}")
    flags = {**fields, **{role: ids[0] for role, ids in by_role.items()}}
    flags |= {"units": _units(columns), "heading_line": _table_options(fields).heading_line}
    tables, run = as_tables(settings), unused_run_path(path.parent, path.stem)
    import_log(path, run, import_settings(flags))
    return reported(run, tables)


def _by_role(columns: Sequence[ChosenColumn]) -> dict[str, list[str]]:
    roles = dict.fromkeys(column.role for column in columns if column.role)
    return {role: [column.id for column in columns if column.role == role] for role in roles}


def _units(columns: Sequence[ChosenColumn]) -> dict[str, str]:
    return {column.id: column.unit for column in columns if column.unit}
