"""What every command needs to speak: messages, JSON lines, plain tables and the shared flags."""

import itertools
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ...physics.formatting import json_safe

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON only, one object a line, in SI units.")]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace output that already exists.")]


def printable(text: str) -> str:
    """Users' text without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """A message for the operator. It goes to standard error, which leaves standard output to results."""
    print(printable(message), file=sys.stderr, flush=True)


def print_json(record: Mapping[str, Any]) -> None:
    """One JSON line, with null for what is not a finite number."""
    print(json.dumps(json_safe(record), allow_nan=False), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns in plain text, which survive a pipe and a paste into a lab book."""
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def unused_name(path: Path) -> Path:
    """`path`, or if that is taken the first free one of path-2, path-3 and so on."""
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not name.exists())
