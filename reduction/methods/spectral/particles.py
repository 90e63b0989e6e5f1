"""The particles of a fit. Their amount is a load, which is about their k in 1/m at 1500 K."""

from pathlib import PureWindowsPath

import numpy as np

from ....physics import optics
from ....physics.constants import Array
from ....physics.gas_model import GasModel, soot_per_m
from ...traverse.calibrated import Traverse

VOLUME_FRACTION_PER_LOAD = 5e-7
"""Of soot."""


def constants_of(traverse: Traverse) -> optics.OpticalConstants:
    """The soot's optical constants: the named ones, or the user's table."""
    name = traverse.conditions.optical_constants
    if traverse.optical_table:
        return optics.tabulated(PureWindowsPath(name).name, **traverse.optical_table)
    return optics.NAMED.get(name, optics.CHANG)


def per_load(model: GasModel, traverse: Traverse) -> Array:
    """The absorption coefficient in each band for a load of 1, in 1/m. Particles other than soot are taken as grey."""
    if traverse.conditions.particles != "soot":
        return np.ones(len(model.short_m))
    return soot_per_m(model, constants_of(traverse)) * VOLUME_FRACTION_PER_LOAD
