"""A particle's heating as a whole: its history in a uniform gas, and the numbers that characterise it."""

from dataclasses import dataclass

import numpy as np

from . import contact, convection
from .constants import Array
from .materials import as_body
from .particle import Particle, absorption_index

_POINTS = 201


@dataclass(frozen=True)
class Heating:
    """The temperatures of the gas around a particle and of the particle, against time."""

    time_s: Array
    gas_K: Array
    particle_K: Array


@dataclass(frozen=True)
class HeatingNumbers:
    """The first contact, the steady Nusselt numbers by law and the closed form are for the gas that it meets first."""

    first_heat_transfer_W_m2_K: float
    first_flux_W_m2: float
    first_nusselt: float
    steady_nusselt: dict[str, float]
    regime: str
    optical_thickness: float
    photon_knudsen: float
    absorption_index: float
    apparent_emissivity: float
    biot: float
    """The largest along the way. The particle has one temperature only while this is below about 0.1."""
    duration_s: float
    closed_form_difference_K: float
    """The most by which the closed form differs from integration, both at a constant heat-transfer coefficient."""
    final_temperature_K: float


def in_uniform_gas(particle: Particle, start_K: float, gas_K: float, duration_s: float | None = None) -> Heating:
    """The history over this time, or else until the particle's temperature has settled."""
    time_s = np.linspace(0, duration_s or particle.settling_s(start_K, gas_K), _POINTS)
    return Heating(time_s, np.full(_POINTS, gas_K), particle.integrate(start_K, lambda _: gas_K, time_s))


def heating_numbers(particle: Particle, heating: Heating) -> HeatingNumbers:
    """What characterises this particle's heating, in SI."""
    time_s, start_K, gas_K = heating.time_s, float(heating.particle_K[0]), float(heating.gas_K[0])
    around = as_body(particle.gas, gas_K)
    first = contact.contact(around, particle.material, gas_K, start_K, particle.diameter_m, 0.0)
    alpha = float(particle.heat_transfer_W_m2_K(start_K, gas_K))
    by_closed_form = particle.closed_form(start_K, gas_K, time_s, alpha)
    by_integration = particle.integrate(start_K, lambda _: gas_K, time_s, alpha)
    return HeatingNumbers(
        first_heat_transfer_W_m2_K=around.first_transfer_W_m2_K,
        first_flux_W_m2=float(first.flux_W_m2),
        first_nusselt=float(first.nusselt),
        steady_nusselt={
            law: float(
                convection.nusselt(particle.gas, start_K, gas_K, particle.diameter_m, particle.slip_m_s, law=law)
            )
            for law in ("gas", *convection.LAWS)
        },
        regime=particle.regime,
        optical_thickness=particle.optical_thickness,
        photon_knudsen=1 / particle.optical_thickness,
        absorption_index=float(absorption_index(particle.absorption_per_m, particle.wavelength_m)),
        apparent_emissivity=particle.emissivity,
        biot=float(particle.biot(heating.particle_K, heating.gas_K).max()),
        duration_s=float(time_s[-1]),
        closed_form_difference_K=float(np.abs(by_closed_form - by_integration).max()),
        final_temperature_K=float(heating.particle_K[-1]),
    )
