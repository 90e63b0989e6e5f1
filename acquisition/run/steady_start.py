"""Waiting for the furnace: the traverse starts once the named channels have held still for the stated time."""

import math
from collections import deque
from collections.abc import Sequence

from ...physics.statistics import mean_and_error
from ..plan.sections import STEADY_BLOCKS, SteadyStart
from ..plan.steps import Step
from ..rig.open_rig import OpenRig
from .console import Ending, Halted
from .points import OpenPoint, OpenPoints

_SAMPLES_A_BLOCK = 30
"""At most. They average the flicker out, and more would only wear a scanner's relays during hours of waiting."""


def band_width(means: Sequence[float]) -> float:
    """From the lowest mean to the highest. A channel that gave no reading is not steady.

    >>> band_width([3.0, 5.0, 4.0]), band_width([3.0, math.nan])
    (2.0, inf)
    """
    return max(means) - min(means) if all(map(math.isfinite, means)) else math.inf


def wait_until_steady(rig: OpenRig, open_points: OpenPoints, steady: SteadyStart, number: int) -> None:
    """Log blocks of readings until their means have stayed within the bands. Halts the run after `longest`."""
    bands, began_s = rig.plan.steady_bands, rig.clock.now()
    # One more block than fills the time, so that the first and the last mean lie the whole time apart.
    means = {name: deque([math.nan], maxlen=STEADY_BLOCKS + 1) for name in bands}
    rig.console.phase = "waiting for steady readings"
    while restless := [name for name, band in bands.items() if band_width(means[name]) > band]:
        if rig.clock.now() - began_s > steady.longest + steady.time / STEADY_BLOCKS:
            reason = f"{', '.join(restless)} did not become steady within steady.longest, {steady.longest:g} s"
            raise Halted(Ending("interrupted", reason, retract=True))
        for name, mean in _block(rig, open_points, steady.time / STEADY_BLOCKS, number).items():
            if name in means:
                means[name].append(mean)
        rig.recorder.publish(rig.watch_now, only_if_due=True)
    waited_s = rig.clock.now() - began_s
    rig.recorder.note("steady", f"{', '.join(bands)} steady for {steady.time:g} s, after a wait of {waited_s:.0f} s")


def _block(rig: OpenRig, open_points: OpenPoints, duration_s: float, number: int) -> dict[str, float]:
    """Record one block of readings as set aside. Returns each channel's mean."""
    s_m = math.nan if rig.console.s_m is None else rig.console.s_m
    point = open_points.open = OpenPoint(number, Step("set-aside", s_m), s_m, s_m, {"reason": "steady start"})
    end_s = rig.clock.now() + duration_s
    while (now_s := rig.clock.now()) < end_s:
        for meter in rig.meters:
            point.sampled.append(rig.read(meter))
        rig.watch_stage()
        rig.wait_until(min(now_s + duration_s / _SAMPLES_A_BLOCK, end_s))
    recorded = open_points.finish("set-aside")
    return {name: mean_and_error(samples.value)[0] for name, samples in recorded.samples.items()} if recorded else {}
