"""A sphere of uniform temperature, heated by gas and cooled by radiation (Ivanov et al., eqs. 34-45)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.constants import mu_0, speed_of_light
from scipy.integrate import solve_ivp

from . import mikk
from .constants import SIGMA, Array, Values
from .convection import REYNOLDS_RANGE, nusselt
from .materials import Material
from .planck import black_W_m2
from .transport import Gas

LARGEST_BIOT = 0.1


def skin_depth_m(wavelength_m: Values, electrical_S_m: Values) -> Array:
    """Eq. 35, for a metal that is not magnetic.

    >>> print(f"{skin_depth_m(1e-6, 5e7):.1e}")
    4.1e-09
    """
    return np.sqrt(wavelength_m / (np.pi * speed_of_light * electrical_S_m * mu_0))


def absorption_index(absorption_per_m: Values, wavelength_m: Values) -> Values:
    """Eq. 34. Below 0.01 the paper calls a material transparent."""
    return absorption_per_m * wavelength_m / (4 * np.pi)


@dataclass(frozen=True)
class Particle:
    """`slip_m_s` is its speed through the gas, and `law` that of `convection.nusselt`."""

    material: Material
    diameter_m: float
    gas: Gas
    slip_m_s: float = 0.0
    surroundings_K: float = 0.0
    law: str = "gas"
    wavelength_m: float = 1e-6

    @property
    def absorption_per_m(self) -> float:
        """eta: the material's own, or for a metal the inverse of its skin depth."""
        given = self.material.absorption_per_m
        return given or 1 / float(skin_depth_m(self.wavelength_m, self.material.electrical_S_m or np.inf))

    @property
    def optical_thickness(self) -> float:
        """eta R, the inverse of the photon Knudsen number."""
        return self.absorption_per_m * self.diameter_m / 2

    @property
    def regime(self) -> str:
        """Optically "thin" up to eta R = 0.1, "opaque" from 10, and otherwise "between"."""
        return "thin" if self.optical_thickness <= 0.1 else "opaque" if self.optical_thickness >= 10 else "between"

    @property
    def emissivity(self) -> float:
        """What the surface appears to have: (4/3) eta R if thin (eq. 37), and between the limits the lesser of both."""
        if self.regime == "thin":
            return 4 / 3 * self.optical_thickness
        volume = float(mikk.emissivity("sphere", 2 * self.optical_thickness)) if self.regime == "between" else 1.0
        return min(volume, self.material.emissivity)

    @property
    def capacity_J_m2_K(self) -> float:
        """The heat capacity for unit surface, rho c D / 6."""
        return self.material.density_kg_m3 * self.material.heat_capacity_J_kg_K * self.diameter_m / 6

    def heat_transfer_W_m2_K(self, particle_K: Values, gas_K: Values) -> Array:
        """The steady alpha = Nu lambda / D."""
        number = nusselt(self.gas, particle_K, gas_K, self.diameter_m, self.slip_m_s, law=self.law)
        return number * self.gas.conductivity(gas_K) / self.diameter_m

    def biot(self, particle_K: Values, gas_K: Values) -> Array:
        """Bi = alpha R / lambda of the solid."""
        return self.heat_transfer_W_m2_K(particle_K, gas_K) * self.diameter_m / 2 / self.material.conductivity_W_m_K

    def settling_s(self, start_K: float, gas_K: float) -> float:
        """About five time constants."""
        radiating = self.emissivity * SIGMA * gas_K**3
        return 5 * self.capacity_J_m2_K / float(self.heat_transfer_W_m2_K((start_K + gas_K) / 2, gas_K) + radiating)

    def integrate(
        self, start_K: float, gas_K: Callable[[float], float], time_s: Array, transfer_W_m2_K: float | None = None
    ) -> Array:
        """Eq. 39 by integration, with alpha following both temperatures unless it is given."""

        def warming(time: float, temperature: Array) -> Array:
            around_K = gas_K(time)
            alpha = self.heat_transfer_W_m2_K(temperature, around_K) if transfer_W_m2_K is None else transfer_W_m2_K
            radiated = self.emissivity * (black_W_m2(temperature) - black_W_m2(self.surroundings_K))
            return (alpha * (around_K - temperature) - radiated) / self.capacity_J_m2_K

        step_s = float(np.ptp(time_s)) / 100
        found = solve_ivp(warming, time_s[[0, -1]], [start_K], "LSODA", time_s, rtol=1e-8, atol=1e-6, max_step=step_s)
        return found.y[0]

    def closed_form(self, start_K: float, gas_K: float, time_s: Array, transfer_W_m2_K: float) -> Array:
        """Eq. 41 for a constant alpha, as a sum over the roots of r^4 + mu r - mu theta_gas, solved for T.

        Its limits are eq. 43 without radiation, and eqs. 44-45 without convection and surroundings.
        """
        scale_K = max(start_K, gas_K, self.surroundings_K)
        radiating, start = self.emissivity * SIGMA * scale_K**3, start_K / scale_K
        reduced = radiating * time_s / self.capacity_J_m2_K  # the paper's 4 Phi Fo
        if radiating <= 1e-9 * transfer_W_m2_K:
            return gas_K - (gas_K - start_K) * np.exp(-transfer_W_m2_K * time_s / self.capacity_J_m2_K)
        mu = transfer_W_m2_K / radiating
        supplied = mu * gas_K / scale_K + (self.surroundings_K / scale_K) ** 4
        if supplied < 1e-12:
            return start_K * (1 + 3 * start**3 * reduced) ** (-1 / 3)
        roots = np.roots([1, 0, 0, mu, -supplied]).astype(complex)
        final = roots[np.argmin(np.abs(np.angle(roots)))].real
        near, far = np.full(len(time_s), start), np.full(len(time_s), final)
        with np.errstate(all="ignore"):  # the final temperature is reached at an infinite time
            for _ in range(50):
                middle = (near + far) / 2
                taken = -(np.log((middle[:, None] - roots) / (start - roots)) / (4 * roots**3 + mu)).sum(axis=1).real
                near, far = np.where(taken < reduced, middle, near), np.where(taken < reduced, far, middle)
        return scale_K * near

    def doubts(self, particle_K: Array, gas_K: Values) -> list[str]:
        """Where this history leaves what the equation assumes."""
        doubts, melting_K = [], self.material.melting_K
        if (biot := self.biot(particle_K, gas_K).max()) > LARGEST_BIOT:
            doubts.append(f"Bi reaches {biot:.2g}, above {LARGEST_BIOT}: the particle's temperature is not uniform.")
        if self.regime == "between":
            doubts.append(f"With eta R = {self.optical_thickness:.2g} the particle is neither opaque nor thin.")
        if melting_K and particle_K.max() > melting_K:
            doubts.append(f"The particle passes its melting point, {melting_K:g} K; melting is not modelled.")
        reynolds = self.gas.reynolds((particle_K + gas_K) / 2, self.slip_m_s, self.diameter_m).max()
        if reynolds > REYNOLDS_RANGE["bead"][1]:
            doubts.append(f"Re reaches {reynolds:.0f}, above the 200 of Ranz and Marshall's Nusselt number.")
        if np.max(gas_K) > self.gas.table_K[-1]:
            doubts.append(f"The properties of {self.gas.name} end at {self.gas.table_K[-1]:.0f} K, and are held there.")
        free_path_m = np.sqrt(self.gas.relaxation_s * self.gas.viscosity_Pa_s / self.gas.density_kg_m3)
        if (knudsen := self.gas.at(free_path_m, gas_K).max() / self.diameter_m) > 0.1:
            doubts.append(f"The gas's free path is {knudsen:.2g} diameters: it is no continuum, and alpha is too high.")
        return doubts
