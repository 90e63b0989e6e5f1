"""Where the probe stood still, and which readings of a stay were taken once the sensors had settled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....physics.constants import Array

TICK_S = 1e-6
"""Times are kept to a microsecond."""
_TOLERANCE_M = (2.5e-4, 2.5e-3)
"""The least is a good stage's repeatability, and the most is half the smallest step that traverses use."""
_FEWEST_FOR_NOISE = 20
_PARTS = 24
"""A long stay is averaged into so many parts, so that settling shows above the noise of single readings."""
_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Dwell:
    """The probe is at `s_m` from `arrive_s` until just before `leave_s`; readings count from `from_s` to `to_s`."""

    s_m: float
    arrive_s: float
    leave_s: float
    from_s: float
    to_s: float
    unsettled: bool = False

    @classmethod
    def between(cls, s_m: float, arrive_s: float, leave_s: float) -> "Dwell":
        return cls(s_m, arrive_s, leave_s, arrive_s, leave_s)

    def of(self, time_s: Array) -> slice:
        """The readings that count."""
        return slice(*np.searchsorted(time_s, [self.from_s, self.to_s]).tolist())


def position_tolerance_m(s_m: Array) -> float:
    """Five times the position's flicker, which shows as steps out and straight back."""
    steps = np.diff(s_m[np.isfinite(s_m)])
    steps = steps[steps != 0]
    flicker = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))[steps[1:] * steps[:-1] < 0]
    flicker = flicker[flicker < _TOLERANCE_M[1]]
    return float(np.clip(5 * np.median(flicker) if len(flicker) >= 5 else 0.0, *_TOLERANCE_M))


def noise_tolerance_m(s_m: Array) -> float:
    """Five times the flicker of a position that turns back at most of its readings; zero for any other."""
    steps = np.diff(s_m[np.isfinite(s_m)])
    turns = steps[1:] * steps[:-1] < 0
    if len(turns) < _FEWEST_FOR_NOISE or turns.mean() < 0.5:
        return 0.0
    return float(5 * np.median(np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))[turns]))


def find_dwells(time_s: Array, s_m: Array, tolerance_m: float, shortest_s: float | None) -> list[Dwell]:
    """The stretches over which a position channel is level.

    Without `shortest_s`, a stay has two readings or more and lasts a tenth of a usual stay: a shorter one is a step
    of a coarse encoder, or a turn. With zero, even a single reading is a stay.
    """
    known = np.isfinite(s_m)
    time_s, s_m = time_s[known], s_m[known]
    level = [(a, b) for a, b in _pieces(s_m, tolerance_m) if _is_level(s_m[a:b], tolerance_m)]
    joined: list[tuple[int, int]] = []
    for a, b in level if shortest_s == 0 else [(a, b) for a, b in level if b - a > 1]:
        glitch = joined and a - joined[-1][1] <= 2 and abs(np.median(s_m[a:b]) - s_m[joined[-1][1] - 1]) < tolerance_m
        joined.append((joined.pop()[0] if glitch else a, b))
    if not joined:
        return []
    durations_s = np.array([time_s[b - 1] - time_s[a] for a, b in joined])
    shortest_s = 0.1 * _usual(durations_s) if shortest_s is None else shortest_s
    return [
        Dwell.between(round(float(np.median(s_m[a:b])), 9), float(time_s[a]), float(time_s[b - 1]) + TICK_S)
        for (a, b), duration_s in zip(joined, durations_s, strict=True)
        if duration_s >= shortest_s
    ]


def _pieces(s_m: Array, tolerance_m: float) -> list[tuple[int, int]]:
    """A new piece starts wherever a reading leaves the mean of the piece so far."""
    starts, total, count = [], 0.0, 0
    for index, value in enumerate(s_m.tolist()):
        if not count or abs(value - total / count) > tolerance_m:
            starts.append(index)
            total, count = 0.0, 0
        total, count = total + value, count + 1
    return list(pairwise([*starts, len(s_m)]))


def _is_level(s_m: Array, tolerance_m: float) -> bool:
    """A steady slow move also falls into pieces, but each of them slopes."""
    third = max(len(s_m) // 3, 1)
    return len(s_m) == 1 or abs(s_m[:third].mean() - s_m[-third:].mean()) < 0.6 * tolerance_m


def _usual(durations_s: Array) -> float:
    """A median that favours long stays over many brief steps, but not a long wait before or after the traverse."""
    ordered = np.sort(durations_s)
    ordered = np.minimum(ordered, ordered[max(len(ordered) - 3, 0)])
    return float(ordered[np.searchsorted(np.cumsum(ordered**2), np.sum(ordered**2) / 2)])


def after_waiting(stays: Sequence[Dwell], settle_s: float) -> list[Dwell]:
    """Without the first `settle_s` of each stay."""
    return [replace(stay, from_s=min(stay.arrive_s + settle_s, stay.to_s)) for stay in stays]


def after_settling(stays: Sequence[Dwell], time_s: Array, values: Array) -> list[Dwell]:
    """Without the first readings of each stay, for as long as they still lean toward the stay before it."""
    settled = list(stays[:1])
    for before, stay in pairwise(stays):
        skip_s, unsettled = _transient(*_usable(stay, time_s, values), _usable(before, time_s, values)[1])
        settled.append(replace(stay, from_s=max(stay.from_s, skip_s), unsettled=stay.unsettled or unsettled))
    return settled


def before_leaving(stays: Sequence[Dwell], time_s: Array, values: Array) -> list[Dwell]:
    """Without the last readings of each stay, where they already lean toward the next: a schedule can be late."""
    kept = []
    for stay, after in pairwise(stays):
        times, readings = _usable(stay, time_s, values)
        skip_s, _ = _transient(-times[::-1], readings[::-1], _usable(after, time_s, values)[1])
        kept.append(replace(stay, to_s=min(stay.to_s, TICK_S - skip_s)))
    return [*kept, *stays[-1:]]


def _usable(stay: Dwell, time_s: Array, values: Array) -> tuple[Array, Array]:
    part = stay.of(time_s)
    known = np.isfinite(values[part])
    return time_s[part][known], values[part][known]


def _transient(time_s: Array, values: Array, previous: Array) -> tuple[float, bool]:
    """When the readings come within the scatter of their second half, and whether they still creep after that."""
    if len(values) < 6 or not len(previous):
        return -np.inf, False
    starts = np.linspace(0, len(values), min(len(values), _PARTS), endpoint=False).astype(int)
    parts = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    half = len(parts) // 2
    level = np.median(parts[half:])
    toward = np.sign(np.median(previous) - level)
    scatter = min(parts[half:].std(ddof=1), 3 * np.median(np.abs(parts[half:] - level)) or np.inf)
    leaning = toward * (parts[:half] - level) > max(_DEVIATIONS * scatter, 1e-3 * abs(np.median(previous) - level))
    count = half if leaning.all() else int(np.argmin(leaning))
    if not count:
        return -np.inf, False
    rest = toward * parts[count:]
    creeps = np.ptp(rest) > 0.02 * abs(np.median(previous) - level) and np.mean(np.diff(rest) < 0) > 0.8
    return float(time_s[starts[count]]), bool(creeps and len(rest) >= 5)
