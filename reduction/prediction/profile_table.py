"""A model's temperature, gas and soot along the ray, from a table as CFD programs export a line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ..readers.layout.headings import Heading, name_and_unit
from ..readers.options import TableOptions
from ..readers.tables.any_columns import ColumnTable, NamedColumn, read_columns
from .line_geometry import distances_along_line
from .profile_headings import (
    COORDINATES,
    MOLAR_MASSES,
    RADIATING,
    Meaning,
    meaning_of,
    molar_mass,
    names_from_file_name,
)

SOOT_DENSITY_KG_M3 = 1800.0
_GAS_CONSTANT_J_KMOL_K = 8314.46
_RANGE_K = (150.0, 5000.0)
_LONGEST_M = 50.0
_ROUNDING = 1e-3
"""A solver may leave a fraction this far below zero or above one."""
_MOST_SOOT = 1e-3
"""No flame has this volume fraction, so a larger number is in ppm or is something else."""
_LEAST_ABSOLUTE_PA = 2e4
"""A pressure below this is a gauge pressure, or OpenFOAM's pressure over density."""


@dataclass(frozen=True)
class ModelProfile:
    """`columns` has s_m, rising, and temperature_K; and those of x_co2, x_h2o, x_co, soot and temperature_rms_K that
    the table gives. `notes` say how the table was understood, and `warnings` what the user should check.
    """

    columns: Mapping[str, Array]
    pressure_Pa: float | None
    simulated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_profile(path: Path, options: TableOptions, pressure_Pa: float, fractions: str | None = None) -> ModelProfile:
    """In SI and by mole. `fractions` is "mass" or "mole", for headings that do not say.

    `options.position_offset_m` is the S of the line's end at the target, and a `position_scale` of "-1" puts the
    target at its other end. `pressure_Pa` serves to turn a mass of soot into its volume, if the table has no pressure.
    """
    if fractions not in (None, "mass", "mole"):
        raise InputError(f"--fractions: {fractions!r} must be 'mass' or 'mole'")
    _refuse_fluent_plot(path)
    table = read_columns(path, options, _are_profile_headings)
    found = _Columns(table, path, options.columns)
    s_m, placing = _positions(found, options)
    temperature_K = found.values("T", "K")
    listed_Pa = _pressure_Pa(found)
    gas, molar_masses, notes = _gas(found, fractions)
    columns = {"s_m": s_m, "temperature_K": temperature_K, **gas, **_fluctuations(found)}
    density_kg_m3 = (listed_Pa or pressure_Pa) * molar_masses / (_GAS_CONSTANT_J_KMOL_K * np.maximum(temperature_K, 1))
    soot, soot_notes = _soot(found, density_kg_m3)
    columns, gaps = _complete_rows(found, columns | soot)
    unknown = [c.heading for c in table.columns if "soot" in c.heading.casefold() and not soot]
    warnings = [*table.remarks, *gaps]
    warnings += [
        f"No soot is taken from {name!r}; if it is a volume fraction, add --column soot=NAME." for name in unknown[:1]
    ]
    return ModelProfile(columns, listed_Pa, table.simulated, (placing, *notes, *soot_notes), tuple(warnings))


def _are_profile_headings(headings: Sequence[Heading]) -> bool:
    return sum(meaning_of(name_and_unit(heading)[0]) is not None for heading in headings) > 1


def _refuse_fluent_plot(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if b"((xy/key/label" in file.read(2000):
                raise InputError(
                    f"{path}: this is a Fluent XY plot, which holds one quantity. Export the line with the temperature "
                    "and the species together, by File > Export > Solution Data, as ASCII"
                )


class _Columns:
    """The table's columns by what they hold."""

    def __init__(self, table: ColumnTable, path: Path, chosen: Mapping[str, str]) -> None:
        self.table = table
        columns = table.columns
        if not any(column.heading for column in columns) and (names := names_from_file_name(path.stem, len(columns))):
            columns = [replace(column, name=name) for column, name in zip(columns, names, strict=True)]
        understood = [(meaning, column) for column in columns if (meaning := meaning_of(column.name))]
        understood.sort(key=lambda pair: _preference(*pair))
        self._found: dict[str, tuple[Meaning, NamedColumn]] = {pair[0].quantity: pair for pair in understood}
        for name, wanted in chosen.items():
            meaning, column = meaning_of("fv" if name == "soot" else name), table.column(wanted, f"--column {name}")
            if meaning is None:
                raise InputError(f"--column {name}: name one of S, distance, x, y, z, T, T_rms, x_CO2, Y_CO2 or soot")
            self._found = {key: pair for key, pair in self._found.items() if pair[1].number != column.number}
            self._found[meaning.quantity] = meaning, column
        self.chosen = {meaning.quantity for name in chosen if (meaning := meaning_of(name))}
        if "T" not in self:
            raise self.missing("the temperature, headed like T (K)", "T")

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._found

    @property
    def species(self) -> dict[str, str | None]:
        """Each gas that has a column, with the basis that its heading states."""
        return {name: meaning.basis for name, (meaning, _) in self._found.items() if molar_mass(name)}

    @property
    def is_from_cfd(self) -> bool:
        """CFD programs write SI without units; people and Cantera put a unit into the heading."""
        return "S" not in self and not self.column("T").unit

    def column(self, quantity: str) -> NamedColumn:
        return self._found[quantity][1]

    def basis(self, quantity: str) -> str | None:
        return self._found[quantity][0].basis

    def values(self, quantity: str, unit: str) -> Array:
        """In `unit`, which a column without one is taken to be in."""
        column = self.column(quantity)
        values = self.table.values(column, unit if column.unit else None)
        if np.isnan(values).all() and quantity != "p":
            raise InputError(f"{self.table.where}: column {column.heading!r} has no number; fill it or remove it")
        return values

    def refuse(self, quantity: str, broken: np.ndarray, why: str) -> None:
        if broken.any():
            raise InputError(f"{self.table.place(int(broken.argmax()), self.column(quantity))}: {why}")

    def missing(self, what: str, name: str) -> InputError:
        headings = ", ".join(repr(column.heading) for column in self.table.columns[:15] if column.heading)
        seen = f"its headings are {headings}" if headings else "it has no headings"
        return InputError(
            f"{self.table.where}: the profile needs {what}; {seen}. Name one with --column {name}=HEADING"
        )


def _preference(meaning: Meaning, column: NamedColumn) -> tuple[bool, bool, bool, int]:
    """Of two columns of one quantity, a time mean wins, then a mole fraction, then the first. A t may be a time."""
    return column.name != "t", meaning.is_mean, meaning.basis == "mole", -column.number


def _in_mesh(found: _Columns) -> np.ndarray:
    """ParaView marks the points of a line that lie outside the mesh. The furnace's wall is at the first one inside."""
    return found.values("valid", "1") != 0 if "valid" in found else np.ones(len(found.values("T", "K")), bool)


def _positions(found: _Columns, options: TableOptions) -> tuple[Array, str]:
    """Each row's distance from the target, and a sentence that says where the target is taken to be."""
    reverse, axes = options.position_scale == "-1", [axis for axis in COORDINATES if axis in found]
    along = next((name for name in ("S", "distance") if name in found and not (found.chosen & {*axes})), None)
    if along == "S" and not found.column("S").unit:
        found.table.values(found.column("S"), "m")  # refuses, since a person's S is as likely to be in millimetres
    in_mesh = _in_mesh(found)
    if along and not reverse and (along == "S" or in_mesh.all()):
        s_m = found.values(along, "m") + options.position_offset_m
        found.refuse(along, s_m < -1e-9, "S is the distance from the target, and cannot be negative; add --start")
        start = f", plus {in_mm(options.position_offset_m)}" * bool(options.position_offset_m)
        return s_m.clip(0), f"S is the profile's column {found.column(along).name}{start}."
    if not (along or axes):
        raise found.missing("a position: S (mm), an arc length, or x, y and z", "S")
    names = [along] if along else axes
    points_m = np.column_stack([found.values(name, "m") for name in names])
    distances_m = distances_along_line(np.where(in_mesh[:, None], points_m, np.nan), found.table.where)
    distances_m = np.nanmax(distances_m) - distances_m if reverse else distances_m
    end = points_m[np.nanargmin(distances_m)]
    place = ", ".join(f"{found.column(name).name} = {round(x, 9):g} m" for name, x in zip(names, end, strict=True))
    note = f"The line's end at {place} is taken to lie at S = {in_mm(options.position_offset_m)} from the target."
    return distances_m + options.position_offset_m, note


def _pressure_Pa(found: _Columns) -> float | None:
    if "p" not in found:
        return None
    values = found.values("p", "Pa")
    middle = float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0
    return middle if middle > _LEAST_ABSOLUTE_PA else None


def _gas(found: _Columns, fractions: str | None) -> tuple[dict[str, Array], Array, list[str]]:
    """The radiating gases' mole fractions, the mixture's molar mass, and notes on what was assumed."""
    unsaid = [name for name in RADIATING if name in found and found.basis(name) is None]
    bare = fractions or (_usual_basis(found) if unsaid else "mass" if found.is_from_cfd else "mole")
    amounts, by_mass = {}, {name for name, basis in found.species.items() if (basis or bare) == "mass"}
    for name in found.species:
        amounts[name] = found.values(name, "1")
        advice = f"a fraction lies from 0 to 1; if it is in per cent, add --unit {found.column(name).name}=%"
        found.refuse(name, (amounts[name] < -_ROUNDING) | (amounts[name] > 1 + _ROUNDING), advice)
    molar_masses = _mixture_molar_mass(amounts, by_mass) + 0 * found.values("T", "K")
    by_mole = {
        f"x_{name.lower()}": amounts[name].clip(0, 1) * (molar_masses / MOLAR_MASSES[name] if name in by_mass else 1)
        for name in RADIATING
        if name in found
    }
    if by_mole:
        first = next(name for name in RADIATING if name in found)
        found.refuse(
            first, sum(by_mole.values(), 0 * molar_masses) > 1 + 10 * _ROUNDING, "the gases add up to more than 1"
        )
    notes = []
    if unsaid and not fractions:
        notes.append(f"Its headings do not say, so the gases are taken as {bare} fractions; --fractions changes that.")
    if by_mass & {*RADIATING}:
        notes.append(f"Mass fractions are made mole fractions with {', '.join(amounts)}, and nitrogen for the rest.")
    return by_mole, molar_masses, notes


def _usual_basis(found: _Columns) -> str:
    """Fluent and OpenFOAM name a mass fraction by its species alone, and a lab's table a mole fraction."""
    if found.is_from_cfd:
        return "mass"
    if "S" in found or any(found.column(name).unit in ("%", "vol%") for name in found.species):
        return "mole"
    raise InputError(
        f"{found.table.where}: its headings do not say whether the gases are by mass or by mole; "
        "add --fractions mass or --fractions mole"
    )


def _mixture_molar_mass(amounts: Mapping[str, Array], by_mass: set[str]) -> Array | float:
    """In kg/kmol, with nitrogen for what is not listed.

    With x for gases by mole and Y for those by mass, M = M_N2 + sum of x (M_i - M_N2) + M sum of Y (1 - M_N2/M_i).
    """
    nitrogen = MOLAR_MASSES["N2"]
    masses = {name: molar_mass(name) or nitrogen for name in amounts}
    of_moles = sum(amounts[name] * (masses[name] - nitrogen) for name in amounts.keys() - by_mass)
    of_masses = sum(amounts[name] * (1 - nitrogen / masses[name]) for name in by_mass)
    return (nitrogen + of_moles) / (1 - of_masses)


def _fluctuations(found: _Columns) -> dict[str, Array]:
    if "T_rms" in found:  # a difference, so degrees Celsius count as kelvin
        rms = found.table.values(found.column("T_rms"))
        in_percent = found.column("T_rms").unit == "%"
        return {"temperature_rms_K": np.abs(rms * found.values("T", "K") / 100 if in_percent else rms)}
    if "T_variance" in found:
        return {"temperature_rms_K": np.sqrt(found.table.values(found.column("T_variance")).clip(0))}
    return {}


def _soot(found: _Columns, gas_density_kg_m3: Array) -> tuple[dict[str, Array], list[str]]:
    name = "soot" if "soot" in found else "soot or its mass"
    if name not in found:
        return {}, []
    values = found.values(name, "1").clip(0)
    if name != "soot" and (found.basis(name) == "mass" or (found.is_from_cfd and not found.column(name).unit)):
        note = f"Soot is taken as a mass fraction, of particles of {SOOT_DENSITY_KG_M3:g} kg/m³."
        return {"soot": values * gas_density_kg_m3 / SOOT_DENSITY_KG_M3}, [note]
    advice = f"no flame has that volume fraction of soot; if it is in ppm, add --unit {found.column(name).name}=ppm"
    found.refuse(name, values > _MOST_SOOT, advice)
    return {"soot": values}, []


def _complete_rows(found: _Columns, columns: Mapping[str, Array]) -> tuple[dict[str, Array], list[str]]:
    """The rows that have every value, in the order of S."""
    usable = np.logical_and.reduce([_in_mesh(found), *(np.isfinite(column) for column in columns.values())])
    temperature_K = columns["temperature_K"]
    beyond = usable & ((temperature_K < _RANGE_K[0]) | (temperature_K > _RANGE_K[1]))
    found.refuse("T", beyond, "no furnace has that temperature; if it is not in kelvin, add --unit T=degC")
    (rows,) = np.nonzero(usable)
    rows = rows[np.argsort(columns["s_m"][rows], kind="stable")]
    s_m = columns["s_m"][rows]
    if len(rows) < 2 or not s_m[-1] > s_m[0]:
        raise InputError(f"{found.table.where}: a profile needs complete rows at two places or more")
    if s_m[-1] > _LONGEST_M:
        raise InputError(
            f"{found.table.where}: the line is {s_m[-1]:g} m long, which no furnace is; "
            "if its positions are not in metres, give their unit, as in --unit x=mm"
        )
    repeated = np.diff(s_m) < 1e-9 * s_m[-1]
    if np.count_nonzero(repeated & (np.abs(np.diff(temperature_K[rows])) > 1)) > max(len(rows) / 3, 4):
        raise InputError(f"{found.table.where}: many places have two temperatures; export one line, at one time")
    # Two rows at one place are a step, which a hair's breadth between them keeps.
    ordered = {name: column[rows] for name, column in columns.items()}
    ordered["s_m"] = s_m + 1e-8 * s_m[-1] * np.append(0, np.cumsum(repeated))
    left_out = np.count_nonzero(~usable)
    return ordered, [f"{left_out} rows of the profile lack a value or lie outside the mesh; they are left out."] * bool(
        left_out
    )
