"""A column's unit, from its heading, its cells or --unit, and its values in SI."""

import re
from collections.abc import Mapping

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import conversion
from ..cells.values import argument, shown
from ..layout.data_table import DataTable
from ..layout.headings import converts
from ..layout.numbers import Numbers, likely_units, to_si
from .columns import NO_COLUMN, Column
from .quantities import POSITION, TEMPERATURE, Quantity

RELATIVE = {"%": 0.01, "1": 1.0}
"""The units of a spread that is given as a share of its quantity."""
_ELECTRICAL = ("V", "A", "ohm")
_POWER_OF_TEN = re.compile(r"10 ?(\^|\*\*|[⁻⁰¹²³⁴-⁹])|[x×*·/] ?10+(?!\d)|\b1[eE][-+]?\d")


def unit_of(
    table: DataTable, column: Column, found: Numbers, units: Mapping[str, str], remarks: list[str]
) -> str | None:
    """The one unit of a column, or None if each cell has its own. --unit supplies what the file leaves open."""
    quantity, flagged, unit = column.quantity, column.flagged_unit(units), column.own_unit
    about = f"{table.where}: column {column.heading.label}"
    _refuse_raw_signal(about, column)
    problem, likely = _doubt(table, column, found)
    if flagged is not None and problem:
        if not quantity.suits(flagged):
            given = f"--unit {_name(column)}={flagged}"
            raise InputError(f"{given}: that is no unit of {quantity.symbol}; try {_flags(column, likely)}")
        unit, problem = flagged, ""
    elif flagged is not None and not (quantity.suits(flagged) and _same(unit, flagged, quantity)):
        remarks.append(f"Column {column.heading.label} states its unit, so --unit ({flagged}) is not applied.")
    for row, typed in found.units.items():
        if not quantity.suits(typed) or (not problem and not _same(unit, typed, quantity)):
            cell = table.rows[row][column.heading.index]
            raise InputError(f"{table.place(row, column.heading)}: {shown(cell)} is not in the column's unit")
    if not problem:
        return unit
    if not unit and found.units and all(row in found.units for row in np.flatnonzero(np.isfinite(found.values))):
        return "%" if "%" in found.units.values() and quantity.spread_of else None
    if not unit and not found.units and column.is_fraction:
        return "1"
    raise InputError(f"{about} {problem}; say which unit its numbers are in, like {_flags(column, likely)}")


def in_si(found: Numbers, unit: str | None, quantity: Quantity) -> Array:
    """The values, from the unit that `unit_of` gave. A radiance becomes a flux; a relative spread is left as it is."""
    if unit is not None:
        return converted(found.values, unit, quantity)
    values = found.values.copy()
    for typed in set(found.units.values()):
        rows = [row for row, other in found.units.items() if other == typed]
        values[rows] = converted(values[rows], typed, quantity)
    return values


def converted(values: Array, unit: str, quantity: Quantity) -> Array:
    """From `unit` to the quantity's SI unit. A radiance is multiplied by pi, and a relative spread is a fraction."""
    if quantity.spread_of and unit in RELATIVE:
        return values * RELATIVE[unit]
    if quantity.unit.startswith("W/") and not converts(unit, quantity.unit):
        return np.pi * to_si(values, unit, f"{quantity.unit}/sr")
    return to_si(values, unit, quantity.unit, difference=bool(quantity.spread_of))


def _refuse_raw_signal(about: str, column: Column) -> None:
    """Volts stay volts: calling them kW/m2 or degrees with --unit would give a believable, wrong result."""
    quantity, unit = column.quantity, column.own_unit
    if quantity.suits(unit) or not any(converts(unit, kind) for kind in _ELECTRICAL):
        return
    if quantity.name == POSITION.name:
        advice = f'give its scale, like --position-scale "100 mm/{unit}"'
    else:
        advice = f"convert it, or leave it out with --column {quantity.symbol}={NO_COLUMN}"
        advice += " and give --temperature" * (quantity.name == TEMPERATURE.name)
    raise InputError(f"{about} is in {unit}, so it is a sensor's signal and not yet {quantity.symbol}; {advice}")


def _doubt(table: DataTable, column: Column, found: Numbers) -> tuple[str, tuple[str, ...]]:
    """Why the file's own unit cannot be taken, or "", and the units that it may have meant."""
    quantity, unit, below = column.quantity, column.own_unit, column.heading.unit_below
    usual = likely_units(quantity.unit, found.values)
    if not unit:
        return "has no unit", usual
    if not quantity.suits(unit):
        spelt = tuple(other for other in (_in_case(unit, "M"), _in_case(unit, "m")) if quantity.suits(other))
        try:
            conversion(unit, quantity.unit)
        except InputError as error:
            return f"has no usable unit: {error}", spelt or usual
        return f"has no usable unit in {unit!r}", usual
    if quantity.suits(below) and not _same(unit, below, quantity):
        return f"has two units, {unit!r} and {below!r}", (unit, below)
    if re.search(r"(?i)(?<!ir)radiance", column.label) and converts(unit, quantity.unit):
        return f"is called radiance, but {unit!r} is not per steradian", (f"{unit}/sr", unit)
    if _POWER_OF_TEN.search(column.label):
        power = _exponent(column.label)
        either = (f"10^{power} {unit}", f"10^-{power} {unit}")
        return "has a power of ten in its name, which some multiply by and others divide by", either
    if table.grid.hides_percentages and unit == "%" and not (np.abs(found.values) > 1).any():
        return "may be formatted as a percentage, which an .xls file stores as a fraction", ("1", "%")
    return "", usual


def _in_case(unit: str, prefix: str) -> str:
    """MW/M2 with its first letter as mega or as milli."""
    return prefix + unit[1:2] + unit[2:].lower() if unit[:1] == "M" else unit


def _exponent(label: str) -> int:
    plain = label.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^0123456789"))
    written = re.search(r"(?:10 ?(?:\^|\*\*)?|1[eE])[-+−]?([1-9]\d?)", plain)
    return int(written[1]) if written else max(map(len, re.findall("0+", plain)), default=0)


def _name(column: Column) -> str:
    """What --unit may call it. A position goes by S, which also reaches a schedule's."""
    if column.quantity.name == POSITION.name and column.found_by != "name":
        return POSITION.symbol
    return column.label if column.label and "=" not in column.label else str(column.heading.index + 1)


def _flags(column: Column, units: tuple[str, ...]) -> str:
    return " or ".join(f"--unit {argument(f'{_name(column)}={unit}')}" for unit in dict.fromkeys(units))


def _same(first: str, second: str, quantity: Quantity) -> bool:
    probe = np.array([0.0, 1.0])
    return first == second or np.allclose(*(converted(probe, unit, quantity) for unit in (first, second)), atol=0)
