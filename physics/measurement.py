"""A number with its uncertainty, and the one way to print it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """A value, its standard uncertainty, and what makes that up, largest first."""

    value: float
    u: float
    budget: tuple[tuple[str, float], ...] = ()

    def scaled(self, factor: float) -> "Measurement":
        """In another unit. The factor is exact and positive."""
        return Measurement(self.value * factor, self.u * factor, tuple((name, u * factor) for name, u in self.budget))

    def __str__(self) -> str:
        """To two figures of the uncertainty. One of zero was not given, and must not pass for exactness.

        >>> print(Measurement(0.31042, 0.00518), Measurement(1.234e-6, 2.5e-7), Measurement(1506.2, 150), sep="; ")
        0.3104 +- 0.0052; (1.23 +- 0.25)e-06; 1510 +- 150
        """
        if not (math.isfinite(self.value) and math.isfinite(self.u)):
            return "undetermined"
        if self.u <= abs(self.value) * 1e-9:
            return f"{self.value:.4g} +- ?"
        size = math.floor(math.log10(max(abs(self.value), self.u)))
        if not -4 < size < 6:
            return f"({Measurement(self.value / 10.0**size, self.u / 10.0**size)})e{size:+03d}"
        places = 1 - math.floor(math.log10(self.u))
        return " +- ".join(f"{round(x, places) + 0.0:.{max(places, 0)}f}" for x in (self.value, self.u))
