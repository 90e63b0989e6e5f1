"""What the gas cannot explain, as a soot volume fraction or a char concentration."""

from dataclasses import dataclass

import numpy as np

from ...physics import char
from ...physics.measurement import Measurement
from ..methods.spectral.particles import LOAD_AT_K, VOLUME_FRACTION_PER_LOAD, constants_of
from ..methods.spectral.uniform_gas import Spectral
from ..traverse.calibrated import Traverse
from ..uncertainty.propagation import Estimates

_THERMAL_M = (1e-6, 5e-6)


@dataclass(frozen=True)
class Loading:
    """The amounts are those of a uniform gas; a flame has them by layer. `note` says what they rest on."""

    kind: str
    note: str
    albedo: float | None = None
    soot_volume_fraction: Measurement | None = None
    char_kg_m3: Measurement | None = None


def _cloud(traverse: Traverse, temperature_K: float) -> char.Cloud:
    stated = traverse.conditions
    return char.cloud(stated.char_radii_m or (), stated.char_shares or (1.0,), temperature_K, stated.char_density_kg_m3)


def _char_kg_m3_per_load(traverse: Traverse) -> float:
    return 1 / float(_cloud(traverse, LOAD_AT_K).absorption_m2_per_kg)


def loading(traverse: Traverse, fit: Spectral | None) -> tuple[Loading, list[str]]:
    """What the particles are and, for a uniform gas, how many; with warnings."""
    kind = traverse.conditions.particles
    if kind == "none":
        return Loading(kind, "Particles are stated to be absent, so all radiation is put down to the gas."), []
    if kind == "char":
        cloud = _cloud(traverse, float(np.median(traverse.temperature_K)))
        note = (
            f"Char is counted by its absorption, with Blokh's optical constants. Scattering is neglected, though the "
            f"albedo is {cloud.albedo:.2f}; neither that nor the stated size is part of the uncertainty."
        )
        amount = fit and fit.load.scaled(_char_kg_m3_per_load(traverse))
        return Loading(kind, note, float(cloud.albedo), char_kg_m3=amount), [note]
    constants = constants_of(traverse)
    note = (
        f"Soot is counted with the optical constants of {constants.name}. Other published constants change it by "
        "tens of per cent, which is not part of its uncertainty."
    )
    short = (
        [] if all(map(constants.covers, _THERMAL_M)) else [f"{constants.name} does not span 1-5 µm; its ends are held."]
    )
    return Loading(kind, note, soot_volume_fraction=fit and fit.load.scaled(VOLUME_FRACTION_PER_LOAD)), short


def layer_loadings(traverse: Traverse, load: Estimates) -> dict[str, Estimates]:
    """Each layer's load as its soot_volume_fraction or its char_kg_m3; nothing if there are no particles."""
    if traverse.conditions.particles == "char":
        per_load = _char_kg_m3_per_load(traverse)
        return {"char_kg_m3": Estimates(load.value * per_load, load.u * per_load)}
    fraction = Estimates(load.value * VOLUME_FRACTION_PER_LOAD, load.u * VOLUME_FRACTION_PER_LOAD)
    return {"soot_volume_fraction": fraction} if traverse.conditions.particles == "soot" else {}
