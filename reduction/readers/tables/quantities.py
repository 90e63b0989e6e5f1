"""Which column of a table holds which quantity, and its values in SI."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.units import conversion
from ..cells.values import shown
from ..layout.data_table import DataTable
from ..layout.headings import Heading, converts, key, splits
from ..layout.numbers import Numbers, to_si


@dataclass(frozen=True)
class Quantity:
    """`name` is its key in `Table.columns`, `symbol` its usual heading, and `example` a usual unit."""

    name: str
    symbol: str
    unit: str
    example: str
    wavelength_m: float | None = None

    @property
    def is_uncertainty(self) -> bool:
        return self.name.startswith("u_")

    @property
    def is_radiation(self) -> bool:
        return self.unit.startswith("W/")

    def uncertainty(self) -> "Quantity":
        return replace(self, name=f"u_{self.name}", symbol=f"u_{self.symbol}")


@dataclass(frozen=True)
class Column:
    """A heading that names a quantity. `label` is the name as the user wrote it."""

    heading: Heading
    quantity: Quantity
    label: str
    unit: str


POSITION = Quantity("s_m", "S", "m", "mm")
FLUX = Quantity("q_W_m2", "q", "W/m2", "kW/m2")
TEMPERATURE = Quantity("temperature_K", "T", "K", "degC")
_FLUX_WORDS = (
    "flux, heat flux, radiant flux, radiative flux, radiation flux, radiant heat flux, radiative heat flux, "
    "flux density, radiation, radiance, intensity, поток, тепловой поток, лучистый поток"
)
_WORDS = {
    POSITION: "position, pos, distance, dist, probe position, probe distance, distance to target, "
    "distance from target, target distance, path, path length, abstand, расстояние",
    FLUX: f"q_cold, q_rad, {_FLUX_WORDS}",
    Quantity("q_hot_W_m2", "q_hot", "W/m2", "kW/m2"): "",
    Quantity("q_mirror_W_m2", "q_mirror", "W/m2", "kW/m2"): "",
    Quantity("q_hot_alone_W_m2", "q_hot_alone", "W/m2", "kW/m2"): "",
    TEMPERATURE: "temp, temperature, gas temperature, gas temp, T_gas, T_g, T_thin, temperatur, температура",
    Quantity("thick_temperature_K", "T_thick", "K", "degC"): "thick temperature",
    Quantity("x_co2", "x_CO2", "1", "%"): "CO2, carbon dioxide, CO2 mole fraction, mole fraction CO2",
    Quantity("x_h2o", "x_H2O", "1", "%"): "H2O, water vapour, water vapor, H2O mole fraction, mole fraction H2O",
}
_BAND = re.compile(r"(u)?(?:q|radiance)(\d+(?:p\d+)?)(nm|um|μm)")


def _vocabulary() -> dict[str, Quantity]:
    known = {}
    for quantity, text in _WORDS.items():
        words = [word for word in text.split(", ") if word]
        names = [quantity.symbol, *words, *(f"{word} {quantity.symbol}" for word in words)]
        known |= {key(name): quantity for name in names}
        if quantity.is_radiation or quantity is TEMPERATURE:
            forms = ("u {}", "uncertainty of {}", "uncertainty {}", "{} uncertainty", "{} unc")
            known |= {key(form.format(name)): quantity.uncertainty() for name in names for form in forms}
    return known


_KNOWN = _vocabulary()


def quantity_named(name: str) -> Quantity | None:
    """
    >>> quantity_named("Heat flux").name, quantity_named("u_q_0.65um").name
    ('q_W_m2', 'u_q_650nm')
    """
    band = _BAND.fullmatch(key(re.sub(r"(?<=\d)[.,](?=\d)", "p", name)))
    if not band:
        return _KNOWN.get(key(name))
    nanometres = round(float(band[2].replace("p", ".")) * (1 if band[3] == "nm" else 1e3), 6)
    symbol = f"q_{nanometres:g}nm"
    quantity = Quantity(symbol, symbol, "W/m3", "W/m2/um", float(f"{nanometres:f}e-9"))
    return quantity.uncertainty() if band[1] else quantity


@lru_cache(maxsize=4096)
def _meaning(text: str) -> tuple[Quantity, str, str] | None:
    if (quantity := quantity_named(text)) and not re.search("[%°℃]", text):
        return quantity, text, ""
    if re.fullmatch(r"[Tt][_ ][cf]", text):  # a subscript for cold or flame, as likely as a unit
        return None
    for name, unit in splits(text):
        loose = unit and text[len(name) :][:1] in " _" and not re.match(r" ?[(\[{（/,]| in ", text[len(name) :])
        quantity = quantity_named(name)
        if quantity and (unit or not re.search("[%°℃]", name)) and (not loose or fits(unit, quantity)):
            return quantity, name, unit
    return None


def names_in(row: Sequence[str]) -> set[str]:
    return {meaning[0].name for cell in row if cell[:1].isalpha() or cell[:1] == "±" if (meaning := _meaning(cell))}


def fits(unit: str, quantity: Quantity) -> bool:
    if quantity.is_radiation and quantity.is_uncertainty and unit == "%":
        return True
    if unit == quantity.unit:
        return True
    return converts(unit, quantity.unit) or (quantity.is_radiation and converts(unit, f"{quantity.unit}/sr"))


def flagged_unit(column: Column, units: Mapping[str, str]) -> str | None:
    """What --unit says of a column: by its own name, else by any name of its quantity."""
    for name, unit in units.items():
        if name in (column.label, column.heading.text):
            return unit
    return next((unit for name, unit in units.items() if quantity_named(name) == column.quantity), None)


def find_columns(table: DataTable, units: Mapping[str, str]) -> dict[str, Column]:
    """By quantity. Of two columns with a name for the same one, only one may have a unit that suits it."""
    candidates: dict[str, list[Column]] = {}
    for heading in table.headings:
        if meaning := _meaning(heading.text):
            column = Column(heading, *meaning)
            if not (key(column.label) == "t" and _is_time(column, table, units)):
                candidates.setdefault(column.quantity.name, []).append(column)
    found = {}
    for name, columns in candidates.items():
        if len(columns) > 1:
            columns = [c for c in columns if fits(c.unit or c.heading.unit_below, c.quantity) or _is_x(c)] or columns
        if len(columns) > 1:
            first, second = (f"{shown(c.heading.text)} (column {c.heading.index + 1})" for c in columns[:2])
            symbol = columns[0].quantity.symbol
            raise InputError(f"{table.where}: both {first} and {second} could be {symbol}; rename one of them")
        found[name] = columns[0]
    return found


def _is_time(column: Column, table: DataTable, units: Mapping[str, str]) -> bool:
    unit = column.unit or column.heading.unit_below or units.get(column.label, "")
    if unit in ("K", "°C", "degC"):
        return False
    return converts(unit, "s") or ":" in table.rows[0][column.heading.index]


def _is_x(column: Column) -> bool:
    """Whether its name says that it is a mole fraction, which needs no unit."""
    return column.quantity.unit == "1" and bool(re.search("^x|fraction", key(column.label)))


def in_si(column: Column, found: Numbers, unit: str | None) -> Array:
    """The values, from the unit that `unit_of` gave. A relative uncertainty is left in per cent."""
    if unit is not None:
        return _converted(found.values, unit, column.quantity)
    values = found.values.copy()
    for typed in set(found.units.values()):
        rows = [row for row, other in found.units.items() if other == typed]
        values[rows] = _converted(values[rows], typed, column.quantity)
    return values


def _converted(values: Array, unit: str, quantity: Quantity) -> Array:
    if quantity.is_radiation and unit == "%":
        return values
    if quantity.is_radiation and not converts(unit, quantity.unit):
        return np.pi * to_si(values, unit, f"{quantity.unit}/sr")
    return to_si(values, unit, quantity.unit, difference=quantity.is_uncertainty)


def unit_of(
    table: DataTable, column: Column, found: Numbers, units: Mapping[str, str], remarks: list[str]
) -> str | None:
    """The one unit of a column, or None if each cell has its own. --unit supplies what the file leaves open."""
    quantity, flagged, where = column.quantity, flagged_unit(column, units), _about(table, column)
    flag = f"--unit {_argument(f'{column.label}={quantity.example}')}"
    unit, below = column.unit or column.heading.unit_below, column.heading.unit_below
    if column.unit and fits(below, quantity) and fits(unit, quantity) and not _same(unit, below, quantity):
        if flagged is None:
            raise InputError(f"{where} has two units, {unit!r} and {below!r}; say which holds, like {flag}")
        unit = ""
    problem = _unit_problem(unit, column) if unit else "has no unit"
    if flagged is not None and problem:
        if not fits(flagged, quantity):
            raise InputError(f"--unit {column.label}={flagged}: that is no unit of {quantity.symbol}; try {flag}")
        unit, problem = flagged, None
    elif flagged is not None and not (fits(flagged, quantity) and _same(unit, flagged, quantity)):
        remarks.append(f"Column {shown(column.heading.text)} states its unit, so --unit ({flagged}) is not applied.")
    for row, typed in found.units.items():
        if not fits(typed, quantity) or (not problem and not _same(unit, typed, quantity)):
            cell = table.rows[row][column.heading.index]
            raise InputError(f"{table.place(row, column.heading)}: {shown(cell)} is not in the column's unit")
    if not problem:
        return unit
    if not unit and found.units and all(row in found.units for row in np.flatnonzero(np.isfinite(found.values))):
        return "%" if "%" in found.units.values() and quantity.is_radiation else None
    if not unit and not found.units and _is_x(column):
        return "1"
    fraction = f", or --unit {_argument(f'{column.label}=1')} for a fraction" if quantity.unit == "1" else ""
    raise InputError(f"{where} {problem}; give it in the heading, or with a flag like {flag}{fraction}")


def _unit_problem(unit: str, column: Column) -> str | None:
    quantity = column.quantity
    if not fits(unit, quantity):
        try:
            conversion(unit, quantity.unit)
        except InputError as error:
            return f"has no usable unit: {error}"
        return f"has no usable unit in {unit!r}"
    if "radiance" in key(column.label) and converts(unit, quantity.unit):
        return f"is called radiance, but {unit!r} is not per steradian"
    return None


def _same(first: str, second: str, quantity: Quantity) -> bool:
    probe = np.array([0.0, 1.0])
    return first == second or np.allclose(*(_converted(probe, unit, quantity) for unit in (first, second)), atol=0)


def _about(table: DataTable, column: Column) -> str:
    return f"{table.where}: column {shown(column.heading.text)}"


def _argument(text: str) -> str:
    return f'"{text}"' if re.search(r"[\s()]", text) else text
