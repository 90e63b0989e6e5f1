"""Which column of a table holds which quantity: by the user's word, else by its name, else by its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ....physics.errors import InputError
from ....physics.units import is_unit
from ..cells.values import PLUS_MINUS, argument, shown
from ..layout.data_table import DataTable, listed
from ..layout.headings import Heading, converts, key, name_and_unit, splits
from ..options import TableOptions
from .quantities import (
    FLUX,
    NET_FLUX,
    POSITION,
    SIGNAL,
    SYMBOLS,
    TEMPERATURE,
    Quantity,
    meaning,
    quantity_named,
)

NO_COLUMN = "none"
READINGS = (FLUX, NET_FLUX, SIGNAL)
"""The forms in which a table gives q."""
_DERIVED = (
    r"uncert|err|\bsd\b|\bs\.d\b|std|dev|sigma|[σδ±∆]|^u[_ (]|rms|delta|diff|\bm(in|ax)\b|set ?point|model|predict|calc"
    r"|theor|cfd|fehler|abweich|погреш|расч"
)
_NOT_IT = {
    POSITION: r"diam|radius|height|thick|width|wavel|durchm|höhe|диаметр|высот|толщин",
    FLUX: r"hot|mirror|wall|total|conv|\bnet|zero|dark|backgr|black|emiss|wand|стен|конвек|суммар",
    SIGNAL: r"thermocouple|\bt/?c|temp|^t\b|\bpos|pot|supply|excit|batt|zero|dark|hot|mirror|термопар",
    TEMPERATURE: r"wall|water|amb|room|body|sensor|target|cool|junction|cjc|probe|\bair|inlet|outlet|surface|black|dew"
    r"|wand|wasser|umgebung|\braum|paroi|\beau|pared|agua|стен|вод[аы]|окруж|мишен|датчик|корпус"
    r"|^t ?([wasbt0]|in|out|ref)$",
}
"""Words by which a column says that it is something else, though its unit is right."""
_BARE_UNCERTAINTY = re.compile(rf"(?i)({PLUS_MINUS}|u|unc\.?|uncertainty)")


@dataclass(frozen=True)
class Column:
    """A heading that holds a quantity. `label` is its name as written, and `unit` what follows that name.

    `found_by` is "flag", "name" or "unit".
    """

    heading: Heading
    quantity: Quantity
    label: str
    unit: str
    found_by: str = "name"

    @property
    def own_unit(self) -> str:
        return self.unit or self.heading.unit_below

    @property
    def is_fraction(self) -> bool:
        """Whether its name says that it is a mole fraction, which needs no unit."""
        return self.quantity.unit == "1" and bool(re.search("^x|fraction", key(self.label)))

    def flagged_unit(self, units: Mapping[str, str]) -> str | None:
        """What --unit says of it: by its own name or number, else by any name of its quantity."""
        by_quantity = (unit for name, unit in units.items() if _name_of(name) == self.quantity.name)
        return stated_unit(self.heading, units, self.label) or next(by_quantity, None)


Columns = dict[str, list[Column]]
"""By the quantity's name. There are several where readings were repeated side by side."""


def stated_unit(heading: Heading, units: Mapping[str, str], label: str = "") -> str | None:
    """What --unit says of a column, by its heading, name or number."""
    names = (heading.text, label, name_and_unit(heading)[0], str(heading.index + 1))
    return next((units[name] for name in names if name and name in units), None)


def names_in(headings: Sequence[Heading]) -> set[str]:
    """The quantities that these headings name."""
    return {column.quantity.name for heading in headings if (column := _by_name(heading))}


def has_column(headings: Sequence[Heading], options: TableOptions, *quantities: Quantity) -> bool:
    """Whether any of the headings may hold one of the quantities."""
    for name, wanted in options.columns.items():
        if _name_of(name) in {quantity.name for quantity in quantities} and not wanted.isdigit():
            return any(key(wanted) in (key(heading.text), key(name_and_unit(heading)[0])) for heading in headings)
    if names_in(headings) & {quantity.name for quantity in quantities}:
        return True
    return any(quantity.suits(name_and_unit(heading)[1]) for heading in headings for quantity in quantities)


def assign_columns(table: DataTable, options: TableOptions, *, by_unit: Sequence[Quantity]) -> Columns:
    """Every column that may hold a quantity. Those in `by_unit` are also known by their units alone."""
    columns = _by_flag(table, options)
    chosen = set(columns) | ({form.name for form in READINGS} if columns.keys() & {f.name for f in READINGS} else set())
    taken = {column.heading for group in columns.values() for column in group}
    for heading in table.headings:
        column = None if heading in taken else _by_name(heading) or _uncertainty_beside(heading, columns)
        if column and column.quantity.name not in chosen and not _is_time(column, table, options.units):
            columns.setdefault(column.quantity.name, []).append(column)
            taken.add(heading)
    for name, group in columns.items():
        if len(group) > 1 and name not in chosen:
            columns[name] = [c for c in group if c.quantity.suits(c.own_unit) or c.is_fraction] or group
    for quantity in by_unit:
        if quantity.name not in chosen and not columns.get(quantity.name):
            free = [heading for heading in table.headings if heading not in taken]
            columns[quantity.name] = _by_unit(free, quantity, options.units)
    return {name: group for name, group in columns.items() if group}


def are_repeats(group: Sequence[Column]) -> bool:
    """Whether the user named these columns together, or their headings differ in a number at most: Run 1, Run 2."""
    stems = {(re.sub(r"\d+|(?<=[ _])[a-h]$", "", column.label), column.own_unit) for column in group}
    return len(stems) == 1 or group[0].found_by == "flag"


def choice_between(group: Sequence[Column]) -> str:
    """For a message about several columns that could be one quantity."""
    symbol, numbers = group[0].quantity.symbol, [str(column.heading.index + 1) for column in group]
    labels = " and ".join(f"{column.heading.label} (column {column.heading.index + 1})" for column in group[:2])
    flags = " or ".join(f"--column {symbol}={number}" for number in numbers[:4])
    repeats = f"; if they are repeats, add --column {argument(f'{symbol}=' + ','.join(numbers))}"
    return f"both {labels} could be {symbol}; choose with {flags}{repeats * group[0].quantity.is_flux}"


def missing_columns(table: DataTable, quantities: Sequence[Quantity], options: TableOptions) -> str:
    """For a message: the flags that would name the columns of these quantities."""
    units = {heading: stated_unit(heading, options.units) or name_and_unit(heading)[1] for heading in table.headings}
    flags = []
    for quantity in quantities:
        flags.append(f"--column {quantity.symbol}=NUMBER")
        flags += [] if any(map(quantity.suits, units.values())) else [f"--unit {quantity.symbol}=UNIT"]
    if not any(heading.text for heading in table.headings):
        return f"no row of headings was found; say which of its columns is which, with {' '.join(flags)}"
    repeats = "; several numbers, as in 2,3, are repeats" * (FLUX in quantities)
    wanted = " and ".join(f"'{quantity.symbol} ({quantity.example})'" for quantity in quantities)
    return (
        f"the table needs a column headed like {wanted}; it has {listed(table.headings)}. "
        f"If it is among these, add {' '.join(flags)}{repeats}"
    )


def _name_of(text: str) -> str | None:
    quantity = quantity_named(text)
    return quantity.name if quantity else None


def _by_flag(table: DataTable, options: TableOptions) -> Columns:
    columns: Columns = {}
    for name, wanted in options.columns.items():
        if (quantity := quantity_named(name)) is None:
            raise InputError(f"--column {name}={wanted}: {shown(name)} is none of {', '.join(SYMBOLS)}")
        parts = [wanted] if table.matches(wanted) else [] if wanted.casefold() == NO_COLUMN else wanted.split(",")
        headings = [table.heading(part.strip(), f"--column {name}") for part in parts]
        columns[quantity.name] = [_freely_named(heading, quantity, "flag") for heading in headings]
    used = [column.heading for group in columns.values() for column in group]
    if twice := [heading for heading in used if used.count(heading) > 1]:
        raise InputError(f"{table.where}: --column gives column {twice[0].label} twice")
    return columns


def _by_name(heading: Heading) -> Column | None:
    found = meaning(heading.text) if heading.text[:1].isalpha() or heading.text[:1] == "±" else None
    return Column(heading, *found) if found else None


def _uncertainty_beside(heading: Heading, columns: Columns) -> Column | None:
    """A column headed only ± belongs to the one before it, and has its unit."""
    name, unit = name_and_unit(heading)
    for before in (column for group in columns.values() for column in group):
        may_have_one = not before.quantity.spread_of and _name_of(f"u {before.quantity.symbol}")
        if before.heading.index == heading.index - 1 and may_have_one and _BARE_UNCERTAINTY.fullmatch(name):
            return Column(heading, before.quantity.uncertainty(), name, unit or before.own_unit)
    return None


def _by_unit(headings: Sequence[Heading], quantity: Quantity, units: Mapping[str, str]) -> list[Column]:
    found = []
    for heading in headings:
        name, unit = name_and_unit(heading)
        is_other = re.search(f"{_DERIVED}|{_NOT_IT[quantity]}", name.casefold().replace("_", " "))
        if quantity.suits(unit or stated_unit(heading, units) or "") and not is_other:
            found.append(_freely_named(heading, quantity, "unit"))
    single = [column for column in found if not re.search(r"(?i)mean|aver|avg|mittel|средн", column.label)]
    return single if len(single) > 1 else found  # repeats count for more than their mean


def _freely_named(heading: Heading, quantity: Quantity, found_by: str) -> Column:
    name, unit = name_and_unit(replace(heading, unit_below=""))
    if not unit and not is_unit(heading.unit_below):
        name, unit = next(splits(heading.text))  # so that a message can say why this is no unit
    return Column(heading, quantity, name, unit, found_by)


def _is_time(column: Column, table: DataTable, units: Mapping[str, str]) -> bool:
    unit = column.own_unit or units.get(column.label, "")
    if key(column.label) != "t" or unit in ("K", "°C", "degC"):
        return False
    return converts(unit, "s") or ":" in table.rows[0][column.heading.index]
