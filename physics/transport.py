"""Conductivity, viscosity and heat capacity of air and flue gas against temperature, from Cantera."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .combustion import AIR, solution
from .constants import ATMOSPHERE_PA, Array, Values

RANGE_K = (250.0, 3500.0)


@dataclass(frozen=True, eq=False)
class Gas:
    """Properties at the temperatures `table_K`, interpolated as powers of T and held beyond the table."""

    name: str
    table_K: Array
    conductivity_W_m_K: Array
    viscosity_Pa_s: Array
    density_kg_m3: Array
    heat_capacity_J_kg_K: Array
    relaxation_s: Array

    def at(self, values: Array, temperature_K: Values) -> Array:
        """One of the tables, or a product of them, at these temperatures."""
        return np.exp(np.interp(np.log(np.maximum(temperature_K, 1.0)), np.log(self.table_K), np.log(values)))

    def conductivity(self, temperature_K: Values) -> Array:
        """In W/(m K)."""
        return self.at(self.conductivity_W_m_K, temperature_K)

    def reynolds(self, temperature_K: Values, velocity_m_s: Values, diameter_m: Values) -> Array:
        """Re = rho v D / mu, with the properties at this temperature."""
        return velocity_m_s * diameter_m * self.at(self.density_kg_m3 / self.viscosity_Pa_s, temperature_K)

    def prandtl(self, temperature_K: Values) -> Array:
        """Pr = mu c / lambda."""
        return self.at(self.viscosity_Pa_s * self.heat_capacity_J_kg_K / self.conductivity_W_m_K, temperature_K)


@lru_cache(maxsize=16)
def flue_gas(x_co2: float = 0.0, x_h2o: float = 0.0, pressure_Pa: float = ATMOSPHERE_PA) -> Gas:
    """Undissociated, with air for the rest. The heat flux relaxes in mu/(p Pr), as among Maxwell molecules.

    >>> round(float(flue_gas().conductivity(300.0)), 3)
    0.026
    """
    fractions = {name: share * max(1 - x_co2 - x_h2o, 0.0) for name, share in AIR.items()} | {
        "CO2": x_co2,
        "H2O": x_h2o,
    }
    gas, table_K, rows = solution(list(fractions), transport_model="mixture-averaged"), np.geomspace(*RANGE_K, 60), []
    for temperature in table_K:
        gas.TPX = temperature, pressure_Pa, fractions
        rows.append((gas.thermal_conductivity, gas.viscosity, gas.density, gas.cp_mass))
    conductivity, viscosity, density, capacity = np.array(rows).T
    name = "flue gas" if x_co2 or x_h2o else "air"
    return Gas(name, table_K, conductivity, viscosity, density, capacity, conductivity / (capacity * pressure_Pa))
