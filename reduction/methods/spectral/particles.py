"""The particles of a fit. Their amount is a load, which is about their k in 1/m at 1500 K."""

from pathlib import PureWindowsPath

from ....physics import optics
from ....physics.constants import Array
from ....physics.gas_model import Composition, GasModel, char_m2_per_kg, soot_per_m
from ...traverse.calibrated import Traverse

LOAD_AT_K = 1500.0
VOLUME_FRACTION_PER_LOAD = 5e-7
"""Of soot."""


def constants_of(traverse: Traverse) -> optics.OpticalConstants:
    """The soot's optical constants: the named ones, or the user's table."""
    name = traverse.conditions.optical_constants
    if traverse.optical_table:
        return optics.tabulated(PureWindowsPath(name).name, **traverse.optical_table)
    return optics.NAMED.get(name, optics.CHANG)


def per_load(model: GasModel, traverse: Traverse) -> Array:
    """The absorption coefficient in each band for a load of 1, in 1/m. For char its Planck mean at 1500 K is 1."""
    stated = traverse.conditions
    if stated.particles != "char":
        return soot_per_m(model, constants_of(traverse)) * VOLUME_FRACTION_PER_LOAD
    by_band = char_m2_per_kg(model, stated.char_radii_m or (), stated.char_shares or (1.0,), stated.char_density_kg_m3)
    return by_band / (model.black_shares(LOAD_AT_K, Composition(0.0, 0.0)) @ by_band)
