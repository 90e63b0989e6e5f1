"""The traverse itself: home, then for each step move, confirm, settle, sample and record, then park.

The stretches of a sweep are steps too, between which the probe does not stop.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

from ...instruments import PositionUnknown, StageFault
from ...physics.formatting import in_mm
from ...physics.statistics import mean_and_error
from ...runfile.records import Point
from ...runfile.sweeps import samples_at_position
from ..plan.steps import Step, Stretch
from ..rig.connections import show
from ..rig.open_rig import OpenRig
from ..safety.motion import Motion
from .console import Paused
from .points import OpenPoint, OpenPoints
from .sampling import Sampler, as_samples
from .steady_start import wait_until_steady
from .sweeping import Sweeper

Done = TypeVar("Done")
REQUESTS = {
    "zero": "Cap the radiometer, or close its shutter, for a zero reading.",
    "cold": "Put the cold target behind the gas.",
    "hot": "Put the hot target behind the gas.",
    "mirror": "Put the mirror behind the gas.",
    "hot-alone": "Let the radiometer see the hot target with no flame before it.",
}


class Sequence:
    """A job for the Supervisor. It starts at step `start`; after an interruption, `earlier` is repeated first."""

    def __init__(
        self, rig: OpenRig, motion: Motion, *, asks: bool, start: int = 0, earlier: Point | None = None
    ) -> None:
        self._rig, self._motion, self._asks, self._earlier = rig, motion, asks, earlier
        self._plan, self._console = rig.plan, rig.console
        self._sampler, self._open_points = Sampler(rig), OpenPoints(rig)
        self._sweeper = Sweeper(rig, motion, self._sampler, self._open_points)
        self._steps, self._start = rig.plan.steps, start
        self._radiometer = rig.plan.channel_with("radiometer") or ""
        self._planned_s = [0.0, *accumulate(sum(timing) for timing in rig.plan.timings)]
        # What the radiometer faces is known only if nobody is ever asked to change it.
        self._sight = "cold" if all(step.sight == "cold" for step in self._steps) else None
        self._console.step, self._console.steps = start, len(self._steps)
        self._console.remaining_s = self._planned_s[-1] - self._planned_s[start]

    @property
    def finished(self) -> bool:
        return self._console.step == len(self._steps)

    def keep_unfinished(self) -> None:
        self._open_points.finish("partial")

    def work(self) -> None:
        rig = self._rig
        rig.watch_now()
        self._console.phase = "homing"
        self._motion.home(rig.watch)
        rig.pausable = True
        if not self.finished:
            self._despite_pauses(self._wait_for_furnace)
        if self._earlier:
            step = Step("reference", self._earlier.s_commanded_m)
            again = self._despite_pauses(partial(self._stay, self._start, step, {"resumed": True}))
            self._compare(self._earlier, again)
        began_s = rig.clock.now() - rig.waited_s
        for number in range(self._start, len(self._steps)):
            step = self._steps[number]
            if step.stretch:
                self._despite_pauses(partial(self._sweep, number, step, step.stretch))
            else:
                self._despite_pauses(partial(self._stay, number, step, {}))
            self._progress(number + 1, rig.clock.now() - rig.waited_s - began_s)
            if not self._sweeper.under_way:  # publishing would leave a gap in the samples
                rig.recorder.publish(rig.watch_now, only_if_due=True)
        rig.pausable = False
        self._console.phase = "parking"
        self._motion.go_to(self._plan.tables.traverse.park, rig.watch)

    def _progress(self, done: int, spent_s: float) -> None:
        """The plan's own estimate, scaled by how the steps so far compared with it."""
        planned_s = self._planned_s[done] - self._planned_s[self._start]
        prior_s = 0.1 * self._planned_s[-1] + 1e-9
        self._console.step = done
        self._console.remaining_s = (
            (self._planned_s[-1] - self._planned_s[done]) * (spent_s + prior_s) / (planned_s + prior_s)
        )

    def _despite_pauses(self, action: Callable[[], Done]) -> Done:
        """A pause cuts the action short, and it starts again afterwards."""
        while True:
            try:
                return action()
            except Paused:
                self._sweeper.under_way = False
                self.keep_unfinished()
                self._rig.hold_while_paused()
            except StageFault:
                if open_point := self._open_points.open:  # it may have moved at any time since it was last asked
                    open_point.s_m = math.nan
                raise

    def _wait_for_furnace(self) -> None:
        if steady := self._plan.tables.steady:
            s_m = self._plan.tables.traverse.park if steady.position is None else steady.position
            self._arrange(Step("set-aside", s_m))
            wait_until_steady(self._rig, self._open_points, steady, self._start)

    def _stay(self, number: int, step: Step, detail: dict[str, Any]) -> Point | None:
        self._arrange(step)
        return self._measure(number, step, dict(detail))

    def _sweep(self, number: int, step: Step, stretch: Stretch) -> None:
        self._sweeper.stop_if_past(stretch)
        if not self._sweeper.under_way:
            self._arrange(step._replace(s_m=stretch.from_m))
        self._sweeper.cross(number, step, stretch)

    def _arrange(self, step: Step) -> None:
        """The cap comes off before the probe goes in, and goes on after it has come out."""
        self._rig.checkpoint()
        if step.sight != "zero":
            self._face(step.sight)
        if step.s_m is not None:
            self._console.phase = "moving"
            self._motion.go_to(step.s_m, self._rig.watch)
        self._face(step.sight)

    def _face(self, sight: str) -> None:
        if sight == self._sight:
            return
        request = REQUESTS[sight]
        if self._sight in ("zero", None) and sight != "zero" and self._plan.tables.zero:
            uncap = "Uncap the radiometer, or open its shutter."
            request = uncap if self._plan.tables.sequence.views == ["cold"] else f"{uncap} {request}"
        self._sight = None
        if self._asks:
            self._rig.ask(f"{request} Then press Enter.")
        if simulator := self._rig.connections.simulator:
            show(simulator, self._plan, sight)
        self._sight = sight

    def _measure(self, number: int, step: Step, detail: dict[str, Any]) -> Point | None:
        console, tolerance_m = self._console, self._plan.tables.traverse.tolerance
        s_m, commanded_m = console.s_m, self._motion.target_m
        if s_m is None or commanded_m is None:
            raise PositionUnknown(f"{self._plan.stage_name}: it does not know its position")
        open_point = self._open_points.open = OpenPoint(number, step, commanded_m, s_m, detail)
        flags = ["off position"] if abs(s_m - commanded_m) > tolerance_m else []
        console.phase = "settling"
        if not self._sampler.settle(open_point.settling):
            flags.append("unsettled")
        console.phase = "sampling"
        if not self._sampler.dwell(open_point.sampled):
            flags.append("target error not reached")
        if abs((after_m := self._motion.position()) - s_m) > tolerance_m:
            raise StageFault(f"{self._plan.stage_name}: it moved from S = {in_mm(s_m)} to {in_mm(after_m)} by itself")
        if flags:
            detail["flags"] = flags
            self._rig.recorder.note("remark", f"at S = {in_mm(s_m)}: {', '.join(flags)}")
        return self._open_points.finish(self._kind_of_zero(open_point) if step.kind == "zero" else step.kind)

    def _kind_of_zero(self, open_point: OpenPoint) -> str:
        """A zero taken with the cap off would be subtracted from every point."""
        zero = self._plan.tables.zero
        flux, _ = self._net_flux(as_samples(open_point.sampled, 0.0)[self._radiometer].value)
        if zero is None or abs(flux) <= zero.largest:
            return "zero"
        self._rig.recorder.note(
            "warning",
            f"a zero reading of {flux:.0f} W/m2 is beyond zero.largest, and was set aside; was the radiometer capped?",
        )
        open_point.detail["planned"] = "zero"
        return "set-aside"

    def _compare(self, before: Point, after: Point | None) -> None:
        earlier_V = samples_at_position(before, self._radiometer, self._plan.tables.traverse.tolerance)
        if after is None or not len(earlier_V):
            return
        (old, u_old), (new, u_new) = self._net_flux(earlier_V), self._net_flux(after.samples[self._radiometer].value)
        change, u = new - old, math.hypot(u_old, u_new)
        changed = not abs(change) <= max(3 * u if u > 0 else 0.0, 0.01 * abs(old))
        share = f" ({change / abs(old):+.1%})" if old else ""
        self._rig.recorder.note(
            "warning" if changed else "resume",
            f"after the interruption, the reading at S = {in_mm(after.s_commanded_m)} differs by "
            f"{change:+.0f} +- {u:.0f} W/m2{share}: the furnace {'may have changed' if changed else 'is as it was'}",
            change_W_m2=change,
            u_W_m2=u,
        )

    def _net_flux(self, signal_V: Iterable[float]) -> tuple[float, float]:
        calibration = self._plan.calibration
        assert calibration is not None
        volts, error = mean_and_error(list(signal_V))
        return calibration.net_flux_W_m2(volts), error / abs(calibration.sensitivity_V_per_W_m2)
