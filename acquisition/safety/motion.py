"""The only way to the stage: every target and every read-back position is checked, and a halt is final."""

import threading
from collections.abc import Callable

from ...instruments import Clock, InstrumentError, PositionUnknown, Stage, StageFault, StageStatus
from ...instruments.roles import POLL_S
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ..plan.whole_plan import Plan
from ..run.console import Console, Ending, Halted


def check_stage(plan: Plan, stage: Stage) -> None:
    """Refuse a plan that this stage cannot follow, or whose homing would break the plan's limits."""
    geometry, (low, high) = plan.tables.traverse, stage.travel_m
    for s_m in (geometry.park, min(plan.tables.sequence.positions), max(plan.tables.sequence.positions)):
        position_m = geometry.stage_map.to_stage(s_m)
        if not low - 1e-9 <= position_m <= high + 1e-9:
            raise InputError(
                f"{plan.where}: S = {in_mm(s_m)} is stage position {in_mm(position_m)}, outside the travel of "
                f"{stage.name}, {in_mm(low)} to {in_mm(high)}; check traverse.s_at_zero and traverse.direction"
            )
    if stage.home_m is not None and (problem := geometry.problem(geometry.stage_map.to_s(stage.home_m), 1e-6)):
        raise InputError(f"{plan.where}: homing {stage.name} is not safe, for at its home {problem}")


class Motion:
    """`home`, `go_to` and `position` belong to the sequence's thread; `make_safe` overrules it from another."""

    def __init__(self, plan: Plan, stage: Stage, clock: Clock, console: Console) -> None:
        self._geometry, self._stage, self._clock, self._console = plan.tables.traverse, stage, clock, console
        self._map = self._geometry.stage_map
        self._lock = threading.Lock()
        self._halted = False
        self.target_m: float | None = None
        """The S of the last move, once it has arrived."""

    def home(self, meanwhile: Callable[[], None]) -> None:
        self.target_m = None
        with self._lock:
            self._unless_halted().start_home()
        self.target_m = self._arrive(self._status, meanwhile)

    def go_to(self, s_m: float, meanwhile: Callable[[], None]) -> None:
        if s_m == self.target_m:
            return
        self.target_m = None
        with self._lock:
            self._start_move(self._unless_halted(), s_m)
        self._arrive(self._status, meanwhile)
        self.target_m = s_m

    def position(self) -> float:
        """S, read back from a stage at rest."""
        status = self._status()
        if status.moving:
            raise StageFault(f"{self._stage.name}: it is moving, and no move was commanded")
        return self._known(status)

    def hold(self) -> None:
        """Stop a move that may be started again."""
        with self._lock:
            self._checked(self._unless_halted().stop())

    def make_safe(self, ending: Ending) -> str:
        """Stop for good, retract if that is asked for and possible, and say where that leaves the probe."""
        presses = self._console.stop_presses
        self._halted = True
        with self._lock:
            stopped, s_m = self._stop()
            if not ending.retract or s_m is None:
                return stopped
            self._console.phase = "retracting"

            def unless_stopped() -> None:
                if self._console.stop_presses > presses:
                    raise Halted("stopped by the operator")

            try:
                self._start_move(self._stage, self._geometry.park)
                s_m = self._arrive(lambda: self._checked(self._stage.status(), outward=True), unless_stopped)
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

    def _unless_halted(self) -> Stage:
        if self._halted or self._console.stopping:
            raise Halted
        return self._stage

    def _start_move(self, stage: Stage, s_m: float) -> None:
        if problem := self._geometry.problem(s_m):
            raise StageFault(f"{stage.name}: the move was refused, because {problem}")
        stage.start_move(self._map.to_stage(s_m))

    def _status(self) -> StageStatus:
        with self._lock:
            return self._checked(self._unless_halted().status())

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
            self._clock.sleep_until(next_s)
        return self._known(status)

    def _known(self, status: StageStatus) -> float:
        if status.position_m is None:
            raise PositionUnknown(f"{self._stage.name}: it does not know its position")
        return self._map.to_s(status.position_m)
