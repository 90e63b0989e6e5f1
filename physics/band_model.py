"""Our band model of H2O, CO2 and CO: a statistical narrow-band model, on bands wide enough to be quick.

In each band a gas has a mean absorption coefficient k, a density of lines 1/delta, and an unevenness h, which is the
relative variance of k across the band. With u = k x P L and the lines' half-width gamma, its optical depth is Malkmus's

    depth = beta (sqrt(1 + 2 u / beta) - 1),  where  1 / beta = delta / (2 gamma) + h.

Along an uneven path u adds up and beta is its u-weighted mean (Curtis and Godson). The gases' depths add.

The coefficients in band_model.csv are our fit (benchmarks/fit_band_model.py) to the narrow-band parameters of
Ph. Riviere and A. Soufiani, Int. J. Heat Mass Transfer 55, 3349 (2012), which come from HITEMP-2010 and CDSD-4000.
The half-widths are theirs too.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .constants import ATMOSPHERE_PA, Array, Values
from .gas_model import Composition, within
from .planck import BandShares

GASES = ("H2O", "CO2", "CO")
RANGE_K = (300.0, 2600.0)
RANGE_PA = (0.5e5, 20e5)
LONGEST_ATM_M = 30.0
"""Of the three gases together. The fit's longest paths hold this much."""
FITTED_K = (300.0, 3000.0)
"""Beyond these temperatures the bands' parameters are held."""
POWERS = {"k": 5, "lines": 3, "uneven": 2}
"""How many powers of `scaled_temperature` make up ln k, ln(1/delta) and ln h."""
SPECTRUM_PER_CM = (10.0, 50_000.0)
"""The wavenumbers at which the first band starts and the last one ends."""
_WITHOUT_GAS_PER_CM = (14_000.0, 19_000.0)
"""Edges in the visible and near infrared, where only particles and windows need bands."""
_COEFFICIENTS = Path(__file__).with_name("band_model.csv")


@dataclass(frozen=True)
class Absorber:
    """One gas in one band: the polynomials of POWERS, lowest power first, for k in 1/(atm cm) and delta in 1/cm."""

    gas: str
    from_per_cm: float
    to_per_cm: float
    coefficients: Sequence[float]


def scaled_temperature(temperature_K: Values) -> Array:
    """The variable of the polynomials: ln(T / 1000 K), with T held within FITTED_K."""
    return np.log(np.clip(temperature_K, *FITTED_K) / 1000.0)


def half_widths_per_cm(temperature_K: Values, gas: Composition) -> Array:
    """The lines' collisional half-widths gamma, for each of GASES along a new last axis."""
    t, atm = 296.0 / np.maximum(temperature_K, 1.0), gas.pressure_Pa / ATMOSPHERE_PA
    co2, h2o = np.maximum(gas.x_co2, 0.0), np.maximum(gas.x_h2o, 0.0)
    rest, t_07 = np.maximum(1 - co2 - h2o, 0.0), t**0.7
    of_h2o = 0.462 * h2o * t + (0.079 * rest + 0.106 * co2) * np.sqrt(t)
    of_co2 = (0.07 * co2 + 0.058 * rest + 0.1 * h2o) * t_07
    of_co = 0.075 * co2 * t**0.6 + 0.12 * h2o * t**0.82 + 0.06 * rest * t_07
    return np.stack((atm * of_h2o, atm * of_co2, atm * of_co), axis=-1)


def malkmus_depth(u: Array, u_beta: Array) -> Array:
    """beta (sqrt(1 + 2u/beta) - 1), from a path's sums of u and of u beta.

    It is worked out as u / (1/2 + sqrt(1/4 + u / 2 beta)), which holds as u goes to 0. Fits spend most of their time
    here, so the steps reuse one array.
    """
    work = np.maximum(u_beta, 1e-300)
    np.divide(u, work, out=work)  # 1 / beta
    work *= u
    work *= 0.5
    work += 0.25
    np.sqrt(work, out=work)
    work += 0.5
    return np.divide(u, work, out=work)


class BandModel:
    """A `GasModel`. Its terms are u for each absorber, and then u beta for each."""

    name = "bands"
    title = "Band model"

    def __init__(self, absorbers: Sequence[Absorber]) -> None:
        ends = np.array([(absorber.from_per_cm, absorber.to_per_cm) for absorber in absorbers])
        edges = np.unique([*ends.ravel(), *_WITHOUT_GAS_PER_CM, *SPECTRUM_PER_CM])
        self.short_m, self.long_m = 1e-2 / edges[1:], 1e-2 / edges[:-1]
        self._shares = BandShares(1e-2 / edges)
        self._covers = ((ends[:, :1] <= edges[:-1]) & (edges[1:] <= ends[:, 1:])).astype(float)
        self._of_gas = np.array([[absorber.gas == gas for absorber in absorbers] for gas in GASES], float)
        by_power = np.array([absorber.coefficients for absorber in absorbers]).T
        self._polynomials = np.split(by_power, np.cumsum(list(POWERS.values()))[:-1])

    def black_shares(self, temperature_K: Values, gas: Composition) -> Array:
        """Planck's law integrated over each band."""
        return self._shares.at(temperature_K)

    def path_terms(self, temperature_K: Values, gas: Composition, length_m: Values) -> Array:
        """u = k x P L for each absorber, then u beta for each."""
        k, lines, uneven = self._parameters(temperature_K)
        fractions = np.stack(np.broadcast_arrays(gas.x_h2o, gas.x_co2, gas.x_co), axis=-1).clip(0.0)
        atm_cm = fractions * np.asarray(gas.pressure_Pa / ATMOSPHERE_PA * length_m * 100)[..., None]
        inverse_beta = self._by_absorber(0.5 / half_widths_per_cm(temperature_K, gas))
        inverse_beta /= lines
        inverse_beta += uneven
        cells, count = np.broadcast_shapes(atm_cm.shape[:-1], k.shape[:-1]), len(self._covers)
        terms = np.empty((*cells, 2 * count))
        u = np.multiply(k, self._by_absorber(atm_cm), out=terms[..., :count])
        np.divide(u, inverse_beta, out=terms[..., count:])
        return terms

    def transmissivity(self, terms: Array) -> Array:
        """exp(-depth) in each band, with the depths of its gases added."""
        count = len(self._covers)
        depths = malkmus_depth(terms[..., :count], terms[..., count:])
        exponents = depths.reshape(-1, count) @ -self._covers
        return np.exp(exponents, out=exponents).reshape(*depths.shape[:-1], len(self.short_m))

    def in_range(self, temperature_K: Values, gas: Composition, path_m: Values) -> np.ndarray:
        """Whether the state is within RANGE_K, RANGE_PA and LONGEST_ATM_M."""
        atm_m = (gas.x_co2 + gas.x_h2o + gas.x_co) * gas.pressure_Pa / ATMOSPHERE_PA * path_m
        return within(temperature_K, RANGE_K) & within(gas.pressure_Pa, RANGE_PA) & (atm_m <= LONGEST_ATM_M)

    def _parameters(self, temperature_K: Values) -> list[Array]:
        """k, 1/delta and h, with the absorbers along a new last axis."""
        scaled = scaled_temperature(temperature_K)
        powers = np.vander(scaled.ravel(), max(POWERS.values()), increasing=True)
        logarithms = (powers[:, : len(polynomial)] @ polynomial for polynomial in self._polynomials)
        return [np.exp(values, out=values).reshape(*scaled.shape, len(self._covers)) for values in logarithms]

    def _by_absorber(self, by_gas: Array) -> Array:
        return (by_gas.reshape(-1, len(GASES)) @ self._of_gas).reshape(*by_gas.shape[:-1], len(self._covers))


def shipped_model() -> BandModel:
    """The model with the coefficients that come with flameprobe."""
    lines = _COEFFICIENTS.read_text(encoding="utf-8").splitlines()
    _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return BandModel([Absorber(gas, float(low), float(high), [*map(float, rest)]) for gas, low, high, *rest in rows])
