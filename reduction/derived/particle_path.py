"""A particle's temperature as it crosses a measured profile."""

from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.particle import Particle
from ...physics.particle_heating import Heating
from ...physics.transport import Gas, flue_gas
from ..traverse.calibrated import Traverse

_POINTS = 301


@dataclass(frozen=True)
class ParticlePath(Heating):
    """`u_K` is what the particle's temperature gains if the gas is everywhere one standard uncertainty hotter."""

    s_m: Array
    u_K: Array


def particle_path(
    traverse: Traverse, particle: Particle, start_K: float, speed_m_s: float, *, toward_target: bool, where: object
) -> ParticlePath:
    """From one end of the traverse to the other, at a steady speed."""
    if len(traverse.s_m) < 2 or "temperature_K" not in traverse.columns:
        raise InputError(f"{where}: a particle's path needs the gas temperature at two positions or more")
    s_m = np.linspace(traverse.s_m[0], traverse.s_m[-1], _POINTS)[:: -1 if toward_target else 1]
    time_s = np.abs(s_m - s_m[0]) / speed_m_s
    gas_K, u_gas = (np.interp(s_m, traverse.s_m, x) for x in (traverse.temperature_K, traverse.u_temperature_K))
    as_read, hotter = (
        particle.integrate(start_K, lambda time, gas=gas: float(np.interp(time, time_s, gas)), time_s)
        for gas in (gas_K, gas_K + u_gas)
    )
    return ParticlePath(time_s, gas_K, as_read, s_m, np.abs(hotter - as_read))


def gas_along(traverse: Traverse) -> Gas:
    """The transport properties of the traverse's mean composition, or of air if it has none."""
    x_co2, x_h2o = (float(np.mean(traverse.columns.get(name, 0.0))) for name in ("x_co2", "x_h2o"))
    return flue_gas(x_co2, x_h2o, traverse.conditions.pressure_Pa)
