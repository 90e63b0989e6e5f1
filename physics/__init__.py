"""Pure functions on SI arrays. Import the module you need: nothing heavy loads with the package."""

from .errors import FlameprobeError, InputError

__all__ = ["FlameprobeError", "InputError"]
