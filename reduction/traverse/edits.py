"""Small changes to a traverse that keep its columns and their sources of error in step."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .calibrated import Columns, Source, Traverse


def remarked(traverse: Traverse, remark: str) -> Traverse:
    """The traverse with one more remark, which results show as a warning."""
    return replace(traverse, remarks=(*traverse.remarks, remark))


def without_columns(traverse: Traverse, names: Collection[str]) -> Traverse:
    """The traverse without these columns, and without their errors."""

    def others(columns: Columns) -> Columns:
        return {name: column for name, column in columns.items() if name not in names}

    sources = (replace(source, shifts=others(source.shifts)) for source in traverse.sources)
    return replace(traverse, columns=others(traverse.columns), sources=tuple(s for s in sources if s.shifts))


def only_rows(traverse: Traverse, rows: np.ndarray) -> Traverse:
    """The traverse with the rows that a mask or a list of indices picks."""

    def cut(columns: Columns) -> Columns:
        return {name: column[rows] for name, column in columns.items()}

    sources = tuple(Source(source.name, cut(source.shifts), source.common) for source in traverse.sources)
    return replace(traverse, columns=cut(traverse.columns), sources=sources)
