"""The simulated furnace and a wire emulator for each device."""

from .faults import Fault
from .rig import SimulatedRig, simulated_rig
from .settings import Simulation

__all__ = ["Fault", "SimulatedRig", "Simulation", "simulated_rig"]
