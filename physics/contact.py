"""The first contact of a particle with hot gas, when heat travels at a finite speed (Ivanov et al., eqs. 4-14)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .constants import Array, Values

_TALBOT_NODES = 24


@dataclass(frozen=True)
class Body:
    """The thermal properties of a gas or solid. Its heat flux lags the gradient by `relaxation_s`."""

    density_kg_m3: float
    heat_capacity_J_kg_K: float
    conductivity_W_m_K: float
    relaxation_s: float

    @property
    def diffusivity_m2_s(self) -> float:
        """a = lambda / (rho c)."""
        return self.conductivity_W_m_K / (self.density_kg_m3 * self.heat_capacity_J_kg_K)

    @property
    def wave_speed_m_s(self) -> float:
        """W = sqrt(a / tau), the speed at which heat travels."""
        return math.sqrt(self.diffusivity_m2_s / self.relaxation_s)

    @property
    def first_transfer_W_m2_K(self) -> float:
        """beta = rho c W. The gas's is alpha at the instant of contact (eq. 10)."""
        return self.density_kg_m3 * self.heat_capacity_J_kg_K * self.wave_speed_m_s

    def admittance(self, s: np.ndarray) -> np.ndarray:
        """Z = b sqrt(s / (1 + tau s)), with its cut on the negative real axis."""
        return (
            self.conductivity_W_m_K / math.sqrt(self.diffusivity_m2_s) * np.sqrt(s) / np.sqrt(1 + self.relaxation_s * s)
        )


class Contact(NamedTuple):
    """The flux into the particle, its surface's temperature and the Nusselt number, at each time."""

    flux_W_m2: Array
    surface_K: Array
    nusselt: Array


def contact(gas: Body, particle: Body, gas_K: float, particle_K: float, diameter_m: float, time_s: Values) -> Contact:
    """The exact solution for two half-spaces, inverted from the Laplace domain on Talbot's contour.

    The paper's eqs. 6-8 and 11-13 are its series for short and long times. It holds up to `valid_until_s`.
    """
    angle = np.arange(1, _TALBOT_NODES) * np.pi / _TALBOT_NODES
    cotangent = 1 / np.tan(angle)
    contour = 0.4 * _TALBOT_NODES * np.append(1, angle * (cotangent + 1j))
    slope = np.append(0.5, 1 + 1j * (angle + (angle * cotangent - 1) * cotangent))
    weights = 0.4 * np.exp(contour) * slope / contour  # the step's 1/s is in here
    s = contour / np.maximum(time_s, 1e-9 * min(gas.relaxation_s, particle.relaxation_s))[..., None]
    outer, inner = gas.admittance(s), particle.admittance(s)
    flux = (gas_K - particle_K) * (outer * inner / (outer + inner) @ weights).real
    across_gas = (inner / (outer + inner) @ weights).real
    number = diameter_m * (outer * inner / (outer + inner) @ weights).real / (gas.conductivity_W_m_K * across_gas)
    return Contact(flux, gas_K - (gas_K - particle_K) * across_gas, number)


def first_nusselt(gas: Body, diameter_m: float) -> float:
    """Eq. 9, at the instant of contact."""
    return diameter_m * gas.first_transfer_W_m2_K / gas.conductivity_W_m_K


def fourier_nusselt(
    gas: Body, diameter_m: float, time_s: Values, difference_K: float = 1.0, warming_K_s: float = 0.0
) -> Array:
    """Eqs. 4, 5 and 14: by Fourier's law, for a surface that starts `difference_K` below the gas and warms steadily.

    The paper's eqs. 4 and 5 count temperatures from the gas's, and so print T0 where the difference belongs.
    """
    rise_K = warming_K_s * time_s
    return (
        diameter_m
        / np.sqrt(np.pi * gas.diffusivity_m2_s * time_s)
        * (difference_K - 2 * rise_K)
        / (difference_K - rise_K)
    )


def valid_until_s(gas: Body, particle: Body, diameter_m: float) -> float:
    """A sphere acts as a half-space up to a Fourier number of 0.02, here taken on D, on both sides."""
    return 0.02 * diameter_m**2 / max(gas.diffusivity_m2_s, particle.diffusivity_m2_s)
