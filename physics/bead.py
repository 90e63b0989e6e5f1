"""A thermocouple's radiation error: alpha (T_gas - T) = eps sigma (T^4 - T_surroundings^4), in steady state."""

from dataclasses import dataclass, field

import numpy as np

from . import transport
from .constants import Array, Values
from .convection import REYNOLDS_RANGE, nusselt
from .planck import black_W_m2

PLATINUM_RANGE_K = (400.0, 2040.0)


def platinum_emissivity(temperature_K: Values) -> Array:
    """Shaddix's (1999) fit for clean type S wire, held beyond 400 K and platinum's melting point.

    >>> round(float(platinum_emissivity(1500.0)), 4)
    0.1783
    """
    t = np.clip(temperature_K, *PLATINUM_RANGE_K)
    return -0.1 + t * (3.24e-4 + t * (-1.25e-7 + t * 2.18e-11))


@dataclass(frozen=True)
class Bead:
    """A bare junction: a sphere, or with `shape` "wire" a cylinder across the flow. `emissivity` may be "platinum"."""

    diameter_m: float
    velocity_m_s: float
    emissivity: float | str
    surroundings_K: float
    shape: str = "bead"
    gas: transport.Gas = field(default_factory=transport.flue_gas)

    def heat_transfer_W_m2_K(self, reading_K: Values, gas_K: Values) -> Array:
        """alpha = Nu lambda / D, between the junction at its reading and the gas."""
        number = nusselt(self.gas, reading_K, gas_K, self.diameter_m, self.velocity_m_s, self.shape)
        return number * self.gas.conductivity(gas_K) / self.diameter_m

    def _radiated_W_m2(self, reading_K: Values) -> Array:
        emissivity = platinum_emissivity(reading_K) if isinstance(self.emissivity, str) else self.emissivity
        return np.asarray(emissivity * (black_W_m2(reading_K) - black_W_m2(self.surroundings_K)))

    def gas_temperature_K(self, reading_K: Values) -> Array:
        """NaN where no gas could hold the bead so far below its surroundings."""
        radiated, gas_K = self._radiated_W_m2(reading_K), np.asarray(reading_K, float)
        for _ in range(20):
            wanted_K = reading_K + radiated / self.heat_transfer_W_m2_K(reading_K, np.maximum(gas_K, 100.0))
            gas_K = gas_K + 0.85 * (wanted_K - gas_K)
        return np.where(gas_K > 100.0, gas_K, np.nan)

    def reading_K(self, gas_K: Values) -> Array:
        """What the bead reads in this gas, by bisection."""
        low, high = np.minimum(gas_K, self.surroundings_K), np.maximum(gas_K, self.surroundings_K)
        for _ in range(40):
            middle = (low + high) / 2
            warming = self.heat_transfer_W_m2_K(middle, gas_K) * (gas_K - middle) > self._radiated_W_m2(middle)
            low, high = np.where(warming, middle, low), np.where(warming, high, middle)
        return np.asarray(low)

    def mean_gas_temperature_K(self, mean_K: Values, rms_K: Values) -> Array:
        """For a reading known only by its mean and rms: a Gaussian, whose correction is held below 300 K."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        readings = np.maximum(np.asarray(mean_K)[..., None] + np.asarray(rms_K)[..., None] * nodes, 300.0)
        corrections = np.nan_to_num(self.gas_temperature_K(readings) - readings) @ weights / weights.sum()
        return np.where(np.isnan(self.gas_temperature_K(mean_K)), np.nan, mean_K + corrections)

    def doubts(self, reading_K: Values) -> list[str]:
        """Why the correction of these readings is outside its range, if it is."""
        read = np.asarray(reading_K)[np.isfinite(reading_K)]
        reynolds, (low, high) = self.gas.reynolds(read, self.velocity_m_s, self.diameter_m), REYNOLDS_RANGE[self.shape]
        doubts = []
        if (outside := reynolds[(reynolds < low) | (reynolds > high)]).size:
            doubts.append(f"Re = {outside[0]:.3g} is outside the {low:g} to {high:g} of its Nusselt number")
        if (self.gas_temperature_K(read) > transport.RANGE_K[1]).any():
            doubts.append(f"the gas's properties end at {transport.RANGE_K[1]:g} K")
        if isinstance(self.emissivity, str) and (read > PLATINUM_RANGE_K[1]).any():
            doubts.append(f"platinum's emissivity is known up to {PLATINUM_RANGE_K[1]:g} K")
        return doubts


def two_bead_K(thin_K: Values, thick_K: Values, transfer_ratio: Values, surroundings_K: float) -> Array:
    """The gas temperature from two beads of one emissivity, which drops out. The ratio is alpha_thin / alpha_thick.

    NaN where the readings contradict the balance. Within 2 K of each other they are extrapolated in a straight line.
    """
    thin, thick = (np.asarray(reading) ** 4 - surroundings_K**4 for reading in (thin_K, thick_K))
    with np.errstate(all="ignore"):
        factor = thin / (transfer_ratio * thick - thin)
    factor = np.where((factor > 0) & (factor < 20), factor, np.nan)
    return thin_K + (thin_K - thick_K) * np.where(np.abs(thin_K - thick_K) < 2, 1 / (transfer_ratio - 1), factor)


def suction_K(reading_K: Values, efficiency: float, unaspirated_K: float) -> Array:
    """A suction pyrometer's efficiency is the share of its error without suction that the suction removes.

    >>> float(suction_K(1480.0, 0.96, 1000.0))
    1500.0
    """
    return np.asarray(unaspirated_K + (reading_K - unaspirated_K) / efficiency)
