"""Stored formats: the journal, the HDF5 run, results and calibration files."""

from .calibration import Calibration, read_calibration
from .frames import RunFrames, read_frames

__all__ = ["Calibration", "RunFrames", "read_calibration", "read_frames"]
