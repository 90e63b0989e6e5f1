"""What passes between a run and its operator. The run's threads never wait for a terminal."""

import queue
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

from ...instruments import Reading
from ...runfile.records import Event, Header, Point
from ..plan.whole_plan import Plan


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


@dataclass
class Console:
    """The run as it stands, and its controls. Any thread may read it and call `pause`, `stop` and `answer`."""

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
    endings: queue.SimpleQueue[Ending | None] = field(default_factory=queue.SimpleQueue)
    news: queue.SimpleQueue[Point | Event] = field(default_factory=queue.SimpleQueue)
    _question: Question | None = None

    def pause(self, wanted: bool = True) -> None:
        self.pause_wanted = wanted

    def stop(self, message: str = "stopped by the operator") -> None:
        """Safe in a signal handler, for it takes no lock."""
        self.stop_presses += 1
        self.end(Ending("interrupted", message))

    def end(self, ending: Ending) -> None:
        self.endings.put(ending)
        self.stopping = True

    @property
    def question(self) -> str | None:
        """What the operator is being asked to do, if anything."""
        question = self._question
        return question.text if question and not question.answer.done() else None

    def answer(self, text: str = "") -> None:
        question = self._question
        if question and not question.answer.done() and question.answer.set_running_or_notify_cancel():
            question.answer.set_result(text)

    def ask(self, text: str) -> Future[str]:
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

    def confirm(self, briefing: str) -> bool:
        """May the probe move as described?"""
        return self.confirmed

    def begin(self, plan: Plan, header: Header, earlier: list[Point]) -> None:
        """The run starts. After an interruption, `earlier` has the points measured before it."""

    def recorded(self, point: Point) -> None:
        """The point is on disk."""

    def notice(self, event: Event) -> None:
        """Something happened."""

    def attend(self, console: Console) -> None:
        """Called many times a second while the run lasts."""
