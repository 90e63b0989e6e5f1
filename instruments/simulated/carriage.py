"""Where the probe really is, whatever its controller believes."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..roles import StageMap
from .timeline import Timeline
from .truth import Move, Truth


class _Phase(NamedTuple):
    """A part of a move with one acceleration. Speed and acceleration are signed."""

    duration_s: float
    speed_m_s: float
    acceleration_m_s2: float

    def covered_m(self, elapsed_s: float) -> float:
        return elapsed_s * (self.speed_m_s + self.acceleration_m_s2 * elapsed_s / 2)


def _trapezoid(distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> list[_Phase]:
    """From rest to rest: speed up, cruise, slow down. A short move never reaches the speed."""
    if not (distance_m and 0 < speed_m_s < math.inf):
        return []
    if math.isinf(acceleration_m_s2):
        return [_Phase(abs(distance_m) / speed_m_s, math.copysign(speed_m_s, distance_m), 0.0)]
    peak_m_s = min(speed_m_s, math.sqrt(abs(distance_m) * acceleration_m_s2))
    ramp_s = peak_m_s / acceleration_m_s2
    cruise_s = max(abs(distance_m) / peak_m_s - ramp_s, 0.0)
    peak, push = math.copysign(peak_m_s, distance_m), math.copysign(acceleration_m_s2, distance_m)
    return [_Phase(ramp_s, 0.0, push), _Phase(cruise_s, peak, 0.0), _Phase(ramp_s, peak, -push)]


def _nothing() -> None:
    """For a carriage that nobody listens to."""


class Carriage:
    """Moves in the stage's true coordinates. `before_change` is called before its course changes."""

    def __init__(self, timeline: Timeline, stage_map: StageMap, position_m: float, truth: Truth) -> None:
        self._timeline, self._map, self._truth = timeline, stage_map, truth
        self._from_m = self._to_m = self._stuck_at_m = position_m
        self._began_s = self.arrives_s = timeline.now
        self._phases: list[_Phase] = []
        self._course = 0
        self._jam: tuple[Callable[[], None], bool] | None = None
        self.slipping = False
        """The controller's count goes on while the carriage stands."""
        self.lost_m = 0.0
        """How far the count is ahead of the carriage."""
        self.before_change: Callable[[], None] = _nothing
        self.note()

    @property
    def moving(self) -> bool:
        return self._timeline.now < self.arrives_s

    def count_m(self, time_s: float | None = None) -> float:
        """What a controller that has been homed counts."""
        return self._count_and_speed(self._timeline.now if time_s is None else time_s)[0]

    def s_m(self, time_s: float | None = None) -> float:
        return self._map.to_s((self._stuck_at_m if self.slipping else self.count_m(time_s)) - self.lost_m)

    def _count_and_speed(self, time_s: float) -> tuple[float, float]:
        if time_s < self.arrives_s:
            count_m, elapsed_s = self._from_m, max(time_s - self._began_s, 0.0)
            for phase in self._phases:
                if elapsed_s < phase.duration_s:
                    return count_m + phase.covered_m(elapsed_s), phase.speed_m_s + phase.acceleration_m_s2 * elapsed_s
                count_m, elapsed_s = count_m + phase.covered_m(phase.duration_s), elapsed_s - phase.duration_s
        return self._to_m, 0.0

    def move(
        self,
        to_m: float,
        speed_m_s: float,
        arrived: Callable[[], None] | None = None,
        homing: bool = False,
        acceleration_m_s2: float = math.inf,
    ) -> None:
        """Starts from rest, wherever it is. When `homing` it runs to the switch, whatever the count has lost."""
        here_m, timeline = self._leave_course(), self._timeline
        if homing:
            here_m, self.lost_m = here_m - self.lost_m, 0.0
        self._set_course(here_m, to_m, _trapezoid(to_m - here_m, speed_m_s, acceleration_m_s2), arrived)
        if self._truth.logging:
            self._truth.moves.append(Move(timeline.now, self.s_m(), self._map.to_s(to_m - self.lost_m), homing))
        if self._jam:
            self._on_this_course((timeline.now + self.arrives_s) / 2, self._seize)

    def halt(self, within_s: float = 0.0, arrived: Callable[[], None] | None = None) -> None:
        """Stops dead, or slows down evenly over `within_s`."""
        speed_m_s = abs(self._count_and_speed(self._timeline.now)[1])
        self.brake(speed_m_s / within_s if within_s else math.inf, arrived)

    def brake(self, acceleration_m_s2: float, arrived: Callable[[], None] | None = None) -> None:
        """Slows down from its present speed, and never runs past the end of its move."""
        speed_m_s = self._count_and_speed(self._timeline.now)[1]
        here_m = self._leave_course()
        way_m = min(speed_m_s**2 / (2 * acceleration_m_s2), abs(self._to_m - here_m)) if speed_m_s else 0.0
        duration_s = 2 * way_m / abs(speed_m_s) if way_m else 0.0
        phases = [_Phase(duration_s, speed_m_s, -speed_m_s / duration_s)] if duration_s else []
        self._set_course(here_m, here_m + math.copysign(way_m, speed_m_s), phases, arrived)

    def jam(self, noticed: Callable[[], None], *, slip: bool = False) -> None:
        """Now, or halfway through the next move. With `slip` the controller counts on."""
        self._jam = (noticed, slip)
        if self.moving:
            self._seize()

    def _seize(self) -> None:
        if self._jam:
            (noticed, slip), self._jam = self._jam, None
            if slip:
                self.before_change()
                self._stuck_at_m, self.slipping = self.count_m(), True
            else:
                self.halt()
                noticed()

    def _leave_course(self) -> float:
        """Settle what the present course has done. Returns the count."""
        self.before_change()
        self.note()
        here_m = self.count_m()
        if self.slipping:
            self.lost_m, self.slipping = self.lost_m + here_m - self._stuck_at_m, False
        return here_m

    def _set_course(self, from_m: float, to_m: float, phases: list[_Phase], arrived: Callable[[], None] | None) -> None:
        self._from_m, self._to_m, self._phases, self._course = from_m, to_m, phases, self._course + 1
        self._began_s = self._timeline.now
        self.arrives_s = self._began_s + sum(phase.duration_s for phase in phases)
        if arrived:
            self._on_this_course(self.arrives_s, arrived)

    def _on_this_course(self, time_s: float, action: Callable[[], None]) -> None:
        course = self._course
        self._timeline.at(time_s, lambda: course == self._course and action())

    def note(self) -> None:
        truth = self._truth
        truth.s_m, truth.moving = self.s_m(), self.moving
        truth.least_s_m, truth.greatest_s_m = min(truth.least_s_m, truth.s_m), max(truth.greatest_s_m, truth.s_m)
