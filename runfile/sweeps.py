"""How a sweep is stored: a point for each stretch of a pass, with the probe's read-back S as one more channel."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..physics.constants import Array
from ..physics.errors import InputError
from .records import Point, RecordedChannel, Samples

POSITION_CHANNEL = RecordedChannel("probe S", "position", "m")
DIRECTION = "sweep"
"""The key in a stretch's `detail`: -1 on the way in, toward the target, and +1 on the way out."""
FEWEST_POSITIONS = 8
"""Fewer cannot follow q(S) well enough to refer each sample to its position."""
FEWEST_SAMPLES = 2
"""In a stretch: with one, nothing is known of its scatter."""

_SAMPLES_A_STRETCH, _MOST_STRETCHES = 6, 50
_ROUND_SPACINGS_M = np.outer(10.0 ** np.arange(-4, 1), [1, 2, 2.5, 5]).ravel()
_TURN = 0.02
"""The probe has turned once it is back by this share of the whole span. Less may be noise in its logged position."""
_LEAST_SPAN_M = 0.005


def middle_times_s(samples: Samples) -> Array:
    """When each reading is taken to have been made: halfway between its request and its reply."""
    return np.asarray(samples.time_s, float) + np.asarray(samples.latency_s, float) / 2


def samples_at_position(point: Point, channel: str, within_m: float) -> Array:
    """A channel's values at the point's own position: all of a stay's, and of a stretch's those taken that near."""
    samples, read_backs = point.samples[channel], point.samples.get(POSITION_CHANNEL.name)
    values = np.asarray(samples.value, float)
    if DIRECTION not in point.detail:
        return values
    if read_backs is None:
        return values[:0]
    s_m = np.interp(middle_times_s(samples), middle_times_s(read_backs), np.asarray(read_backs.value))
    return values[np.abs(s_m - point.s_commanded_m) <= within_m]


def sweep_points(
    samples: Mapping[str, Samples], read_backs: Samples, positions_m: Sequence[float] | None = None
) -> list[Point]:
    """The whole log of a moving probe as points, one for each pass by each position. No sample is dropped.

    `read_backs` holds S in metres, at times of its own and with NaN for gaps. Without `positions_m` they are spread
    evenly over the path. Samples from before the first read-back or after the last have no S, and are set aside.
    """
    known = np.isfinite(np.asarray(read_backs.value, float))
    time_s, s_m = middle_times_s(read_backs)[known], np.asarray(read_backs.value, float)[known]
    if len(s_m) < 2 or np.ptp(s_m) < _LEAST_SPAN_M:
        raise InputError("the probe does not move in this log, so it is no sweep")
    if (np.diff(time_s) < 0).any():
        raise InputError("the times of the positions must not go backwards")
    channels = {**samples, POSITION_CHANNEL.name: read_backs}
    times_s = {name: middle_times_s(channel) for name, channel in channels.items()}
    if positions_m is None:
        grid_m = _even_positions(time_s, s_m, max((times_s[name] for name in samples), key=len))
    else:
        grid_m = np.unique(positions_m)
    starts_s, places_m, directions = _stretches(time_s, s_m, grid_m)
    edges_s = np.array([-np.inf, *starts_s, np.nextafter(time_s[-1], np.inf), np.inf])
    cuts = {name: np.searchsorted(times, edges_s) for name, times in times_s.items()}
    points = []
    for index, (place_m, direction) in enumerate(zip([np.nan, *places_m, np.nan], [0, *directions, 0], strict=True)):
        parts = {name: slice(*cut[index : index + 2]) for name, cut in cuts.items() if cut[index + 1] > cut[index]}
        if not parts:
            continue
        taken = {name: Samples._make(column[part] for column in channels[name]) for name, part in parts.items()}
        at_s = np.concatenate([times_s[name][part] for name, part in parts.items()])
        mean_m = float(np.interp(at_s, time_s, s_m).mean()) if direction else np.nan
        kind, detail = ("measure", {DIRECTION: direction}) if direction else ("set-aside", {"reason": "no position"})
        points.append(Point(len(points), float(at_s.mean()), place_m, mean_m, taken, kind, "cold", detail))
    return points


def _even_positions(time_s: Array, s_m: Array, sampled_s: Array) -> Array:
    """Round positions within the path, far enough apart for each stretch to hold several samples."""
    steps_m = np.abs(np.diff(np.interp(sampled_s, time_s, s_m)))
    moving_step_m = steps_m @ steps_m / max(steps_m.sum(), 1e-12)  # weighted by length, so that rests do not count
    span_m = float(np.ptp(s_m))
    if not 0 < moving_step_m * FEWEST_SAMPLES * FEWEST_POSITIONS <= span_m:
        raise InputError(f"a sweep needs {FEWEST_SAMPLES * FEWEST_POSITIONS} samples or more from end to end")
    wanted_m = max(_SAMPLES_A_STRETCH * moving_step_m, span_m / _MOST_STRETCHES)
    allowed_m = _ROUND_SPACINGS_M[: np.searchsorted(_ROUND_SPACINGS_M, span_m / FEWEST_POSITIONS, "right")]
    spacing_m = allowed_m[min(np.searchsorted(allowed_m, 0.999 * wanted_m), len(allowed_m) - 1)]
    first, last = np.ceil(s_m.min() / spacing_m - 0.1), np.floor(s_m.max() / spacing_m + 0.1)
    return (np.arange(max(first, 1), last + 1) * spacing_m).round(9)


def _stretches(time_s: Array, s_m: Array, grid_m: Array) -> tuple[list[float], list[float], list[int]]:
    """Of each stretch in turn: when it starts, its position, and the probe's direction."""
    edges_m = (grid_m[1:] + grid_m[:-1]) / 2
    starts_s, places_m, directions = [], [], []
    for first, last in pairwise(_turns(s_m)):
        direction = 1 if s_m[last] > s_m[first] else -1
        progress_m = np.maximum.accumulate(direction * s_m[first : last + 1])
        begin, end = np.searchsorted(edges_m, (s_m[first], s_m[last]))
        cells = np.arange(begin, end + direction, direction)
        crossed_m = direction * edges_m[np.minimum(cells[1:], cells[:-1])]
        starts_s += [float(time_s[first]), *np.interp(crossed_m, progress_m, time_s[first : last + 1]).tolist()]
        places_m += grid_m[cells].tolist()
        directions += [direction] * len(cells)
    return starts_s, places_m, directions


def _turns(s_m: Array) -> list[int]:
    """The rows at which passes begin, and the last row."""
    back_m, values = _TURN * float(np.ptp(s_m)), s_m.tolist()
    farthest = int(np.argmax(np.abs(s_m - s_m[0]) > back_m))
    turns, direction = [0], 1 if values[farthest] > values[0] else -1
    for row in range(farthest, len(values)):
        ahead_m = direction * (values[row] - values[farthest])
        if ahead_m > 0:
            farthest = row
        elif ahead_m < -back_m:
            turns.append(farthest)
            farthest, direction = row, -direction
    return [*turns, len(values) - 1]
