"""A fuel as labs write it: a formula, a blend by mole, or an ultimate analysis by mass."""

import re
from dataclasses import dataclass

from .errors import InputError

NAMES = {
    "methane": "CH4",
    "ethane": "C2H6",
    "propane": "C3H8",
    "butane": "C4H10",
    "hydrogen": "H2",
    "ammonia": "NH3",
    "methanol": "CH3OH",
    "ethanol": "C2H5OH",
}
_MOLAR_MASS = {"C": 12.011, "H": 1.008, "O": 15.999, "N": 14.007, "S": 32.06}
_WATER_MOLAR_MASS = 18.015
_NOBLE = ("ar", "he")
_ONLY_BY_MASS = ("ash", "moisture")
_ELEMENT = r"([CHONS])(\d{1,3}(?:\.\d{1,6})?)?"
_SHARE = r"(\d{0,6}\.?\d{1,9})\s*%?"
_SUM_TOLERANCE = 0.02
"""An analysis adds up to 100 % within this. Further off, something is missing or on another basis."""
_MOST_HYDROGEN = 0.26
"""No fuel with carbon has more hydrogen by mass than methane's 25 %, and hardly any has less by mole."""
_ADVICE = (
    'write a formula of C, H, O, N and S like CH4 or CH1.8, mole shares like "CH4:92, C2H6:5, N2:3", '
    'or an ultimate analysis like "C:72, H:5, O:8, N:1, S:1, ash:8, moisture:5 by mass"'
)


@dataclass(frozen=True)
class Fuel:
    """Moles of atoms in some amount of fuel, its moisture included. Only their ratios matter."""

    carbon: float
    hydrogen: float
    oxygen: float
    nitrogen: float
    sulphur: float
    noble: float

    @property
    def oxygen_demand(self) -> float:
        """The moles of O2 that burn it to CO2, H2O and SO2: C + H/4 + S - O/2."""
        return self.carbon + self.hydrogen / 4 + self.sulphur - self.oxygen / 2

    @property
    def dry_products(self) -> float:
        """The moles of CO2, SO2, N2 and noble gas that it leaves."""
        return self.carbon + self.sulphur + self.nitrogen / 2 + self.noble


def parse_fuel(text: str, moisture: float | None = None) -> Fuel:
    """The fuel that `text` describes. `moisture` is water's share of the mass as fired, beside a dry analysis.

    >>> parse_fuel("hydrogen:30, CH4:70").oxygen_demand
    155.0
    """
    listed, basis = _basis(text)
    shares = _shares(listed)
    if basis is None and _reads_as_an_analysis(shares):
        basis = "mass"
    if moisture is not None and (basis != "mass" or "moisture" in map(str.lower, shares)):
        raise InputError("a separate moisture goes with an analysis by mass of the dry fuel")
    atoms = _atoms_by_mass(shares, moisture or 0.0) if basis == "mass" else _atoms_by_mole(shares)
    fuel = Fuel(*atoms.values())
    if fuel.oxygen_demand <= 1e-9 * sum(atoms.values()):
        raise InputError(f"{text[:40]!r} does not burn")
    return fuel


def _basis(text: str) -> tuple[str, str | None]:
    """The text without its last words, if those say "mass" or "mole"."""
    if not (found := re.search(r"(?i)[\s,(]by (mass|weight|mole|volume)\)?\s*$", text)):
        return text, None
    return text[: found.start()].rstrip(" ,"), "mass" if found[1].lower() in ("mass", "weight") else "mole"


def _shares(listed: str) -> dict[str, float]:
    shares: dict[str, float] = {}
    for part in listed.split(","):
        name, colon, share = (piece.strip() for piece in part.partition(":"))
        number = re.fullmatch(_SHARE, share)
        if colon and not number:
            raise InputError(f"{part.strip()[:40]!r} is not understood; {_ADVICE}")
        if not colon and "," in listed:
            raise InputError(f"{name[:40]!r} has no share; {_ADVICE}")
        shares[name] = shares.get(name, 0.0) + (float(number[1]) if number else 1.0)
    return shares


def _is_whole(shares: dict[str, float], whole: float) -> bool:
    return abs(sum(shares.values()) / whole - 1) <= _SUM_TOLERANCE


def _reads_as_an_analysis(shares: dict[str, float]) -> bool:
    """Whether a list that does not say so is by mass: it has ash or moisture, or is percentages of the elements."""
    if any(name.lower() in _ONLY_BY_MASS for name in shares):
        return True
    of_elements = len(shares) > 1 and shares.keys() <= _MOLAR_MASS.keys()
    return of_elements and sum(shares.values()) >= 50 and shares.get("H", 0.0) <= _MOST_HYDROGEN * sum(shares.values())


def _formula(name: str) -> dict[str, float]:
    """The atoms of one molecule."""
    if name.lower() in _NOBLE:
        return {"noble": 1.0}
    formula = NAMES.get(name.lower(), name)
    if not re.fullmatch(f"(?:{_ELEMENT})+", formula):
        raise InputError(f"{name[:40]!r} is not understood; {_ADVICE}")
    if re.search(r"[A-Z]0\d", formula):
        raise InputError(f"{name[:40]!r} has a zero where the letter O seems meant")
    atoms: dict[str, float] = {}
    for element, count in re.findall(_ELEMENT, formula):
        atoms[element] = atoms.get(element, 0.0) + float(count or 1)
    return atoms


def _atoms_by_mole(shares: dict[str, float]) -> dict[str, float]:
    atoms: dict[str, float] = dict.fromkeys((*"CHONS", "noble"), 0.0)  # in the order of Fuel
    for name, moles in shares.items():
        for element, count in _formula(name).items():
            atoms[element] += count * moles
    return atoms


def _atoms_by_mass(shares: dict[str, float], moisture: float) -> dict[str, float]:
    total = sum(shares.values())
    if not (_is_whole(shares, 100) or _is_whole(shares, 1)):
        raise InputError(f"the analysis adds up to {total:g}, not 100; list the ash and any moisture too")
    moles = {"H2O": moisture / _WATER_MOLAR_MASS}
    for name, share in shares.items():
        if name.lower() == "ash":
            continue
        molecule = "H2O" if name.lower() == "moisture" else name
        atoms = _formula(molecule)
        molar_mass = sum(_MOLAR_MASS.get(element, 0.0) * count for element, count in atoms.items())
        if not molar_mass:
            raise InputError(f"{name[:40]!r} can only be given by mole")
        moles[molecule] = moles.get(molecule, 0.0) + share / total * (1 - moisture) / molar_mass
    return _atoms_by_mole(moles)
