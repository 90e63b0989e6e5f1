"""What passes between a job and its operator. The job's threads never wait for a terminal or a page."""

import math
import queue
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from ...instruments import Reading
from ...runfile.records import Event, Header, Point
from ..plan.whole_plan import Plan

if TYPE_CHECKING:
    from ..safety.supervisor import Outcome

_MOST_LIVE_READINGS = 10_000
"""Kept for a display that has fallen behind. It loses the older ones; the run file does not."""


class Ending(NamedTuple):
    """Why a run stops early. `status` goes into the run file. With `retract`, the probe goes to park."""

    status: str
    message: str
    retract: bool = False


class Halted(Exception):
    """Unwinds the sequence. It carries an Ending, unless one has been asked for already."""


class Paused(Exception):
    """Unwinds the present step, which starts again after the pause."""


class Question(NamedTuple):
    text: str
    answer: Future[str]


class LiveReading(NamedTuple):
    """One read of one meter, by channel. `time_s` counts from the run's start; `s_m` is None while unknown."""

    time_s: float
    s_m: float | None
    readings: Mapping[str, Reading]


class MoveRequest(NamedTuple):
    """A move asked for by hand: "home", "park", "to" the S `length_m`, or "by" it, plus being away from the target."""

    kind: Literal["home", "park", "to", "by"]
    length_m: float = math.nan


@dataclass
class Console:
    """The job as it stands, and its controls, which any thread may read and call."""

    phase: str = "starting"
    s_m: float | None = None
    step: int = 0
    """How many steps are done."""
    steps: int = 0
    remaining_s: float | None = None
    """In furnace time, without the operator's."""
    readings: dict[str, Reading] = field(default_factory=dict)
    interlocks: dict[str, str] = field(default_factory=dict)
    """By channel: "ok", or what is wrong."""
    pause_wanted: bool = False
    stopping: bool = False
    stop_presses: int = 0
    leaving: bool = False
    """The operator has asked for a `stop`, not a mere `halt`, so a monitor is to end."""
    unattended: bool = False
    """The program is ending or its display has failed, so nobody will see or answer anything more."""
    takes_moves: bool = False
    homing: list[str] = field(default_factory=list)
    """In a monitor, where homing would take the probe, as a briefing puts it."""
    endings: queue.SimpleQueue[Ending | None] = field(default_factory=queue.SimpleQueue)
    news: queue.SimpleQueue[Point | Event] = field(default_factory=queue.SimpleQueue)
    live: deque[LiveReading] = field(default_factory=lambda: deque(maxlen=_MOST_LIVE_READINGS))
    moves: deque[MoveRequest] = field(default_factory=deque)
    """The move under way, until it has ended."""
    on_event: Callable[[str, str], None] = lambda kind, message: None
    """Set by the recorder, which times and stores the event."""
    _question: Question | None = None

    def pause(self, wanted: bool = True) -> None:
        """Pause or continue a run. Outside a run, halt the move under way."""
        self.pause_wanted = wanted

    def stop(self, message: str = "stopped by the operator") -> None:
        """The operator's own stop, which ends the job. It takes no lock, so a signal may call it."""
        self.leaving = True
        self.halt(message)

    def halt(self, message: str = "stopped by the operator") -> None:
        """As `stop`, but a monitor goes on watching and taking moves. Only these two cancel a retraction."""
        self.stop_presses += 1
        self.end(Ending("interrupted", message))

    def shut_down(self, message: str = "stopped by the system") -> None:
        """Stop because the program is ending. A retraction goes on. It takes no lock either."""
        self.unattended = True
        self.end(Ending("interrupted", message))

    def end(self, ending: Ending) -> None:
        self.endings.put(ending)
        self.stopping = True

    def renew(self) -> None:
        """Forget how the last job ended, so that another can follow on the same rig. A stop or a shutdown holds."""
        self.stopping = self.pause_wanted = self.takes_moves = False
        while not self.endings.empty():
            self.endings.get()
        self.moves.clear()
        self.phase, self.step, self.steps, self.remaining_s = "starting", 0, 0, None
        if self.unattended:
            self.shut_down()
        elif self.leaving:
            self.stop()

    def note(self, text: str) -> None:
        """Store the operator's remark with the present time, as an event of the kind "note"."""
        if text.strip():
            self.on_event("note", text.strip())

    def move(self, request: MoveRequest) -> None:
        """Ask a monitor to move the probe. An event of the kind "move" or "refused" tells what came of it."""
        if not self.takes_moves or self.stopping:
            self.on_event("refused", "the probe cannot be moved by hand now")
        elif self.moves:
            self.on_event("refused", "the probe is still moving")
        else:
            self.pause_wanted = False
            self.moves.append(request)

    @property
    def question(self) -> str | None:
        """What the operator is being asked to do, if anything."""
        question = self._question
        return question.text if question and not question.answer.done() else None

    def answer(self, text: str = "") -> None:
        """Answer the open question. An empty answer means "done as asked"."""
        question = self._question
        if question and not question.answer.done() and question.answer.set_running_or_notify_cancel():
            question.answer.set_result(text)

    def ask(self, text: str) -> Future[str]:
        """Put a question to the operator, and return its future answer."""
        self._question = question = Question(text, Future())
        return question.answer

    def withdraw_question(self) -> None:
        if self._question:
            self._question.answer.cancel()


class Operator:
    """Nobody: sees nothing and answers nothing. A display overrides these, which all run in the caller's thread."""

    answers = False
    """Whether questions get an answer. Without that, only a simulated run may need an operator."""

    def __init__(self, *, confirmed: bool = False) -> None:
        self.confirmed = confirmed

    def connected(self, console: Console) -> None:
        """The instruments are open and nothing has moved. This console serves until the call returns."""

    def confirm(self, briefing: str) -> bool:
        """May the probe move as described?"""
        return self.confirmed

    def begin(self, plan: Plan, header: Header, earlier: list[Point]) -> None:
        """The run starts, or the monitor that follows it. After an interruption, `earlier` has the points before it."""

    def recorded(self, point: Point) -> None:
        """The point is on disk."""

    def reading(self, live: LiveReading) -> None:
        """A meter was read. The reading reaches the disk with its point."""

    def notice(self, event: Event) -> None:
        """Something happened."""

    def ended(self, outcome: "Outcome") -> None:
        """The run's file is closed, or the monitor's. After a run, a monitor may follow."""

    def attend(self, console: Console) -> None:
        """Called many times a second while the run lasts."""
