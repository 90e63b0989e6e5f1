"""The products of a fuel burnt in air, by Cantera."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from .constants import ATMOSPHERE_PA
from .errors import InputError

AIR = {"N2": 0.7809, "O2": 0.2095, "AR": 0.0096}
_NAMES = {"methane": "CH4", "ethane": "C2H6", "propane": "C3H8", "butane": "C4H10", "hydrogen": "H2"}
_ELEMENT = r"([CHON])(\d{1,3}(?:\.\d{1,6})?)?"
_BURNT_OUT_K = 800.0
"""Cool enough that nothing is dissociated."""
_ADVICE = 'write a formula of C, H, O and N like CH4 or CH1.8, or mole shares like "CH4:92, C2H6:5, N2:3"'


@cache
def _species() -> dict[str, Any]:
    import cantera

    return {species.name: species for species in cantera.Species.list_from_file("gri30.yaml")}


def solution(names: Sequence[str], **options: Any) -> Any:
    """A Cantera ideal gas of some of GRI-Mech 3.0's species."""
    import cantera

    return cantera.Solution(thermo="ideal-gas", species=[_species()[name] for name in names], **options)


def _atoms(fuel: str) -> Counter[str]:
    atoms: Counter[Any] = Counter()
    for part in fuel.split(","):
        name, colon, share = (piece.strip() for piece in part.partition(":"))
        formula = _NAMES.get(name.lower(), name)
        if not re.fullmatch(f"(?:{_ELEMENT})+", formula) or (colon and not re.fullmatch(r"\d{0,6}\.?\d{1,9}", share)):
            raise InputError(f"{part.strip()[:40]!r} is not understood; {_ADVICE}")
        if not colon and "," in fuel:
            raise InputError(f"{name!r} has no share; {_ADVICE}")
        for element, count in re.findall(_ELEMENT, formula):
            atoms[element] += float(count or 1) * float(share or 1)  # pyright: ignore[reportArgumentType]
    return atoms


def products(fuel: str, excess_air: float) -> tuple[float, float]:
    """Wet mole fractions of CO2 and H2O after complete combustion in dry air. `excess_air` 0.1 is 10 %.

    >>> [round(x, 3) for x in products("CH4", 0.0)]
    [0.095, 0.19]
    """
    atoms = _atoms(fuel)
    oxygen = atoms["C"] + atoms["H"] / 4 - atoms["O"] / 2
    if oxygen <= 0 or not excess_air >= 0:
        raise InputError(f"{fuel[:40]!r} does not burn" if oxygen <= 0 else "the excess air must not be negative")
    air = {name: share * oxygen * (1 + excess_air) / AIR["O2"] for name, share in AIR.items()}
    gas = solution([*"CHON", *AIR, "CO2", "H2O", "CO", "H2"])
    gas.TPX = _BURNT_OUT_K, ATMOSPHERE_PA, {**atoms, **air}
    gas.equilibrate("TP")
    return float(gas["CO2"].X[0]), float(gas["H2O"].X[0])
