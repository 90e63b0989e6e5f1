"""Particles' materials, and the two gases of Ivanov et al."""

from dataclasses import dataclass

import numpy as np

from .contact import Body
from .transport import Gas


@dataclass(frozen=True)
class Material(Body):
    """Constant properties. A conductor has `electrical_S_m`; any other material has `absorption_per_m`."""

    emissivity: float
    absorption_per_m: float | None = None
    electrical_S_m: float | None = None
    melting_K: float | None = None


# The first four values of tungsten and of the nickel powder PG-12N-03 are the paper's, and so is copper's electrical
# conductivity. The others are round, nominal values, to be replaced by the user's own.
MATERIALS = {
    "tungsten": Material(19250, 170, 110, 1e-11, 0.4, electrical_S_m=2e6, melting_K=3695),
    "nickel-powder": Material(8136, 145, 125, 0.7e-11, 0.4, electrical_S_m=1e6, melting_K=1300),
    "copper": Material(8960, 385, 400, 1e-11, 0.15, electrical_S_m=5e7, melting_K=1358),
    "char": Material(1300, 1500, 1.3, 1e-11, 0.7, absorption_per_m=1e7),
    "alumina": Material(3950, 1200, 6, 1e-11, 0.4, absorption_per_m=1e3, melting_K=2327),
}


def _hard_spheres(name: str, at_K: float, state: Body) -> Gas:
    """A gas known at one temperature, carried to others as an ideal gas of hard spheres with Pr = 2/3."""
    t = np.array([0.02, 2.0])
    conductivity, capacity = state.conductivity_W_m_K * t**0.5, np.full(2, float(state.heat_capacity_J_kg_K))
    viscosity = 2 / 3 * conductivity / capacity
    return Gas(name, at_K * t, conductivity, viscosity, state.density_kg_m3 / t, capacity, state.relaxation_s * t**0.5)


PAPER_GASES = {
    "argon-plasma": _hard_spheres("argon plasma", 1e4, Body(0.0477, 1724, 0.702, 2.8e-9)),
    "propane-oxygen": _hard_spheres("propane-butane-oxygen products", 3e3, Body(1.7791, 1564, 0.921, 2.4e-9)),
}


def as_body(gas: Gas, temperature_K: float) -> Body:
    """The gas's properties at one temperature, for the theory of first contact."""
    columns = (gas.density_kg_m3, gas.heat_capacity_J_kg_K, gas.conductivity_W_m_K, gas.relaxation_s)
    return Body(*(float(gas.at(column, temperature_K)) for column in columns))
