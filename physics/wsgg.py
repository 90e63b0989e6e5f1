"""Bordbar's weighted sum of four grey gases and a clear one, for CO2 and H2O near 1 atm.

Mixtures: Bordbar, Wecel and Hyppanen, Combust. Flame 161, 2435 (2014). Pure gases: Bordbar et al., Int. Commun. Heat
Mass Transfer (2020). The coefficients are as listed in BYU's radlib.
"""

import numpy as np

from . import soot
from .constants import ATMOSPHERE_PA, Array, Values
from .gas_model import Composition, within
from .optics import CHANG, OpticalConstants
from .planck import BandShares, black_W_m2

RANGE_K = (500.0, 2400.0)
RANGE_ATM_M = (0.01, 60.0)
RANGE_ATM = (0.9, 1.1)
_RANGE_EDGES_M = 1e-6 * np.array([1000, 19, 9, 5.5, 4.3, 3.5, 2.7, 2.1, 1.6, 1.2, 0.8, 0.2])
"""Each grey gas is divided at these wavelengths, so that particles and windows can act on it."""
_HELD_K = (300.0, 2400.0)
_RATIOS = (0.01, 4.0)
_MIXTURE_K = np.array(
    [
        [0.03404288, 0.06523048, -0.04636852, 0.01386835, -0.001444993],
        [0.3509457, 0.7465138, -0.529309, 0.1594423, -0.01663261],
        [4.57074, 2.168067, -1.498901, 0.4917165, -0.0542999],
        [109.8169, -50.92359, 23.43236, -5.163892, 0.4393889],
    ]
)
"""In 1/(atm m), by grey gas and power of H2O/CO2."""
_MIXTURE_WEIGHTS = np.array(
    [
        [
            [0.7412956, -0.5244441, 0.582286, -0.2096994, 0.02420312],
            [-0.9412652, 0.2799577, -0.7672319, 0.3204027, -0.03910174],
            [0.8531866, 0.08230754, 0.528943, -0.2468463, 0.03109396],
            [-0.3342806, 0.1474987, -0.4160689, 0.1697627, -0.0204066],
            [0.04314362, -0.06886217, 0.1109773, -0.04208608, 0.004918817],
        ],
        [
            [0.1552073, -0.4862117, 0.3668088, -0.1055508, 0.01058568],
            [0.6755648, 1.409271, -1.383449, 0.457521, -0.0501976],
            [-1.125394, -0.5913199, 0.9085441, -0.3334201, 0.03842361],
            [0.6040543, -0.05533854, -0.1733014, 0.07916083, -0.009893357],
            [-0.1105453, 0.04646634, -0.001612982, -0.003539835, 0.0006121277],
        ],
        [
            [0.2550242, 0.3805403, -0.4249709, 0.1429446, -0.01574075],
            [-0.6065428, 0.3494024, 0.1853509, -0.1013694, 0.01302441],
            [0.8123855, -1.102009, 0.4046178, -0.08118223, 0.006298101],
            [-0.453229, 0.6784475, -0.3432603, 0.08830883, -0.008415221],
            [0.08693093, -0.1306996, 0.07414464, -0.02029294, 0.002010969],
        ],
        [
            [-0.03451994, 0.2656726, -0.1225365, 0.03001508, -0.002820525],
            [0.4112046, -0.572835, 0.292449, -0.07980766, 0.007996603],
            [-0.5055995, 0.4579559, -0.2616436, 0.07648413, -0.007908356],
            [0.2317509, -0.1656759, 0.1052608, -0.03219347, 0.003386965],
            [-0.03754908, 0.02295193, -0.01600472, 0.005046318, -0.0005364326],
        ],
    ]
)
"""By grey gas, power of T/1200 K and power of H2O/CO2."""
_PURE_K = np.array([[0.03388079, 0.4544269, 4.680226, 103.8439], [0.07703541, 0.8242941, 6.854761, 65.93653]])
_PURE_WEIGHTS = np.array(
    [
        [
            [0.8425766, -1.442229, 1.286974, -0.5202712, 0.07581559],
            [-0.03023864, 0.5264245, -0.6209696, 0.2704755, -0.0409069],
            [0.1070243, -0.1989596, 0.3101602, -0.173723, 0.0308118],
            [0.03108972, 0.1981489, -0.2543676, 0.1061331, -0.01498231],
        ],
        [
            [0.7129509, -1.378353, 1.555028, -0.6636291, 0.09773674],
            [0.1589917, 0.05635578, 0.2666874, -0.2040335, 0.03742408],
            [-0.1196373, 1.349665, -1.544797, 0.6397595, -0.0915365],
            [0.307825, -0.6003555, 0.4441261, -0.1468813, 0.01824702],
        ],
    ]
)
_ALL_K = np.vstack((_MIXTURE_K.T, _PURE_K))
_ALL_WEIGHTS = np.concatenate((_MIXTURE_WEIGHTS.transpose(2, 1, 0), _PURE_WEIGHTS.transpose(0, 2, 1))).reshape(7, -1)


def _terms(p_co2_Pa: Values, p_h2o_Pa: Values) -> Array:
    """The five powers of H2O/CO2, then the shares of pure CO2 and pure H2O, which blend in beyond the fitted ratios."""
    water = p_h2o_Pa / np.maximum(p_co2_Pa + p_h2o_Pa, 1e-300)
    low, high = (ratio / (1 + ratio) for ratio in _RATIOS)
    within = np.minimum(np.maximum(water, low), high)
    terms = np.empty((*np.shape(water), 7))
    terms[..., 5], terms[..., 6] = np.maximum(within - water, 0) / low, np.maximum(water - within, 0) / (1 - high)
    terms[..., 0], ratio = 1 - terms[..., 5] - terms[..., 6], within / (1 - within)
    for power in range(1, 5):
        terms[..., power] = terms[..., power - 1] * ratio
    return terms


def absorption_per_m(p_co2_Pa: Values, p_h2o_Pa: Values) -> Array:
    """k of the clear gas and the four grey ones, along a new last axis."""
    grey = _terms(p_co2_Pa, p_h2o_Pa) @ _ALL_K * np.asarray((p_co2_Pa + p_h2o_Pa) / ATMOSPHERE_PA)[..., None]
    return np.concatenate((np.zeros_like(grey[..., :1]), grey), axis=-1)


def weights(temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values) -> Array:
    """Each gas's share of black radiation, along a new last axis. Beyond 300-2400 K the shares are held."""
    terms = _terms(p_co2_Pa, p_h2o_Pa)
    by_power = (terms @ _ALL_WEIGHTS).reshape(*terms.shape[:-1], 5, 4)
    t = np.minimum(np.maximum(temperature_K, _HELD_K[0]), _HELD_K[1])[..., None] / 1200
    grey = by_power[..., 4, :]
    for power in (3, 2, 1, 0):
        grey = grey * t + by_power[..., power, :]
    grey = np.maximum(grey, 0.0)
    # Far from the fitted range the polynomials add up to more than all of the radiation.
    grey = grey / np.maximum(grey.sum(axis=-1, keepdims=True), 1.0)
    return np.concatenate((np.maximum(1 - grey.sum(axis=-1, keepdims=True), 0.0), grey), axis=-1)


def emissivity(temperature_K: Values, p_co2_Pa: Values, p_h2o_Pa: Values, path_m: Values) -> Array:
    """eps = sum a_i (1 - exp(-k_i L)).

    >>> round(float(emissivity(1506.0, 0.0622 * 98066.5, 0.1101 * 98066.5, 0.25)), 4)
    0.0896
    """
    absorbed = -np.expm1(-absorption_per_m(p_co2_Pa, p_h2o_Pa) * np.asarray(path_m)[..., None])
    return np.minimum((weights(temperature_K, p_co2_Pa, p_h2o_Pa) * absorbed).sum(axis=-1), 1.0)


class GreyGases:
    """A `GasModel` whose terms are the five gases' optical depths. It leaves CO out.

    Grey gases have no wavelengths, so each is spread over the spectrum as black radiation is. Particles are then
    right on average, but a window seems to take as much from the gas as from a black body, which is not so.
    """

    name = "wsgg"
    title = "Grey gases (Bordbar)"

    def __init__(self) -> None:
        gases = 1 + len(_MIXTURE_K)
        self.short_m, self.long_m = np.tile(_RANGE_EDGES_M[1:], gases), np.tile(_RANGE_EDGES_M[:-1], gases)
        self._by_range = BandShares(_RANGE_EDGES_M)

    def black_shares(self, temperature_K: Values, gas: Composition) -> Array:
        """Each grey gas's weight times each wavelength range's share of black radiation."""
        by_gas = weights(temperature_K, *_partial_pressures_Pa(gas))
        shares = by_gas[..., :, None] * self._by_range.at(temperature_K)[..., None, :]
        return shares.reshape(*shares.shape[:-2], len(self.short_m))

    def path_terms(self, temperature_K: Values, gas: Composition, length_m: Values) -> Array:
        """k L of the clear gas and the four grey ones."""
        lengths_m = length_m * np.ones_like(temperature_K)
        return absorption_per_m(*_partial_pressures_Pa(gas)) * lengths_m[..., None]

    def transmissivity(self, terms: Array) -> Array:
        """exp(-k L) of each gas, the same in all its wavelength ranges."""
        return np.repeat(np.exp(-terms), len(_RANGE_EDGES_M) - 1, axis=-1)

    def in_range(self, temperature_K: Values, gas: Composition, path_m: Values) -> np.ndarray:
        """Whether the state is within RANGE_K, RANGE_ATM_M and RANGE_ATM."""
        atm = gas.pressure_Pa / ATMOSPHERE_PA
        atm_m = (gas.x_co2 + gas.x_h2o) * atm * path_m
        return within(temperature_K, RANGE_K) & within(atm_m, RANGE_ATM_M) & within(atm, RANGE_ATM)


def _partial_pressures_Pa(gas: Composition) -> tuple[Array, Array]:
    return np.maximum(gas.x_co2, 0.0) * gas.pressure_Pa, np.maximum(gas.x_h2o, 0.0) * gas.pressure_Pa


def transport_W_m2(
    thickness_m: Array,
    temperature_K: Values,
    p_co2_Pa: Values,
    p_h2o_Pa: Values,
    *,
    wall_K: float = 0.0,
    soot_volume_fraction: Values = 0.0,
    constants: OpticalConstants = CHANG,
) -> Array:
    """Pi times the radiance that leaves each of a row of uniform cells, the first of which lies on a black wall."""
    cells = np.broadcast_arrays(thickness_m, temperature_K, p_co2_Pa, p_h2o_Pa, soot_volume_fraction)
    thickness, temperature, p_co2, p_h2o, fraction = cells
    sources_K = np.append(wall_K, temperature)
    band_shares, band_k = soot.bands(sources_K, constants)
    gas_shares = weights(sources_K, np.append(p_co2[0], p_co2), np.append(p_h2o[0], p_h2o))
    radiation, *sources = black_W_m2(sources_K[:, None, None]) * gas_shares[:, :, None] * band_shares[:, None, :]
    k = absorption_per_m(p_co2, p_h2o)[:, :, None] + fraction[:, None, None] * band_k
    leaving = []
    for source, passed in zip(sources, np.exp(-k * thickness[:, None, None]), strict=True):
        radiation = source + (radiation - source) * passed
        leaving.append(radiation.sum())
    return np.array(leaving)
