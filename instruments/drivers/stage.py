"""What motorised stages share: when a move has arrived, failed or run too long, and how a stop is confirmed."""

import contextlib
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ...physics.formatting import in_mm
from ..links.link import Link
from ..links.ports import Port
from ..roles import (
    POLL_S,
    Context,
    Identity,
    InstrumentError,
    LinkLost,
    PositionUnknown,
    ReadBack,
    StageFault,
    StageStatus,
)
from ..settings import StageSettings
from ..tables import SLOWEST_STAGE_M_S

_START_S = 1.0
"""A controller may still say idle at the old place this long after taking a move."""
_STOP_S = 5.0
"""How long, on top of braking, a stop may take to be confirmed."""
_OVERDUE_FACTOR, _OVERDUE_S = 1.5, 3.0
"""A move that takes this many times its due time, and these seconds besides, is jammed."""
_HOMING_EXTRA_S = 30.0
"""For the slow approach to the switch, on top of twice the time to cross the whole travel."""
_SPEED_ROUNDING = 1.001
"""A controller stores its speed in whole units, so the top speed may fall this far short of the plan's."""
_REPORTS_TO_SETTLE = 5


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
    top_speed_m_s: float
    acceleration_m_s2: float
    _step_m: float
    _homing_speed_m_s: float
    _between_stops_s = 0.0
    """The least time from one stop to the next, on a controller that a second stop would halt dead."""

    def __init__(self, name: str, settings: StageSettings, context: Context, open_port: Callable[[], Port]) -> None:
        self.name, self._clock = name, context.clock
        self._motion: _Motion | None = None
        self._rest_m: float | None = None  # where it was last confirmed at rest; None while the position is unknown
        self._stop_wanted = threading.Event()
        self._stop_sent_s, self._sending_stop = -math.inf, threading.Lock()
        self._reported_s = (-math.inf, -math.inf)  # when the latest report was asked for, and when it came
        self._link = Link(name, settings, context, open_port, self._stop_and_prepare, last_words=self._last_words)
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
    def _send_move(self, position_m: float, speed_m_s: float) -> None: ...

    @abstractmethod
    def _send_stop(self) -> Report:
        """One step toward rest, and the state after it."""

    @abstractmethod
    def _stop_bytes(self) -> bytes:
        """A stop that can be written in the middle of another thread's exchange without upsetting it."""

    def _interrupt(self) -> None:
        """Writes a stop, and waits neither for the link's lock nor for a reply."""
        with self._sending_stop, contextlib.suppress(OSError):
            if self._clock.now() >= self._stop_sent_s + self._between_stops_s:
                self._link.write(self._stop_bytes())
                self._stop_sent_s = self._clock.now()

    def _stop_and_prepare(self, fresh: bool) -> None:
        """Getting back in step needs replies. A stop does not, so one that is wanted goes out first."""
        if self._stop_wanted.is_set():
            self._interrupt()
        self._prepare(fresh)

    def _last_words(self) -> None:
        """Nobody can watch the move any more, but the controller may still hear."""
        if self._motion or self._stop_wanted.is_set():
            self._interrupt()

    def _ask_report(self) -> Report:
        def timed() -> Report:
            requested_s = self._clock.now()
            report = self._report()
            self._reported_s = (requested_s, self._clock.now())
            return report

        return self._link.attempt(timed)

    def start_home(self) -> None:
        with self._link.lock:
            self._refuse_if_moving()
            self._rest_m = None
            span_m = self.travel_m[1] - self.travel_m[0]
            self._begin(None, 2 * span_m / self._homing_speed_m_s + _HOMING_EXTRA_S, self._send_home)

    def start_move(self, position_m: float) -> None:
        self._start(position_m, self.top_speed_m_s)

    def start_sweep(self, position_m: float, speed_m_s: float) -> None:
        if not SLOWEST_STAGE_M_S <= speed_m_s <= self.top_speed_m_s * _SPEED_ROUNDING:
            raise StageFault(
                f"{self.name}: it cannot sweep at {speed_m_s * 1e3:.4g} mm/s, "
                f"only from {SLOWEST_STAGE_M_S * 1e3:g} to {self.top_speed_m_s * 1e3:.4g} mm/s"
            )
        self._start(position_m, min(speed_m_s, self.top_speed_m_s))

    def _start(self, position_m: float, speed_m_s: float) -> None:
        with self._link.lock:
            self._refuse_if_moving()
            low, high = self.travel_m
            if not low - self._step_m / 2 < position_m < high + self._step_m / 2:
                raise StageFault(
                    f"{self.name}: {in_mm(position_m, 3)} is beyond its travel, {in_mm(low, 3)} to {in_mm(high, 3)}"
                )
            if (start_m := self.status().position_m) is None:
                raise PositionUnknown(f"{self.name}: its position is unknown; home it before moving")
            position_m = min(max(position_m, low), high)  # the controller refuses even a part of a step beyond
            due_s = abs(position_m - start_m) / speed_m_s + speed_m_s / self.acceleration_m_s2

            def send() -> None:
                if problem := self._report().problem:  # a retry may follow a restart
                    self._rest_m = None
                    raise PositionUnknown(f"{self.name}: {problem}; home it before moving")
                self._send_move(position_m, speed_m_s)

            self._begin(position_m, _OVERDUE_FACTOR * due_s + _OVERDUE_S, send)

    def _refuse_if_moving(self) -> None:
        if self._motion and self.status().moving:
            raise StageFault(f"{self.name}: it is still moving; wait for it or stop it first")

    def _begin(self, target_m: float | None, allowed_s: float, send: Callable[[], None]) -> None:
        # Noted before it is sent: the move may be running although its acknowledgement never came.
        self._motion = _Motion(target_m, self._clock.now(), allowed_s)

        def send_unless_stopping() -> None:
            if not self._stop_wanted.is_set():
                self._stop_sent_s = -math.inf  # a stop of this move is a first one
                send()

        try:
            self._link.attempt(send_unless_stopping)
        except StageFault:
            self._stop_after_fault()
            raise
        self._motion = _Motion(target_m, self._clock.now(), allowed_s)

    def status(self) -> StageStatus:
        with self._link.lock:
            if self._stop_wanted.is_set():  # another thread is stopping it: falling short is no fault
                return self.stop()
            asked_s = self._clock.now()
            report = self._ask_report()
            if self._surprise(report, asked_s):  # without checksums, one odd report may be noise on the line
                report = self._ask_report()
            fault = self._surprise(report, asked_s)
            if self._stop_wanted.is_set():
                return self.stop()
            if fault:
                if isinstance(fault, PositionUnknown):
                    self._rest_m = None
                self._stop_after_fault()
                raise fault
            return self._accept(report)

    def read_back(self) -> ReadBack:
        with self._link.lock:
            began_s = self._clock.now()
            status = self.status()
            fresh = self._reported_s[0] >= began_s
            return ReadBack(*status, *(self._reported_s if fresh else (began_s, self._clock.now())))

    def _surprise(self, report: Report, asked_s: float) -> StageFault | None:
        """The fault that this report shows, given what was commanded; None if it is as it should be."""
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
        wanted_s = self._clock.now()
        self._interrupt()
        with self._link.lock:
            self._stop_wanted.set()  # another thread's stop may have ended meanwhile
            try:
                report = self._halt()
            except LinkLost as error:
                sent = self._stop_sent_s >= wanted_s - self._between_stops_s
                raise LinkLost(
                    f"{error} {'A stop was sent, but not confirmed' if sent else 'No stop could be sent'}."
                ) from None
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
        previous, allowed_s = None, _STOP_S + self._between_stops_s + self.top_speed_m_s / self.acceleration_m_s2
        for _ in range(round(allowed_s / POLL_S)):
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
        for _ in range(_REPORTS_TO_SETTLE):
            report = self._link.attempt(self._report)
            if report == previous and not report.moving:
                return None if report.problem else report.position_m
            previous = report
        raise PositionUnknown(f"{self.name}: its position keeps changing although no move was commanded")

    def close(self) -> None:
        if self._motion:
            self._stop_after_fault()
        self._leave()
        self._link.close()

    def _leave(self) -> None:  # noqa: B027 - most controllers need nothing
        """Puts back, if it can, what the driver changed for a while. It never raises."""
