"""Results in the terminal."""

import sys
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .terminal import print_table, printable, say

if TYPE_CHECKING:
    from ...reduction.result import Result
    from ...report.summary import TextTable

_WIDTH = 100
_SPELLED = {"ε": "eps", "σ": "sigma ", "₂": "2", "²": "2", "³": "3", "⁴": "^4", "µ": "u", "±": "+-"}


def legible(text: str) -> str:
    """The text with our signs spelled out, unless the terminal has them all: a legacy Windows code page has not."""
    try:
        "".join(_SPELLED).encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return text.translate(str.maketrans(_SPELLED))
    return text


def print_wrapped(text: str) -> None:
    print(textwrap.fill(printable(legible(text)), _WIDTH, break_on_hyphens=False, break_long_words=False))


def print_tables(tables: Iterable["TextTable"]) -> None:
    for table in tables:
        print(f"\n{legible(table.title)}")
        headings, *rows = ([legible(cell) for cell in row] for row in (table.headings, *table.rows))
        print_table(headings, rows)
        if table.note.strip():
            print_wrapped(table.note.strip())


def print_result(result: "Result") -> None:
    from ...report.summary import headline, main_tables

    print_wrapped(f"{'SIMULATED ' * result.traverse.simulated}{result.input}: {headline(result)}")
    print_tables(main_tables(result))
    print()
    print_wrapped(result.verdict)
    print(end="", flush=True)
    for warning in result.warnings:
        say(f"warning: {legible(warning)}")
