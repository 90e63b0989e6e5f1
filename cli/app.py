"""Assembles the commands and turns errors into messages and exit codes."""

import contextlib
import importlib
import io
import os
import pkgutil
import stat
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from ..physics.errors import FlameprobeError
from . import calc, commands
from .display.terminal import say

_FIRST_IN_HELP = ("demo", "panel", "plan", "forecast", "monitor", "move", "run", "watch", "calibrate", "simulate")
"""The modules of a furnace day's commands, in its order. The other commands follow by name."""
_OUTPUT_OPTIONS = ("--out", "--plot")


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


def _check_output_names(command: Any) -> None:
    """Make every command's output options refuse a name under which Windows would hide or lose the file."""
    for parameter in command.params:
        if set(parameter.opts) & set(_OUTPUT_OPTIONS):
            parameter.callback = partial(_checked_output, parameter.callback)
    for inner in getattr(command, "commands", {}).values():
        _check_output_names(inner)


def _checked_output(then: Callable[..., Any] | None, context: Any, parameter: Any, name: Any) -> Any:
    if name is not None:
        from ..runfile.names import check_output_name

        check_output_name(Path(name))
    return then(context, parameter, name) if then else name


def _prepare_streams() -> None:
    """Neither a missing stream nor a legacy Windows code page may end a run, or spoil text that is sent to a file."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115 - it lasts to the end
        elif isinstance(stream, io.TextIOWrapper):
            as_utf8 = _is_file(stream) and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if as_utf8 else None, errors="backslashreplace")


def _is_file(stream: io.TextIOWrapper) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return False


def _flush_streams() -> bool:
    """Whether all output was written. What a closed stream still holds is dropped, or Python would complain at exit."""
    written = True
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            written = False
            with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
    return written


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 0 done, 1 failed, 2 bad input."""
    _prepare_streams()
    code, message = 0, ""
    try:
        command = typer.main.get_command(build_app())
        _check_output_names(command)
        command(arguments, prog_name="flameprobe")
    except SystemExit as done:
        code = done.code if isinstance(done.code, int) else int(done.code is not None)
    except FlameprobeError as error:
        code, message = error.exit_code, str(error)
    except OSError as error:
        code, message = 1, f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if message:
        with contextlib.suppress(OSError):
            say(f"error: {message}")
    return code if _flush_streams() else code or 1
