"""Assembles the commands and turns errors into messages and exit codes."""

import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Annotated

import typer

from ..physics.errors import FlameprobeError
from . import calc, commands
from .display.terminal import say

_FIRST_IN_HELP = ("demo", "panel", "plan", "forecast", "monitor", "move", "run", "watch", "calibrate", "simulate")
"""The modules of a furnace day's commands, in its order. The other commands follow by name."""


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"flameprobe {version('flameprobe')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Radiometer probe traverses in furnaces. Start with: flameprobe demo"""


def _add_commands(group: typer.Typer, folder: ModuleType) -> None:
    """Adds the commands of every module in the folder that has an `app`."""
    names = [module.name for module in pkgutil.iter_modules(folder.__path__)]
    first = [name for name in _FIRST_IN_HELP if name in names]
    for name in dict.fromkeys(first + names):
        module = importlib.import_module(f"{folder.__name__}.{name}")
        if hasattr(module, "app"):
            group.add_typer(module.app)


def build_app() -> typer.Typer:
    """The whole command line."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    calculators = typer.Typer(no_args_is_help=True, help="The physics on its own, without a traverse.")
    _add_commands(app, commands)
    _add_commands(calculators, calc)
    app.add_typer(calculators, name="calc")
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 0 done, 1 failed, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy Windows code page must not end a run
    try:
        build_app()(arguments, prog_name="flameprobe")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else int(done.code is not None)
    except FlameprobeError as error:
        say(f"error: {error}")
        return error.exit_code
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    return 0
