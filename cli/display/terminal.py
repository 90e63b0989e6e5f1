"""What every command needs to speak: messages, JSON lines, plain tables and the shared flags."""

import io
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


def print_verbatim(text: str) -> None:
    """A stored file's text. Into a file or a pipe it goes unaltered and as UTF-8, whatever the system's code page."""
    if sys.stdout.isatty():
        print("\t".join(map(printable, text.split("\t"))), end="")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    print(text, end="", flush=True)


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
    """As in `runfile.names`, which is too heavy to load for `--help`."""
    from ...runfile import names

    return names.unused_name(path)
