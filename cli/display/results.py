"""Results in the terminal."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .terminal import print_table, printable, say

if TYPE_CHECKING:
    from ...reduction.result import Result
    from ...report.summary import TextTable

_WIDTH = 100


def print_wrapped(text: str) -> None:
    print(textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False, break_long_words=False))


def print_tables(tables: Iterable["TextTable"]) -> None:
    for table in tables:
        print(f"\n{table.title}")
        print_table(table.headings, table.rows)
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
        say(f"warning: {warning}")
