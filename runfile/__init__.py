"""Stored formats: the journal, the HDF5 run, results and calibration files."""

from .calibration import Calibration, read_calibration
from .conditions import Conditions
from .frames import RunFrames, read_frames

__all__ = ["Calibration", "Conditions", "RunFrames", "read_calibration", "read_frames"]
