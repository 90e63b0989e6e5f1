"""Sweeping: every channel is read over and over while the probe moves, and the stage is asked where it is."""

import math
import statistics
from typing import Any

from ...instruments import Reading
from ...instruments.roles import POLL_S
from ...physics.formatting import in_mm
from ...runfile.sweeps import DIRECTION, POSITION_CHANNEL
from ..plan.steps import Step, Stretch
from ..rig.open_rig import OpenRig
from ..safety.motion import Motion
from .points import OpenPoint, OpenPoints
from .sampling import Reads, Sampler


class Sweeper:
    """Records a pass stretch by stretch. The probe keeps moving from one to the next while `under_way`.

    A pass can be taken up at any stretch, so a pause or an interruption costs only the stretch that it cut short.
    """

    def __init__(self, rig: OpenRig, motion: Motion, sampler: Sampler, open_points: OpenPoints) -> None:
        self._rig, self._motion, self._sampler, self._open_points = rig, motion, sampler, open_points
        tables = rig.plan.tables
        self._speed_m_s = tables.sweep.speed if tables.sweep else math.nan
        self._ends_m = {-1: min(tables.sequence.positions), 1: max(tables.sequence.positions)}
        self._sample_time_s = rig.plan.read_time_s
        self._velocity_m_s = 0.0
        self._read_back = Reading(math.nan, "", 0.0, 0.0)
        self._sampled_at_m: list[float] = []
        self.under_way = False

    def stop_if_past(self, stretch: Stretch) -> None:
        """A meter that was slow to answer may have let the probe run past a whole stretch. It must then go back."""
        if self.under_way and not stretch.ends_pass and self._is_past(stretch, self._rig.clock.now()):
            self._motion.hold()
            self.under_way = False
            where = f"{in_mm(stretch.from_m)} to {in_mm(stretch.to_m)}"
            self._rig.recorder.note("remark", f"the probe passed S = {where} unread, and goes back for it")

    def cross(self, number: int, step: Step, stretch: Stretch) -> None:
        """Record one stretch. Unless the probe is under way, it must be at rest at the stretch's start."""
        assert step.s_m is not None
        detail: dict[str, Any] = {DIRECTION: stretch.direction}
        if not self.under_way and not self._settle(number, step, stretch):
            detail["flags"] = ["unsettled"]
        self._rig.console.phase, self._sampled_at_m = "sweeping", []
        point = self._open_points.open = OpenPoint(number, step, step.s_m, self._s_m(self._rig.clock.now()), detail)
        if stretch.starts_pass:
            self._rest(point, stretch)
        if not self.under_way:
            self._set_off(point.sampled, stretch)
        self._sample(point)
        while self._velocity_m_s and (stretch.ends_pass or not self._next_sample_is_past(stretch)):
            self._sample(point)
        if stretch.ends_pass:
            self.under_way = False
            self._rest(point, stretch)
        self._open_points.finish(step.kind)

    def _settle(self, number: int, step: Step, stretch: Stretch) -> bool:
        """Let the sensors forget the way here. The read-backs show the reduction that the probe stood still."""
        self._rig.console.phase = "settling"
        point = self._open_points.open = OpenPoint(number, step, stretch.from_m, math.nan, {})
        self._ask_stage(point.settling)
        point.s_m = self._read_back.value
        settled = self._sampler.settle(point.settling)
        self._ask_stage(point.settling)
        self._open_points.finish("set-aside")
        return settled

    def _set_off(self, reads: Reads, stretch: Stretch) -> None:
        self._ask_stage(reads)
        self._motion.start_sweep(self._ends_m[stretch.direction], self._speed_m_s)
        self._velocity_m_s, self.under_way = stretch.direction * self._speed_m_s, True

    def _rest(self, point: OpenPoint, stretch: Stretch) -> None:
        """An end has only half a stretch, so it is sampled at rest for as long again."""
        until_s = self._rig.clock.now() + stretch.travel_s(self._speed_m_s)
        while self._rig.clock.now() < until_s:
            self._sample(point)
        self._ask_stage(point.sampled)

    def _sample(self, point: OpenPoint) -> None:
        """One reading of every channel, and a read-back as often as a stage may be asked."""
        rig = self._rig
        began_s = rig.clock.now()
        self._sampled_at_m.append(self._s_m(began_s))
        point.s_m = statistics.fmean(self._sampled_at_m)
        for meter in rig.meters:
            point.sampled.append(rig.read(meter))
            if rig.clock.now() - self._read_back.requested_s >= POLL_S:
                self._ask_stage(point.sampled)

    def _ask_stage(self, reads: Reads) -> None:
        moving, self._read_back = self._motion.read_back()
        reads.append({POSITION_CHANNEL.name: self._read_back})
        if not moving:
            self._velocity_m_s = 0.0

    def _s_m(self, time_s: float) -> float:
        """Where the probe is by the last read-back and its speed. This only sorts the samples into stretches."""
        s_m = self._read_back.value + self._velocity_m_s * (time_s - self._read_back.replied_s)
        return min(max(s_m, self._ends_m[-1]), self._ends_m[1])

    def _is_past(self, stretch: Stretch, time_s: float) -> bool:
        return stretch.direction * (self._s_m(time_s) - stretch.to_m) >= 0

    def _next_sample_is_past(self, stretch: Stretch) -> bool:
        return self._is_past(stretch, self._rig.clock.now() + self._sample_time_s / 2)
