"""The only way to the stage: every target and every read-back position is checked, and a halt is final."""

import threading
import time
from collections.abc import Callable
from typing import cast

from ...instruments import (
    Clock,
    InstrumentError,
    PositionUnknown,
    Reading,
    Stage,
    StageFault,
    StageStatus,
    VirtualClock,
)
from ...instruments.roles import POLL_S, SweepingStage, homing_reach_m
from ...physics.errors import FlameprobeError, InputError
from ...physics.formatting import in_mm
from ..plan.whole_plan import Plan
from ..rig.foreign_errors import driver_failure
from ..run.console import Console, Ending, Halted

_ROUNDING_M = 1e-9
_HOME_SLACK_M = 1e-6
"""A controller states its home in whole steps, so it may miss a round number by this much."""
_SPEED_SLACK = 1.001
"""And likewise its top speed."""


def check_stage(plan: Plan, stage: Stage) -> None:
    """Refuse a plan that this stage cannot follow, or whose homing would break the plan's limits."""
    _check_travel(plan, stage)
    _check_homing(plan, stage)
    _check_sweeping(plan, stage)


def homing_path_m(plan: Plan, stage: Stage) -> list[float]:
    """Every S that homing goes to. It is empty for a probe moved by hand."""
    return [plan.tables.traverse.stage_map.to_s(position_m) for position_m in homing_reach_m(stage)]


def _check_travel(plan: Plan, stage: Stage) -> None:
    geometry, (low, high) = plan.tables.traverse, stage.travel_m
    for s_m in (geometry.park, min(plan.tables.sequence.positions), max(plan.tables.sequence.positions)):
        position_m = geometry.stage_map.to_stage(s_m)
        if not low - _ROUNDING_M <= position_m <= high + _ROUNDING_M:
            raise InputError(
                f"{plan.where}: S = {in_mm(s_m)} is stage position {in_mm(position_m)}, outside the travel of "
                f"{stage.name}, {in_mm(low)} to {in_mm(high)}; check traverse.s_at_zero and traverse.direction"
            )


def _check_homing(plan: Plan, stage: Stage) -> None:
    """Homing may run past its end to reach the switch, and that part of its way counts too."""
    geometry = plan.tables.traverse
    for position_m in homing_reach_m(stage):
        if problem := geometry.problem(geometry.stage_map.to_s(position_m), _HOME_SLACK_M):
            place = "its home" if position_m == stage.home_m else "its homing switch"
            raise InputError(f"{plan.where}: homing {stage.name} is not safe, for at {place} {problem}")


def _check_sweeping(plan: Plan, stage: Stage) -> None:
    if (sweep := plan.tables.sweep) is None:
        return
    if not isinstance(stage, SweepingStage):
        raise InputError(f"{plan.where}: {stage.name} cannot move at a set speed, so it cannot follow [sweep]")
    if sweep.speed > stage.top_speed_m_s * _SPEED_SLACK:
        raise InputError(
            f"{plan.where}: sweep.speed is {in_mm(sweep.speed)}/s, and {stage.name} goes no faster "
            f"than {in_mm(stage.top_speed_m_s)}/s"
        )


class _Turn:
    """The job's turn at the stage, as a `with` block. Whatever the driver raises in it is a fault of the stage."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self.lock = threading.Lock()
        self.halted = False

    def __enter__(self) -> Stage:
        self.lock.acquire()
        if self.halted:
            self.lock.release()
            raise Halted
        return self._stage

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self.lock.release()
        if isinstance(error, Exception) and not isinstance(error, FlameprobeError | Halted):
            raise StageFault(driver_failure(self._stage.name, error)) from error


class Motion:
    """Moves belong to the job's thread, and `make_safe` overrules it from another. Lengths are S, in metres."""

    def __init__(self, plan: Plan, stage: Stage, clock: Clock, console: Console) -> None:
        self._geometry, self._stage, self._clock, self._console = plan.tables.traverse, stage, clock, console
        self._map = self._geometry.stage_map
        self._turn = _Turn(stage)
        self._sweeping_to_m: float | None = None
        homing_m = homing_path_m(plan, stage)
        self._home_is_outside = bool(homing_m) and min(homing_m) >= self._geometry.park - self._geometry.tolerance
        self._is_homing_outward = False
        self.target_m: float | None = None
        """The S of the last move, once it has arrived."""

    def home(self, meanwhile: Callable[[], None]) -> None:
        """Find the stage's reference. `meanwhile` is called between looks at the stage."""
        self.target_m = self._sweeping_to_m = None
        with self._driving() as stage:
            stage.start_home()
            self._is_homing_outward = self._home_is_outside
        self.target_m = self._arrive(self._status, meanwhile)
        self._is_homing_outward = False

    def go_to(self, s_m: float, meanwhile: Callable[[], None]) -> None:
        """Return once the stage has confirmed that it stands at this S."""
        if s_m == self.target_m:
            return
        self.target_m = self._sweeping_to_m = None
        with self._driving() as stage:
            stage.start_move(self._allowed(s_m))
        self._arrive(self._status, meanwhile)
        self.target_m = s_m

    def start_sweep(self, s_m: float, speed_m_s: float) -> None:
        """Set off for this S at a steady speed, and return at once. `read_back` follows the move."""
        self.target_m, self._sweeping_to_m = None, s_m
        with self._driving() as stage:
            cast(SweepingStage, stage).start_sweep(self._allowed(s_m), speed_m_s)

    def read_back(self) -> tuple[bool, Reading]:
        """Whether the stage is moving, and S with the clock's times just before and after it was asked."""
        with self._driving() as stage:
            back = cast(SweepingStage, stage).read_back()
            s_m = self._known(self._checked(StageStatus(back.moving, back.position_m)))
        if not back.moving and self._sweeping_to_m is not None:
            self.target_m, self._sweeping_to_m = self._sweeping_to_m, None
        return back.moving, Reading(s_m, "", back.requested_s, back.replied_s)

    def position(self) -> float:
        """S, read back from a stage at rest."""
        status = self._status()
        if status.moving:
            raise StageFault(f"{self._stage.name}: it is moving, and no move was commanded")
        return self._known(status)

    def locate(self) -> float | None:
        """S as the stage has it, or None if it is not homed. It may be out of bounds, for we have not moved it yet."""
        with self._turn as stage:
            self._checked(stage.status(), outward=True)
        return self._console.s_m

    def hold(self) -> None:
        """Stop a move that may be started again."""
        with self._driving() as stage:
            self._sweeping_to_m, self._is_homing_outward = None, False
            self._checked(stage.stop())

    def make_safe(self, ending: Ending) -> str:
        """Stop for good, retract if that is asked for and possible, and say where that leaves the probe.

        Only the operator's deliberate stop cancels a retraction. The end of the program does not.
        """
        console, presses, park_m = self._console, self._console.stop_presses, self._geometry.park

        def unless_cancelled() -> None:
            if console.stop_presses > presses:
                raise Halted("stopped by the operator")
            if console.unattended and console.question:
                raise Halted("nobody was left to move it by hand")

        def arrive() -> float:
            console.phase = "retracting"
            return self._arrive(lambda: self._checked(self._stage.status(), outward=True), unless_cancelled)

        self._turn.halted = True
        with self._turn.lock:
            try:
                if ending.retract and self._is_homing_outward:  # a stop would strand it inside, its position unknown
                    s_m = arrive()
                else:
                    stopped, s_m = self._stop()
                    if not ending.retract or s_m is None:
                        return stopped
                if abs(s_m - park_m) > self._geometry.tolerance:
                    self._stage.start_move(self._allowed(park_m))
                    s_m = arrive()
            except Exception as error:  # whatever it is, the stage must be stopped again
                return f"The probe did NOT reach its park position ({error}). {self._stop()[0]}"
            return f"The probe is parked at S = {in_mm(s_m)}."

    def _stop(self) -> tuple[str, float | None]:
        unknown = "The stage is stopped, but the probe's position is UNKNOWN, so it was not moved. Check it now."
        self._console.s_m = None
        try:
            status = self._stage.stop()
        except PositionUnknown:
            return unknown, None
        except Exception as error:  # a lab's own driver too: the operator must hear of it
            cause = error if isinstance(error, InstrumentError) else repr(error)
            return f"The stage did NOT confirm a stop ({cause}). It may be moving: stop it by hand now.", None
        if status.position_m is None:
            return unknown, None
        self._console.s_m = s_m = self._map.to_s(status.position_m)
        return f"The stage is stopped at S = {in_mm(s_m)}.", s_m

    def _driving(self) -> _Turn:
        """A turn at the stage, unless the job has been asked to stop."""
        if self._console.stopping:
            raise Halted
        return self._turn

    def _allowed(self, s_m: float) -> float:
        """The stage's position for this S, if the probe may go there."""
        if problem := self._geometry.problem(s_m):
            raise StageFault(f"{self._stage.name}: the move was refused, because {problem}")
        return self._map.to_stage(s_m)

    def _status(self) -> StageStatus:
        with self._driving() as stage:
            return self._checked(stage.status())

    def _checked(self, status: StageStatus, *, outward: bool = False) -> StageStatus:
        """On the way `outward` to park, the probe may still be where it should not have been."""
        self._console.s_m = s_m = None if status.position_m is None else self._map.to_s(status.position_m)
        if s_m is not None and not outward and (problem := self._geometry.problem(s_m, self._geometry.tolerance)):
            raise StageFault(f"{self._stage.name}: its read-back position is out of bounds: {problem}")
        return status

    def _arrive(self, status_now: Callable[[], StageStatus], meanwhile: Callable[[], None]) -> float:
        while (status := status_now()).moving:
            next_s = self._clock.now() + POLL_S
            meanwhile()
            if isinstance(self._clock, VirtualClock) and self._console.question:
                time.sleep(POLL_S)  # in a rehearsal, a person takes real time
            self._clock.sleep_until(next_s)
        return self._known(status)

    def _known(self, status: StageStatus) -> float:
        if status.position_m is None:
            raise PositionUnknown(f"{self._stage.name}: it does not know its position")
        return self._map.to_s(status.position_m)
