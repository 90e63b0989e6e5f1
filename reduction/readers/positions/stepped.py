"""The log of a probe that was moved in steps, as the points of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....physics.errors import InputError
from ....runfile import limits
from ....runfile.records import Point
from ..cells.values import shown
from ..import_settings import ImportSettings
from ..logs.log import Log, LogClock
from ..logs.signals import Signal
from .dwells import (
    Dwell,
    after_settling,
    after_waiting,
    before_leaving,
    find_dwells,
    noise_tolerance_m,
    position_tolerance_m,
)
from .schedule import read_schedule

LEAST_STILL = 0.2
"""In a stepped traverse the probe stands still for at least this share of the readings."""


def dwells_of(
    log: Log, signals: Sequence[Signal], settings: ImportSettings, warnings: list[str]
) -> tuple[list[Dwell], LogClock]:
    """The probe's stays with the readings that count in each, and the log's clock as a schedule settles it.

    `signals` has the radiometer first, and the position last if it was logged.
    """
    radiometer, clock = signals[0], log.clock
    if settings.schedule is None:
        stays = _still(log, signals[-1], settings)
    else:
        schedule = read_schedule(settings.schedule, log, radiometer.time_s, settings)
        stays, clock = before_leaving(schedule.stays, radiometer.time_s, radiometer.values), schedule.clock
        warnings += schedule.remarks
        if sum(stay.to_s < stay.leave_s for stay in stays) > max(1, len(stays) / 3):
            warnings.append(
                "The signal moves on before the scheduled end of many stays; those readings are set aside. "
                "If the clocks differ, add --clock-offset."
            )
    if settings.settle_s is not None:
        stays = after_waiting(stays, settings.settle_s)
    for signal in signals if settings.settle_s is None else ():
        if signal.channel.role in ("radiometer", "gas"):
            stays = after_settling(stays, signal.time_s, signal.values)
    empty = [stay for stay in stays if not len(radiometer.time_s[stay.of(radiometer.time_s)])]
    if len(empty) == len(stays):
        raise InputError(f"{log.where}: no stay has a reading left{'; shorten --settle' * bool(settings.settle_s)}")
    if settings.schedule is not None and len(empty) == len(stays) - 1 > 1:
        raise InputError(
            f"{settings.schedule}: only one of its {len(stays)} stays holds a reading. Times like 1:30 are hours and "
            "minutes; if the logger's clock was wrong, add --clock-offset"
        )
    if empty:
        where = ", ".join(f"{stay.s_m * 1e3:.4g}" for stay in empty[:8]) + " ..." * (len(empty) > 8)
        advice = " Check that the clocks agree: see --clock-offset." * (settings.schedule is not None)
        warnings.append(f"The log has no reading for the stay at S = {where} mm.{advice}")
    left_out = set(empty)
    return [stay for stay in stays if stay not in left_out], clock


def _still(log: Log, position: Signal, settings: ImportSettings) -> list[Dwell]:
    tolerance_m = settings.position_tolerance_m or position_tolerance_m(position.values)
    about, noise_m = f"{log.where}: channel {shown(position.channel.name)}", noise_tolerance_m(position.values)
    if settings.position_tolerance_m is None and settings.min_stay_s is None and noise_m > 2 * tolerance_m:
        raise InputError(
            f"{about} is so noisy that each stay would fall into pieces. If the probe's steps are larger than that, "
            f"add --position-tolerance {noise_m * 1e3:.0f}mm"
        )
    stays = find_dwells(position.time_s, position.values, tolerance_m, settings.min_stay_s)
    limits.refuse_above(len(stays), limits.POSITIONS, "stays", log.where)
    still = sum(len(position.time_s[stay.of(position.time_s)]) for stay in stays)
    if not stays or (settings.min_stay_s is None and still < LEAST_STILL * np.isfinite(position.values).sum()):
        raise InputError(
            f"{about} is hardly ever steady within {tolerance_m * 1e3:.3g} mm. If it is noisy, raise "
            "--position-tolerance; if stays are brief, give --min-stay (0s takes every reading as a stay); "
            "if the probe kept moving, add --sweep"
        )
    if (lowest := min(stay.s_m for stay in stays)) < -tolerance_m:
        raise InputError(
            f"{about} stands at {lowest * 1e3:.4g} mm, but S is the distance from the target; "
            "map it with --position-offset and --position-scale"
        )
    return [replace(stay, s_m=max(stay.s_m, 0.0)) for stay in stays]


def stepped_points(stays: Sequence[Dwell], signals: Sequence[Signal], *, scheduled: bool) -> Iterator[Point]:
    """Every reading goes into exactly one point."""
    between, spans = "outside the schedule" if scheduled else "moving", []
    for step, stay in enumerate(stays):
        spans += [
            (step, stay.arrive_s, np.nan, {"reason": between}),
            (step, stay.from_s, stay.s_m, {"reason": "settling"}),
            (step, stay.to_s, stay.s_m, {"flags": ["unsettled"]} if stay.unsettled else {}),
            (step, stay.leave_s, np.nan, {"reason": "moving"}),
        ]
    spans.append((len(stays), np.inf, np.nan, {"reason": between}))
    done = [0] * len(signals)
    for step, end_s, s_m, detail in spans:
        samples = {}
        for index, signal in enumerate(signals):
            part = slice(done[index], max(done[index], int(np.searchsorted(signal.time_s, end_s))))
            if part.stop > part.start:
                samples[signal.channel.name] = signal.samples(part)
            done[index] = part.stop
        if samples:
            times = next(iter(samples.values())).time_s
            kind = "set-aside" if "reason" in detail else "measure"
            yield Point(step, (times[0] + times[-1]) / 2, s_m, s_m, samples, kind, detail=detail)
