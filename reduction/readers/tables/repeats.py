"""Readings that were repeated in columns side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import number
from ..layout.data_table import DataTable
from ..layout.headings import Heading
from .columns import Column, Columns, are_repeats, choice_between
from .quantities import FLUX, POSITION

_REPEATS_AGREE = 0.1
"""Columns whose readings usually differ by a larger share are of different ports or targets, whatever their names."""


def with_unnamed_repeats(table: DataTable, readings: Sequence[Column]) -> list[Column]:
    """The columns of q that were filled in, with those that read alike under one merged heading."""
    found = [column for column in readings if table.sample(column.heading)] or list(readings)
    if len(found) != 1 or found[0].found_by == "flag":
        return found
    named = _rough_numbers(table, found[0].heading)
    for heading in table.headings[found[0].heading.index + 1 :]:
        if heading.text or not _agree(_rough_numbers(table, heading), named, unless_unread=False):
            break
        found.append(replace(found[0], heading=heading, unit=found[0].own_unit))
    return found


def _rough_numbers(table: DataTable, heading: Heading) -> Array:
    found = (number(cell.replace(",", "."), ".") for cell in table.cells(heading))
    return np.array([read[0] if read else np.nan for read in found])


def _agree(readings: Array, expected: Array, *, unless_unread: bool) -> bool:
    differences = np.abs(readings - expected)
    if not (both := np.isfinite(differences)).any():
        return unless_unread
    return bool(np.median(differences[both]) <= _REPEATS_AGREE * np.median(np.abs(expected[both])))


def repeats_disagree(s_m: Array, q_W_m2: Array) -> bool:
    """Whether readings at one S are usually too far apart to be of one traverse."""
    known = np.isfinite(s_m + q_W_m2)
    _, first, group = np.unique(s_m[known], return_index=True, return_inverse=True)
    later = np.where(np.arange(len(group)) == first[group], np.nan, q_W_m2[known])
    return len(group) - len(first) > 1 and not _agree(later, q_W_m2[known][first[group]], unless_unread=True)


def side_by_side(table: DataTable, columns: Columns) -> tuple[list[dict[str, Column]], list[str]]:
    """The columns of each set of readings that stands side by side, and remarks. A choice left open is refused."""
    readings, remarks = columns.get(FLUX.name, []), []
    count = max(len(readings), 1)
    for name, group in list(columns.items()):
        if len(group) == 1 or (len(group) == count and are_repeats(group)):
            continue
        if name in (POSITION.name, FLUX.name) or group[0].found_by != "unit" or not readings:
            raise InputError(f"{table.where}: {choice_between(group)}")
        remarks.append(f"No {group[0].quantity.symbol} is taken, since {choice_between(group)}.")
        del columns[name]
    if count > 1:
        remarks.append(f"Columns {', '.join(column.heading.label for column in readings)} are taken as repeats.")
    return [{name: group[index % len(group)] for name, group in columns.items()} for index in range(count)], remarks


def refuse_unlike_repeats(table: DataTable, columns: Columns, parts: Sequence[Mapping[str, Array]]) -> None:
    """Numbered columns are repeats only if their readings agree, or the user says that they are."""
    if len(parts) == 1 or columns[FLUX.name][0].found_by == "flag":
        return
    first = parts[0]
    known = np.flatnonzero(np.isfinite(first[POSITION.name] + first[FLUX.name]))
    known = known[np.argsort(first[POSITION.name][known])]
    for part in parts[1:] if len(known) else ():
        expected = np.interp(part[POSITION.name], first[POSITION.name][known], first[FLUX.name][known])
        if not _agree(part[FLUX.name], expected, unless_unread=True):
            raise InputError(f"{table.where}: their readings differ, and {choice_between(columns[FLUX.name])}")


def one_below_another(
    repeats: Sequence[Mapping[str, Column]], parts: Sequence[Mapping[str, Array]]
) -> dict[str, Array]:
    """The values of all repeats as one set of columns. A reading that they share, such as T, counts only once."""
    gap = np.full(len(parts[0][POSITION.name]), np.nan)
    stacked = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        shared = len({repeat.get(name.removeprefix("u_")) for repeat in repeats}) == 1 and name != POSITION.name
        stacked[name] = np.concatenate(
            [gap if shared and index else part.get(name, gap) for index, part in enumerate(parts)]
        )
    return stacked
