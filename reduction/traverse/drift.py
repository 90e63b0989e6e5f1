"""How a repeated reading changed during the run."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...physics.constants import Array

_MOST_KNOTS = 24


@dataclass(frozen=True)
class Trend:
    """The reading as it would have been at each point. Each row of `errors` is one independent error of that."""

    value: Array
    errors: Array

    def at_mean(self) -> dict[str, float]:
        return {"value": float(self.value.mean()), "u": float(np.linalg.norm(self.errors.mean(axis=1)))}

    def change(self) -> dict[str, float]:
        """From the first point to the last."""
        u = np.linalg.norm(self.errors[:, -1] - self.errors[:, 0])
        return {"value": float(self.value[-1] - self.value[0]), "u": float(u)}

    def relative(self) -> "Trend":
        """As a factor whose mean over the run is 1."""
        level = self.value.mean()
        return Trend(self.value / level, (self.errors - self.errors.mean(axis=1, keepdims=True)) / level)


def trend(time_s: Array, values: Array, errors: Array, at_s: Array) -> Trend:
    """A straight line in time, or straight pieces from one reading to the next where a line does not fit."""
    count = len(values)
    noise = float(np.sqrt(np.mean(np.nan_to_num(errors) ** 2)))
    offsets = time_s - time_s.mean()
    if not offsets.any():
        return Trend(np.full(len(at_s), values.mean()), np.full((1, len(at_s)), noise / np.sqrt(count)))
    spread = offsets @ offsets
    slope = offsets @ values / spread
    residuals = values - values.mean() - slope * offsets
    squares = float(residuals @ residuals)
    if noise == 0 and count > 2:
        noise = float(np.sqrt(squares / (count - 2)))
    if count == 2 or squares <= noise**2 * chdtri(count - 2, 0.002):
        since = at_s - time_s.mean()
        return Trend(values.mean() + slope * since, noise * np.array([0 * since + count**-0.5, since / spread**0.5]))
    groups = np.array_split(np.argsort(time_s), min(count, _MOST_KNOTS))
    knots = [time_s[group].mean() for group in groups]
    pieces = np.array([np.interp(at_s, knots, unit) for unit in np.eye(len(groups))])
    sizes = np.array([len(group) for group in groups])
    return Trend(
        np.array([values[group].mean() for group in groups]) @ pieces, pieces * noise / np.sqrt(sizes)[:, None]
    )
