"""The log of a probe that kept moving, as the points of a run."""

from collections.abc import Sequence

import numpy as np

from ....physics.errors import InputError
from ....physics.formatting import in_mm
from ....runfile.records import Point
from ....runfile.sweeps import FEWEST_POSITIONS, FEWEST_SAMPLES, sweep_points
from ..cells.values import shown
from ..import_settings import ImportSettings
from ..logs.signals import Signal
from .dwells import find_dwells, position_tolerance_m
from .stepped import LEAST_STILL

_MOST_RESTS = 3
"""A sweep may rest at both ends of its path, and where it is parked. More places make a stepped traverse."""
_FEWEST_MOVING = 2 * FEWEST_POSITIONS * FEWEST_SAMPLES
_STEADY_SHARE = 0.7
"""Of a moving probe's changes of position, at least so many go the way of the one before. Of noise's, a third do."""


def is_sweep(position: Signal, settings: ImportSettings) -> bool:
    """What the user says, or else whether the probe moves steadily and rests in few places or hardly at all."""
    if settings.sweep is not None or settings.min_stay_s is not None or settings.settle_s is not None:
        return bool(settings.sweep)
    tolerance_m = settings.position_tolerance_m or position_tolerance_m(position.values)
    rests = find_dwells(position.time_s, position.values, tolerance_m, None)
    moving = np.isfinite(position.values)
    for rest in rests:
        moving[rest.of(position.time_s)] = False
    places = np.count_nonzero(np.diff(np.sort([rest.s_m for rest in rests]), prepend=-np.inf) > 2 * tolerance_m)
    mostly_moving = moving.sum() > (1 - LEAST_STILL) * np.isfinite(position.values).sum()
    if moving.sum() < _FEWEST_MOVING or not (mostly_moving or places <= _MOST_RESTS):
        return False
    steps = np.diff(position.values[moving][:: max(moving.sum() // 100, 1)])
    return bool(np.mean(steps[1:] * steps[:-1] > 0) > _STEADY_SHARE)


def swept_points(where: str, signals: Sequence[Signal], position: Signal) -> list[Point]:
    """A point for each pass by each of an even row of positions. Every reading goes into exactly one."""
    about = f"{where}: channel {shown(position.channel.name)}"
    if (lowest_m := float(np.nanmin(position.values))) < -position_tolerance_m(position.values):
        raise InputError(
            f"{about} reaches {in_mm(lowest_m)}, but S is the distance from the target; "
            "map it with --position-offset and --position-scale"
        )
    try:
        return sweep_points({signal.channel.name: signal.samples() for signal in signals}, position.samples())
    except InputError as error:
        raise InputError(f"{about}: {error}") from None
