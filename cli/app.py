"""Assembles the commands and turns errors into messages and exit codes."""

import importlib
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ..physics.errors import FlameprobeError
from .terminal import say

_COMMANDS = ("demo", "plan", "forecast", "run", "watch", "calibrate", "simulate", "import", "reduce", "compare")
_CALCULATORS = ("gas", "volume", "carbon", "particle")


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


def build_app() -> typer.Typer:
    """Each module adds its commands through its own `app`."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    calc = typer.Typer(no_args_is_help=True, help="The physics on its own, without a traverse.")
    for group, prefix, names in ((app, "cmd", _COMMANDS), (calc, "calc", _CALCULATORS)):
        for name in names:
            group.add_typer(importlib.import_module(f".{prefix}_{name}", __package__).app)
    app.add_typer(calc, name="calc")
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
