"""From readings to results. `reduce` does what the command does."""

from .pipeline import reduce
from .result import Result
from .settings import Settings
from .uncertainty import Measurement

__all__ = ["Measurement", "Result", "Settings", "reduce"]
