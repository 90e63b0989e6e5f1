"""Physical constants (CODATA 2018) and the array types of the physics functions."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | Array
"""A number or an array; arguments of this type broadcast against each other."""

SIGMA = 5.670374419e-8
"""Stefan-Boltzmann constant, W/(m2 K4)."""
C1 = 3.741771852e-16
"""First radiation constant for exitance, W m2."""
C2 = 1.438776877e-2
"""Second radiation constant, m K."""
ATMOSPHERE_PA = 101325.0
ZERO_CELSIUS_K = 273.15
