"""Where the probe really is, whatever its controller believes."""

import math
from collections.abc import Callable

from ..roles import StageMap
from .timeline import Timeline
from .truth import Move, Truth


def _nothing() -> None:
    """For a carriage that nobody listens to."""


class Carriage:
    """Moves at a steady speed, in the stage's true coordinates. `before_change` is called before its course changes."""

    def __init__(self, timeline: Timeline, stage_map: StageMap, position_m: float, truth: Truth) -> None:
        self._timeline, self._map, self._truth = timeline, stage_map, truth
        self._from_m = self._to_m = position_m
        self._began_s = self.arrives_s = timeline.now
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
        time_s = self._timeline.now if time_s is None else time_s
        if time_s >= self.arrives_s:
            return self._to_m
        share = max(time_s - self._began_s, 0.0) / (self.arrives_s - self._began_s)
        return self._from_m + share * (self._to_m - self._from_m)

    def s_m(self, time_s: float | None = None) -> float:
        return self._map.to_s((self._from_m if self.slipping else self.count_m(time_s)) - self.lost_m)

    def move(
        self, to_m: float, speed_m_s: float, arrived: Callable[[], None] | None = None, homing: bool = False
    ) -> None:
        self._set_course(to_m, speed_m_s)
        if homing:  # it runs to the switch, wherever the count is
            self._from_m, self.lost_m = self._from_m - self.lost_m, 0.0
        course, timeline = self._course, self._timeline
        if self._truth.logging:
            self._truth.moves.append(Move(timeline.now, self.s_m(), self._map.to_s(to_m - self.lost_m), homing))
        if self._jam:
            timeline.at((timeline.now + self.arrives_s) / 2, lambda: course == self._course and self._seize())
        if arrived:
            timeline.at(self.arrives_s, lambda: course == self._course and arrived())

    def halt(self, within_s: float = 0.0, arrived: Callable[[], None] | None = None) -> None:
        """Brakes evenly, and so runs on for half the way that it would at full speed."""
        now_s = self._timeline.now
        rest_m = self.count_m(now_s + within_s / 2)
        self._set_course(rest_m, abs(rest_m - self.count_m()) / within_s if within_s else math.inf)
        course = self._course
        if arrived:
            self._timeline.at(self.arrives_s, lambda: course == self._course and arrived())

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
                self._from_m, self._began_s, self.slipping = self.count_m(), self._timeline.now, True
            else:
                self.halt()
                noticed()

    def _set_course(self, to_m: float, speed_m_s: float) -> None:
        self.before_change()
        self.note()
        here_m, now_s = self.count_m(), self._timeline.now
        if self.slipping:
            self.lost_m, self.slipping = self.lost_m + here_m - self._from_m, False
        self._from_m, self._to_m, self._began_s, self._course = here_m, to_m, now_s, self._course + 1
        self.arrives_s = now_s + (abs(to_m - here_m) / speed_m_s if speed_m_s else 0.0)

    def note(self) -> None:
        truth = self._truth
        truth.s_m, truth.moving = self.s_m(), self.moving
        truth.least_s_m, truth.greatest_s_m = min(truth.least_s_m, truth.s_m), max(truth.greatest_s_m, truth.s_m)
