"""Watching a rig outside a traverse: read every channel at a steady pace, and make the moves that are asked for."""

import math
import time
from collections.abc import Sequence

from ...instruments import InstrumentError
from ...instruments.roles import NO_DATA, POLL_S
from ...physics.errors import FlameprobeError, InputError
from ...physics.formatting import in_mm
from ...runfile.writer import StorageError
from ..rig.open_rig import WATCH_S, OpenRig
from ..run.console import Halted, MoveRequest, Paused
from .log import MonitorLog
from .moves import check_outward, target_of

ONLY_MOVES = -math.inf
"""The end of a watch that lasts no longer than its moves."""
_CALM_S = 10.0
"""After a trip, all must be well for this long before the next, or a reading at its limit would trip without end."""
_LOST_METER_S = 30.0
"""How often a lost meter is tried again. Each try holds up the other meters for its timeouts."""
_LOCATE_S = 1.0
"""How often a resting stage is asked where it is."""
_ONE_PLACE_M = 1e-5
"""A read-back this near the last target is that target, rounded to the stage's steps."""


class Watch:
    """A job for the Supervisor. It makes the `moves`, and then lasts until `end_s` on the clock, or until stopped.

    While `rig.interlocks.acting` is false, trouble raises an alarm and no trip, and the probe only moves outward.
    """

    finished = False

    def __init__(
        self, rig: OpenRig, log: MonitorLog, interval_s: float, end_s: float, moves: Sequence[MoveRequest] = ()
    ) -> None:
        assert rig.motion is not None
        assert rig.stage is not None
        self._rig, self._motion, self._stage, self._console = rig, rig.motion, rig.stage, rig.console
        self._log, self._interval_s, self._end_s, self._moves = log, interval_s, end_s, moves
        self._sample_s = self._locate_s = self._troubled_s = self._paced_s = rig.clock.now()
        self._moving = False
        self._retry_s: dict[str, float] = {}
        """By lost meter, when to try it again."""
        self._storage_problem = ""
        self._alarmed = {name for name, state in rig.console.interlocks.items() if state != "ok"}

    def keep_unfinished(self) -> None:
        self._log.write()

    def work(self) -> None:
        try:
            self._watch()
        except Halted as halted:
            if halted.args and not self._rig.retired:  # the reading that tripped belongs in the log above all
                self._log.add(self._rig.last_read, self._place_m())
            raise

    def _place_m(self) -> float:
        return math.nan if self._moving or self._console.s_m is None else self._console.s_m

    def _watch(self) -> None:
        rig, console = self._rig, self._console
        self._locate()
        self._sample()
        try:
            arrived = all(self._move(request) for request in self._moves)
        except InputError as error:
            raise FlameprobeError(f"the move was refused: {error}") from None
        if not arrived and self._end_s == ONLY_MOVES:
            console.stop("halted by the operator")
            raise Halted
        console.takes_moves = rig.clock.now() < self._end_s
        while rig.clock.now() < self._end_s:
            console.phase = "watching"
            if console.moves:
                self._move_as_asked()
            self._turn()
            self._wait()

    def _turn(self) -> None:
        self._read_if_due()
        if self._log.is_due:
            self._write()
            self._rig.recorder.publish(self._read_if_due, only_if_due=True)
        if self._rig.clock.now() >= self._locate_s:
            self._locate()

    def _turn_in_a_move(self) -> None:
        """A request to move the probe by hand may stay unanswered for hours, and past the watch's end."""
        self._read_if_due()
        if self._log.is_due:
            self._write()
        if self._console.question and ONLY_MOVES < self._end_s <= self._rig.clock.now():
            raise Paused

    def _wait(self) -> None:
        clock = self._rig.clock
        clock.sleep_until(min(self._sample_s, self._end_s, clock.now() + POLL_S))
        if self._rig.connections.speed is None and self._end_s == math.inf:  # or it would fill the disk in minutes
            time.sleep(min(clock.now() - self._paced_s, 1.0))
            self._paced_s = clock.now()

    def _read_if_due(self) -> None:
        rig = self._rig
        rig.checkpoint()
        if (left_s := self._sample_s - rig.clock.now()) <= 0:
            self._sample()
        elif left_s > WATCH_S and not self._retry_s:  # any later, and the read would delay the sample
            rig.watch()
            self._raise_alarms()

    def _sample(self) -> None:
        rig, now_s = self._rig, self._rig.clock.now()
        self._sample_s = max(self._sample_s + self._interval_s, now_s)
        for meter in rig.meters:
            if now_s < self._retry_s.get(meter, now_s):
                continue
            readings = rig.read(meter)
            self._log.add(readings, self._place_m())
            self._retry_s.pop(meter, None)
            if not rig.interlocks.acting and all(reading.flag == NO_DATA for reading in readings.values()):
                self._retry_s[meter] = rig.clock.now() + _LOST_METER_S
        rig.mark_watched()
        self._raise_alarms()

    def _write(self) -> None:
        try:
            self._log.write()
            self._storage_problem = ""
        except StorageError as error:
            if self._rig.interlocks.acting:
                raise
            self._log.discard()
            self._storage_problem = f"readings are NOT being logged: {error}"

    def _problems(self) -> dict[str, str]:
        """What is wrong now, by the channel or meter concerned."""
        states = self._console.interlocks
        problems = {name: f"{name} {state}" for name, state in states.items() if state != "ok"}
        problems |= {meter: f"{meter} cannot be read" for meter in self._retry_s}
        return problems | ({"": self._storage_problem} if self._storage_problem else {})

    def _raise_alarms(self) -> None:
        """Name each new problem once, and let the interlocks act again when all has been well for a while."""
        rig = self._rig
        if rig.interlocks.acting:
            return
        problems = self._problems()
        for name in problems.keys() - self._alarmed:
            rig.recorder.note("alarm", problems[name])
        self._alarmed |= problems.keys()
        if problems:
            self._troubled_s = rig.clock.now()
        elif rig.clock.now() - self._troubled_s >= _CALM_S:
            self._act_again()

    def _act_again(self) -> None:
        self._alarmed.clear()
        self._rig.interlocks.arm()
        self._rig.interlocks.acting = True
        self._rig.recorder.note("remark", "all is well again; the next trip will retract the probe")

    def _locate(self) -> None:
        """A stage that fails at rest does not end the watch. It is left alone until a move is asked for."""
        try:
            self._motion.locate()
            self._locate_s = self._rig.clock.now() + _LOCATE_S
        except InstrumentError as error:
            self._console.s_m, self._locate_s = None, math.inf
            self._rig.recorder.note("alarm", f"{error}. A trip may not be able to retract the probe")

    def _move_as_asked(self) -> None:
        try:
            self._move(self._console.moves[0])
        except InputError as error:
            self._tell("refused", str(error))

    def _tell(self, kind: str, message: str) -> None:
        """Whoever hears how a move has ended may ask for the next at once."""
        self._console.phase = "watching"
        self._console.moves.clear()
        self._rig.recorder.note(kind, message, s_m=self._console.s_m)

    def _move(self, request: MoveRequest) -> bool:
        """Returns False if the move was halted. An InputError is a refusal, and nothing has moved."""
        rig, motion, console = self._rig, self._motion, self._console
        self._locate()
        from_m = console.s_m
        if from_m is not None and motion.target_m is not None and abs(motion.target_m - from_m) < _ONE_PLACE_M:
            from_m = motion.target_m  # so that steps do not add up the stage's rounding
        problems = [] if rig.interlocks.acting else list(self._problems().values())
        check_outward(request, rig.plan, self._stage, from_m, problems)
        target_m = None if request.kind == "home" else target_of(request, rig.plan, from_m)
        if not (rig.interlocks.acting or problems):
            self._act_again()
        self._write()
        console.phase, motion.target_m = "homing" if target_m is None else "moving", None
        self._moving = rig.pausable = True
        try:
            if target_m is None:
                motion.home(self._turn_in_a_move)
            else:
                motion.go_to(target_m, self._turn_in_a_move)
            done = "homed" if target_m is None else "arrived"
        except Paused:
            motion.hold()
            done = "halted"
        self._moving = rig.pausable = console.pause_wanted = False
        place = "in an unknown position" if console.s_m is None else f"at S = {in_mm(console.s_m)}"
        self._tell("move", f"{done} {place}")
        self._write()
        return done != "halted"
