"""Delimited time series."""

from collections.abc import Sequence

from .block import any_heading
from .headings import key


def is_time_heading(row: Sequence[str]) -> bool:
    return any_heading(row) and any("time" in key(cell) for cell in row)
