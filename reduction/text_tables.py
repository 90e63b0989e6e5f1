"""Small tables of text, which the terminal and the HTML report both show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..physics.measurement import Measurement
from .methods.grey.layers import FLAGS, Profile

HEADINGS = {
    "temperature_K": "T (K)",
    "k_per_m": "k (1/m)",
    "emissivity": "emissivity",
    "spectral_emissivity": "spectral emissivity",
    "spectral_path_emissivity": "spectral emissivity of the chosen path",
    "soot_volume_fraction": "soot volume fraction",
    "char_kg_m3": "char (kg/m3)",
}
"""The CSV headings of a profile's values, which are in SI."""
_SHOWN = {
    "spectral_emissivity": ("real-gas ε", 1.0),
    "emissivity": ("ε", 1.0),
    "soot_volume_fraction": ("soot (ppm)", 1e6),
    "char_kg_m3": ("char (g/m³)", 1e3),
}
_MOST_ROWS = 60
_LEAST_SHOWN = 0.071
"""A smaller share of the uncertainty adds less than half a per cent to the variance."""


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""


def mm(length_m: float) -> str:
    """The bare number of millimetres, for a cell."""
    return f"{round(length_m * 1e3, 1):g}"


def listed(words: Sequence[str], conjunction: str) -> str:
    """The words as a sentence lists them: "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]


def shown(name: str) -> tuple[str, float]:
    """The heading under which a reader sees a profile's value, and the factor from SI to its unit."""
    return _SHOWN.get(name) or (HEADINGS.get(name, name), 1.0)


def some_rows(count: int) -> tuple[range, str]:
    """Evenly picked rows of a long table, and a note that says so."""
    step = -(-count // _MOST_ROWS) or 1
    return range(0, count, step), f"One row in {step} is shown; the CSV file has them all. " * (step > 1)


def profile_table(title: str, profile: Profile, more: Mapping[str, np.ndarray] = {}, note: str = "") -> TextTable:
    """A row for each layer, with its flags explained below. `more` holds further columns of whole numbers."""
    columns = {name: shown(name) for name in HEADINGS if name in profile.values and name != "spectral_path_emissivity"}
    picked, thinning = some_rows(len(profile))
    rows = [
        (
            f"{mm(profile.s_from_m[row])}-{mm(profile.s_to_m[row])}",
            *(_cell(profile.values[name][row].scaled(factor)) for name, (_, factor) in columns.items()),
            *(f"{column[row]:.0f}" for column in more.values()),
            ", ".join(profile.flags_of(row)),
        )
        for row in picked
    ]
    flags = [f"{name}: {FLAGS[name]}." for name, raised in profile.flags.items() if raised.any()]
    headings = ("S (mm)", *(heading for heading, _ in columns.values()), *more, "flags")
    return TextTable(title, headings, rows, (thinning + " ".join([*flags, note])).strip())


def _cell(value: Measurement) -> str:
    return str(value).replace("undetermined", "-")


def budget_table(name: str, total: Measurement) -> TextTable:
    """The sources that matter in the uncertainty of the quantity `name`."""
    rows = [
        (source, f"{100 * u / abs(total.value):.2g}", f"{100 * (u / total.u) ** 2:.0f}")
        for source, u in total.budget
        if u > _LEAST_SHOWN * total.u
    ]
    return TextTable(f"Uncertainty budget of {name}", ("source", "u (% of value)", "share of variance (%)"), rows)
