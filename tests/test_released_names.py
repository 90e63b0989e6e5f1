"""A program written against a released version keeps working."""

import inspect
import pkgutil
from pathlib import Path

import typer

from flameprobe.cli.app import build_app

RELEASED = Path(__file__).parent / "data" / "released"


def lines(name):
    return (RELEASED / name).read_text(encoding="utf-8").splitlines()


def test_python_names_keep_their_parameters_in_order():
    for line in lines("names.txt"):
        name, *released = line.split()
        found = pkgutil.resolve_name(name)
        if not released:
            continue
        now = [p for p in inspect.signature(found).parameters.values() if not p.name.startswith("_")]
        by_position = [p.name for p in now if p.kind != p.KEYWORD_ONLY and p.kind != p.VAR_KEYWORD]
        released_by_position = [parameter for parameter in released if parameter in by_position]
        assert set(released) <= {p.name for p in now}, name
        assert by_position[: len(released_by_position)] == released_by_position, name


def test_commands_keep_their_flags():
    whole = typer.main.get_command(build_app())
    for line in lines("flags.txt"):
        words, flags = line.split(":")
        command = whole
        for word in words.split()[1:]:
            command = command.commands[word]
        now = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags.split()) <= now, words


def key_paths(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from key_paths(item, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, prefix)


def test_reduce_keeps_its_json_keys(cli, known):
    tables = [known / name for name in ("grey-1506K.csv", "gas-sooty.csv", "soot-flame.csv")]
    now = set(key_paths(cli("reduce", *tables, "--json").lines))
    assert set(lines("reduce-keys.txt")) - now == set()
