"""What the headings of a model's line export mean, as Fluent, CFD-Post, OpenFOAM, ParaView and Cantera write them."""

import re
from typing import NamedTuple

COORDINATES = ("x", "y", "z")
RADIATING = ("CO2", "H2O", "CO")
MOLAR_MASSES = {
    **{"N2": 28.014, "O2": 31.998, "CO2": 44.009, "H2O": 18.015, "CO": 28.010, "H2": 2.016, "OH": 17.007},
    **{"AR": 39.95, "HE": 4.003, "NO": 30.006, "NH3": 17.031, "SO2": 64.06, "H2S": 34.08},
}
"""In kg/kmol. Hydrocarbons are known by their formula, and what a table does not list counts as nitrogen."""
_NAMES = {
    "S": "s",
    "distance": "distance|arclength|length|position|curvelength|grid",
    **{
        axis: f"{axis}|{axis}coordinate|coordinate{axis}|(points?|coords?){n}|points?{axis}"
        for n, axis in enumerate("xyz")
    },
    "T": "t|temp|temperature|statictemperature|gastemperature|tgas",
    "T_rms": "trms|rmst|rmse?(of)?(static)?temperature|temperaturerms",
    "T_variance": "tprime2mean|temperaturevariance",
    "p": "p|absolutepressure|pabs",
    "valid": "vtkvalidpointmask",
    "soot": "fv|(soot|pollutsoot)(fv|vf|volumefraction|volfrac)|(fv|volumefraction(of)?)soot",
}
_BY_MOLE = re.compile(r"(x|molef|mol(e|ar)fraction(of)?)(?P<after>.+)|(?P<before>.+)mol(e|ar)fraction")
_BY_MASS = re.compile(r"(y|massfraction(of)?)(?P<after>.+)|(?P<before>.+)massfraction")
_HYDROCARBON = re.compile(r"C(\d*)H(\d+)")
_NOT_SPECIES = ("Co", "he", "No", "No.")
"""OpenFOAM's Courant number and energy, and a row's number."""


class Meaning(NamedTuple):
    """`quantity` is a key of the names above or a species. `basis` is "mole" or "mass" where a heading says which."""

    quantity: str
    basis: str | None = None
    is_mean: bool = False


def meaning_of(name: str) -> Meaning | None:
    """What a column of this name, without its unit, holds.

    >>> meaning_of("molef-co2"), meaning_of("Points:1").quantity, meaning_of("TMean")
    (Meaning(quantity='CO2', basis='mole', is_mean=False), 'y', Meaning(quantity='T', basis=None, is_mean=True))
    """
    plain = re.sub(r"[^a-z0-9]", "", name.translate(str.maketrans("₂₃₄", "234")).casefold())
    if name.strip() in _NOT_SPECIES:
        return None
    if steady := _meaning(plain):
        return steady
    averaged = _meaning(re.sub("^mean|mean$|average$", "", plain))
    return averaged and averaged._replace(is_mean=True)


def _meaning(plain: str) -> Meaning | None:
    for quantity, pattern in _NAMES.items():
        if re.fullmatch(pattern, plain):
            return Meaning(quantity)
    for basis, pattern in (("mole", _BY_MOLE), ("mass", _BY_MASS)):
        if (match := pattern.fullmatch(plain)) and (species := _species(match["after"] or match["before"])):
            return Meaning(species, basis)
    return Meaning(species) if (species := _species(plain)) else None


def _species(plain: str) -> str | None:
    if plain in ("soot", "pollutsoot"):
        return "soot or its mass"
    return plain.upper() if molar_mass(plain.upper()) else None


def molar_mass(species: str) -> float | None:
    """In kg/kmol; None for what is not a known gas."""
    if formula := _HYDROCARBON.fullmatch(species):
        return 12.011 * int(formula[1] or 1) + 1.008 * int(formula[2])
    return MOLAR_MASSES.get(species)


def names_from_file_name(stem: str, count: int) -> list[str] | None:
    """OpenFOAM's raw sets have no headings: line_CO2_H2O_T.xy has one or three coordinates, then these fields."""
    _, *fields = stem.replace("p_rgh", "prgh").split("_")
    # The set's own name may have underscores, so the fields are counted from the end.
    for coordinates in (["distance"], list(COORDINATES)):
        wanted = count - len(coordinates)
        if 0 < wanted <= len(fields) and not any(map(meaning_of, fields[:-wanted])):
            names = fields[-wanted:]
            if len(fields) == wanted or names == sorted(names):
                return [*coordinates, *names]
    return None
