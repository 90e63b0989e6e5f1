"""Every method, in the order in which it runs. A later one may use what an earlier one found."""

from .derived.against_references import REFERENCES
from .derived.particles_and_wall import PARTICLES, WALL
from .derived.sweep_lags import SWEEP_LAGS
from .methods.eq3 import EQ3
from .methods.flame.fitted_flame import WHOLE_FLAME
from .methods.grey.single_k import LAYER_METHOD
from .methods.layer_by_layer import GREY_LAYERS, SMOOTH_PROFILE
from .methods.schmidt_mirror import MIRROR, SCHMIDT
from .methods.spectral.fitted_gas import SPECTRAL_FIT
from .methods.two_colour import TWO_COLOUR
from .uncertainty.monte_carlo import MONTE_CARLO

METHODS = (
    LAYER_METHOD,
    SPECTRAL_FIT,
    GREY_LAYERS,
    TWO_COLOUR,
    WHOLE_FLAME,
    SMOOTH_PROFILE,
    EQ3,
    SCHMIDT,
    MIRROR,
)
DERIVED = (SWEEP_LAGS, PARTICLES, WALL, REFERENCES, MONTE_CARLO)
"""These follow from the methods' results, and know which of them is trusted."""
EVERYTHING = (*METHODS, *DERIVED)
