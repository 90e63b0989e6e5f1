"""The simulated furnace and a wire emulator for each device."""

from .rig import SimulatedRig, simulated_rig
from .settings import Fault, Simulation

__all__ = ["Fault", "SimulatedRig", "Simulation", "simulated_rig"]
