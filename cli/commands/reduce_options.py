"""The flags that steer a reduction, shared by `reduce`, `compare` and `map`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...physics.errors import InputError

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Run files, tables, results files or folders.")]
PathLength = Annotated[str | None, typer.Option("--path", metavar="LENGTH", help="For emissivity. [default: 250mm]")]
BoundaryLayer = Annotated[
    str | None, typer.Option(metavar="auto|LENGTH", help="The target's cold layer. [default: auto]")
]
SettingsFile = Annotated[
    Path | None, typer.Option("--settings", metavar="FILE", help="A TOML file of settings and conditions.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any key of a settings file, like probe.cold_layer=10mm."),
]


def chosen_settings(settings_file: Path | None, assignments: list[str] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """Keywords for `reduce`. `flags` is by settings-file key, with None for a flag not given; flags win."""
    from ...reduction.settings import combined, parse_settings, read_settings

    given = {key: value for key, value in flags.items() if value is not None} | pairs("--set", assignments)
    tables: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        section, _, name = key.partition(".")
        if not name:
            raise InputError(f"--set {key}: a key has its table in front, like gas.temperature or reduce.path")
        tables.setdefault(section, {})[name] = {"true": True, "false": False}.get(value, value)
    return combined(read_settings(settings_file) if settings_file else {}, parse_settings(tables, "the command line"))


def pairs(flag: str, assignments: list[str] | None) -> dict[str, str]:
    found = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{flag} {assignment}: write it as NAME=VALUE")
        found[key.strip()] = value.strip()
    return found
