"""What motorised stages share: when a move has arrived, failed or run too long, and how a stop is confirmed."""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ...physics.formatting import in_mm
from ..links.link import Link
from ..links.ports import Port
from ..roles import POLL_S, Context, Identity, InstrumentError, PositionUnknown, StageFault, StageStatus
from ..settings import StageSettings

_START_S = 1.0  # a controller may still say idle at the old place just after taking a move
_STOP_S = 5.0


class Report(NamedTuple):
    """What the controller says. `problem` is why its position cannot be trusted, or ""."""

    moving: bool
    position_m: float
    problem: str = ""


class _Motion(NamedTuple):
    target_m: float | None  # None while homing
    began_s: float
    allowed_s: float


class LinkedStage(ABC):
    """A driver supplies single exchanges that are safe to repeat. `_prepare` (see Link) sets the attributes below."""

    identity: Identity
    travel_m: tuple[float, float]
    home_m: float | None
    _step_m: float
    _speed_m_s: float
    _homing_speed_m_s: float
    _acceleration_m_s2: float

    def __init__(self, name: str, settings: StageSettings, context: Context, open_port: Callable[[], Port]) -> None:
        self.name, self._clock = name, context.clock
        self._motion: _Motion | None = None
        self._rest_m: float | None = None  # where it was last confirmed at rest; None while the position is unknown
        self._stop_wanted = threading.Event()
        self._link = Link(name, settings, context, open_port, self._prepare)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._link.close)
            report = self._link.attempt(self._report)
            if report.moving:  # left running by a program that died
                self._link.report("warning", "the stage was moving on connection, and was stopped")
                self._halt()
            if not report.problem:
                self._rest_m = self._settled()
            on_failure.pop_all()

    @abstractmethod
    def _prepare(self, fresh: bool) -> None: ...

    @abstractmethod
    def _report(self) -> Report: ...

    @abstractmethod
    def _send_home(self) -> None: ...

    @abstractmethod
    def _send_move(self, position_m: float) -> None: ...

    @abstractmethod
    def _send_stop(self) -> Report:
        """One step toward rest, and the state after it."""

    @abstractmethod
    def _stop_bytes(self) -> bytes:
        """A stop that can be written in the middle of another thread's exchange without upsetting it."""

    def start_home(self) -> None:
        with self._link.lock:
            self._refuse_if_moving()
            self._rest_m = None
            span_m = self.travel_m[1] - self.travel_m[0]
            self._begin(None, 2 * span_m / self._homing_speed_m_s + 30.0, self._send_home)

    def start_move(self, position_m: float) -> None:
        with self._link.lock:
            self._refuse_if_moving()
            low, high = self.travel_m
            if not low - self._step_m / 2 < position_m < high + self._step_m / 2:
                raise StageFault(
                    f"{self.name}: {in_mm(position_m, 3)} is beyond its travel, {in_mm(low, 3)} to {in_mm(high, 3)}"
                )
            if (start_m := self.status().position_m) is None:
                raise PositionUnknown(f"{self.name}: its position is unknown; home it before moving")
            due_s = abs(position_m - start_m) / self._speed_m_s + self._speed_m_s / self._acceleration_m_s2

            def send() -> None:
                if problem := self._report().problem:  # a retry may follow a restart
                    self._rest_m = None
                    raise PositionUnknown(f"{self.name}: {problem}; home it before moving")
                self._send_move(position_m)

            self._begin(position_m, 1.5 * due_s + 3.0, send)

    def _refuse_if_moving(self) -> None:
        if self._motion and self.status().moving:
            raise StageFault(f"{self.name}: it is still moving; wait for it or stop it first")

    def _begin(self, target_m: float | None, allowed_s: float, send: Callable[[], None]) -> None:
        # Noted before it is sent: the move may be running although its acknowledgement never came.
        self._motion = _Motion(target_m, self._clock.now(), allowed_s)
        try:
            self._link.attempt(lambda: None if self._stop_wanted.is_set() else send())
        except StageFault:
            self._stop_after_fault()
            raise
        self._motion = _Motion(target_m, self._clock.now(), allowed_s)

    def status(self) -> StageStatus:
        with self._link.lock:
            if self._stop_wanted.is_set():  # another thread is stopping it: falling short is no fault
                return self.stop()
            asked_s = self._clock.now()
            report = self._link.attempt(self._report)
            if self._surprise(report, asked_s):  # without checksums, one odd report may be noise on the line
                report = self._link.attempt(self._report)
            fault = self._surprise(report, asked_s)
            if self._stop_wanted.is_set():
                return self.stop()
            if fault:
                if isinstance(fault, PositionUnknown):
                    self._rest_m = None
                self._stop_after_fault()
                raise fault
            return self._accept(report)

    def _surprise(self, report: Report, asked_s: float) -> StageFault | None:
        motion, at_m = self._motion, report.position_m
        if motion and report.moving and asked_s > motion.began_s + motion.allowed_s:
            return PositionUnknown(f"{self.name}: the move did not end within {motion.allowed_s:.0f} s; is it jammed?")
        if motion and motion.target_m is None:
            failed = report.problem and not report.moving
            return PositionUnknown(f"{self.name}: homing failed: {report.problem}") if failed else None
        if self._rest_m is None:
            return None
        if report.problem:
            return PositionUnknown(f"{self.name}: {report.problem}; its position is unknown until it is homed")
        if motion is None or motion.target_m is None:
            if report.moving or not self._near(at_m, self._rest_m):
                return StageFault(
                    f"{self.name}: it moved without a command, from {in_mm(self._rest_m, 3)} to {in_mm(at_m, 3)}"
                )
            return None
        low, high = sorted((self._rest_m, motion.target_m))
        if not self._near(at_m, min(max(at_m, low), high)):
            return PositionUnknown(
                f"{self.name}: it reports {in_mm(at_m, 3)}, off its way to {in_mm(motion.target_m, 3)}"
            )
        starting = self._near(at_m, self._rest_m) and asked_s < motion.began_s + _START_S
        if not (report.moving or starting or self._near(at_m, motion.target_m)):
            return StageFault(f"{self.name}: it stopped at {in_mm(at_m, 3)}, short of {in_mm(motion.target_m, 3)}")
        return None

    def _accept(self, report: Report) -> StageStatus:
        motion = self._motion
        if motion and motion.target_m is None:
            if report.moving:
                return StageStatus(True, None)
            self._motion, self._rest_m = None, self._settled()
        elif motion and motion.target_m is not None:
            if report.moving or not self._near(report.position_m, motion.target_m):
                return StageStatus(True, report.position_m)
            self._motion, self._rest_m = None, report.position_m
        return StageStatus(report.moving, self._rest_m)

    def _near(self, one_m: float, other_m: float) -> bool:
        return abs(one_m - other_m) <= 1.001 * self._step_m

    def stop(self) -> StageStatus:
        self._stop_wanted.set()
        with contextlib.suppress(OSError):
            self._link.write(self._stop_bytes())
        with self._link.lock:
            try:
                report = self._halt()
            finally:
                self._stop_wanted.clear()
            known = self._rest_m is not None and not report.problem
            self._motion, self._rest_m = None, report.position_m if known else None
            return StageStatus(False, self._rest_m)

    def _stop_after_fault(self) -> None:
        try:
            self.stop()
        except InstrumentError as error:
            self._motion = self._rest_m = None
            self._link.report("warning", f"the stop after a fault was not confirmed: {error}")

    def _halt(self) -> Report:
        """A stop can overtake its move, so it is repeated until two reports in a row agree on rest."""
        previous = None
        for _ in range(round((_STOP_S + self._speed_m_s / self._acceleration_m_s2) / POLL_S)):
            report = self._link.attempt(self._send_stop)
            if report == previous and not report.moving:
                return report
            previous = report
            self._clock.sleep(POLL_S)
        self._rest_m = None
        raise PositionUnknown(f"{self.name}: it does not confirm a stop. Use the emergency stop.")

    def _settled(self) -> float | None:
        """The position at rest, from two reports that agree."""
        previous = None
        for _ in range(5):
            report = self._link.attempt(self._report)
            if report == previous and not report.moving:
                return None if report.problem else report.position_m
            previous = report
        raise PositionUnknown(f"{self.name}: its position keeps changing although no move was commanded")

    def close(self) -> None:
        if self._motion:
            self._stop_after_fault()
        self._link.close()
