"""From readings to results. `reduce` does what the command does."""

from ..physics.measurement import Measurement
from .pipeline import reduce
from .result import Result
from .settings import Settings

__all__ = ["Measurement", "Result", "Settings", "reduce"]
