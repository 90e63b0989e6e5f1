"""`reduce` and `compare` as the Runs page asks for them. Each returns the report that it wrote."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...physics.errors import InputError
from ...reduction import reduce
from ...reduction.settings import parse_settings
from ...runfile.names import unused_name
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


def reduce_file(path: Path, settings: Mapping[str, str]) -> Path:
    return reported(path, as_tables(settings))


def compare_files(paths: Sequence[Path], settings: Mapping[str, str], root: Path) -> Path:
    from ...report.comparison import write_comparison

    if not 2 <= len(set(paths)) == len(paths) <= _MOST_COMPARED:
        raise InputError(f"choose 2 to {_MOST_COMPARED} different files to compare")
    keywords = parse_settings(as_tables(settings), "the settings")
    return write_comparison([reduce(path, **keywords) for path in paths], unused_name(root / "comparison"))


def as_tables(settings: Mapping[str, str], more: Mapping[str, str] | None = None) -> dict[str, dict[str, str]]:
    """Dotted keys as the tables of a settings file."""
    refuse_unknown(settings, SETTINGS, "the settings")
    tables: dict[str, dict[str, str]] = {}
    for key, text in {**settings, **(more or {})}.items():
        section, _, name = key.partition(".")
        tables.setdefault(section, {})[name] = text
    return tables


def reported(path: Path, tables: Mapping[str, Any]) -> Path:
    """Reduce with these tables of a settings file, and write the report beside the input under a new name."""
    from ...report import write_report

    result = reduce(path, **parse_settings(tables, "the settings"))
    return write_report(result, unused_name(path.with_name(f"{path.stem}-results")))
