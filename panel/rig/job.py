"""One job on the rig, as its operator. It keeps what the page will show, and so never waits for a browser."""

import copy
import itertools
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from typing import Self

from ...acquisition import Console, LiveReading, Operator, Outcome, Plan
from ...physics.errors import InputError
from ...report.live_view import LiveView
from ...runfile.records import Event, Header, Point
from ...runfile.sweeps import POSITION_CHANNEL

CONFIRM_WITHIN_S = 120.0
"""A briefing grows old, and without a monitor nothing is watched while it waits to be confirmed."""
_ESTIMATE_EVERY_S = 0.5
_prompt_numbers = itertools.count(1)


@dataclass(frozen=True)
class OpenPrompt:
    """An answer must give the `number`, so that a late or doubled click cannot answer the next prompt."""

    text: str
    lines: tuple[str, ...] = ()
    confirmation: Future[bool] | None = None
    number: int = field(default_factory=lambda: next(_prompt_numbers))


class Job(Operator):
    """The library calls the Operator's methods in the job's thread. Any thread may call the others."""

    answers = True

    def __init__(self) -> None:
        super().__init__()
        self.plan: Plan | None = None
        self.view: LiveView | None = None
        self.console: Console | None = None
        self.prompt: OpenPrompt | None = None
        self.purpose = ""
        """"traverse" or "monitor" while that goes on, and otherwise empty."""
        self.run: Outcome | None = None
        self.alarm: Event | None = None
        """The latest trip or fault, or else the first alarm. It stays until the operator does something else."""
        self.probe = ""
        """Where the last stop left the probe, in a sentence. It is forgotten when the probe is moved."""
        self.problem = ""
        """Why the job could not start or go on."""
        self.read_at: dict[str, float] = {}
        """By channel, the computer's monotonic time at its last reading."""
        self.watch_ends = False
        """Set it, and the monitor ends as soon as the probe is at rest."""
        self._lock = threading.Lock()
        self._called_off = self._shutting_down = False
        self._agreed: set[str] = set()
        """The lines of a briefing that was confirmed before the job had the rig."""
        self._offset_s = self._latest_s = self._estimated_at = 0.0

    def copy(self) -> Self:
        """The job and its console as they stand now, to be read. Only the view goes on growing."""
        job = copy.copy(self)
        job.read_at = dict(job.read_at)
        if job.console:
            job.console = console = copy.copy(job.console)
            console.readings, console.interlocks = dict(console.readings), dict(console.interlocks)
            console.moves = console.moves.copy()
        return job

    def stop(self) -> None:
        """Stop the stage now. A run ends, and the interlocks go on being watched. It takes no lock."""
        self._called_off = True
        if console := self.console:
            console.halt()

    def shut_down(self, message: str) -> None:
        """Stop and end, because the panel is ending. A retraction goes on. It takes no lock either."""
        self._called_off = self._shutting_down = True
        if console := self.console:
            console.shut_down(message)

    def answer(self, number: int, yes: bool, text: str) -> None:
        with self._lock:
            prompt = self.prompt
            if prompt is None or prompt.number != number:
                raise InputError("that question is no longer open")
            self.prompt = None
            if prompt.confirmation:
                prompt.confirmation.set_result(yes)
            elif self.console:
                self.console.answer(text)

    def connected(self, console: Console) -> None:
        self.console = console
        if self._shutting_down:
            console.shut_down()

    def confirm(self, briefing: str) -> bool:
        """The operator is asked, unless they have agreed beforehand to every line of it. That holds only once."""
        lines, agreed, self._agreed = _lines_of(briefing), self._agreed, set()
        if agreed.issuperset(lines):
            return not self._called_off
        return self._ask(lines, lambda: True)

    def confirm_beforehand(self, briefing: str, still_open: Callable[[], bool]) -> bool:
        """Ask while a monitor still has the rig. The question is withdrawn once `still_open` fails."""
        lines = _lines_of(briefing)
        confirmed = self._ask(lines, still_open)
        if confirmed:
            self._agreed = set(lines)
        return confirmed

    def _ask(self, lines: Sequence[str], still_open: Callable[[], bool]) -> bool:
        confirmation: Future[bool] = Future()
        self.prompt = OpenPrompt("Is the probe's path clear, and its cooling on?", tuple(lines), confirmation)
        deadline = time.monotonic() + CONFIRM_WITHIN_S
        while not (confirmation.done() or self._called_off) and time.monotonic() < deadline and still_open():
            wait([confirmation], timeout=0.05)
        with self._lock:
            self.prompt = None
        return confirmation.done() and confirmation.result() and not self._called_off and still_open()

    def begin(self, plan: Plan, header: Header, earlier: list[Point]) -> None:
        """The monitor that follows a run carries on in the run's view, and on its time axis."""
        if self.view is None:
            view = LiveView(header)
            for point in earlier:
                view.add_point(point)
            self.view = view
        self._offset_s = self._latest_s
        self.plan, self.purpose = plan, header.extra["purpose"]

    def reading(self, live: LiveReading) -> None:
        if self.view is None:
            return
        self._latest_s = live.time_s + self._offset_s
        if live.s_m is not None:  # only a sweep's view has this channel
            self.view.add_reading(POSITION_CHANNEL.name, self._latest_s, live.s_m, "")
        for name, reading in live.readings.items():
            self.view.add_reading(name, self._latest_s, reading.value, reading.flag)
            self.read_at[name] = time.monotonic()

    def recorded(self, point: Point) -> None:
        if self.view and self.purpose == "traverse":
            self.view.add_point(point)

    def notice(self, event: Event) -> None:
        if event.kind in ("trip", "fault"):
            self.alarm, self.probe = event, ""
        if event.kind == "alarm":
            self.alarm = self.alarm or event
        if event.kind == "stage":
            self.probe = event.message
            if self.alarm is None and self._has_lost_the_stage():
                self.alarm, self.probe = event._replace(kind="alarm"), ""
        if self.view:
            self._latest_s = max(self._latest_s, event.time_s + self._offset_s)
            self.view.add_event(event._replace(time_s=event.time_s + self._offset_s))

    def _has_lost_the_stage(self) -> bool:
        """After a stop, a motor that gives no position may not have stopped at all."""
        has_motor = self.plan is not None and bool(self.plan.stage.address)
        return has_motor and self.console is not None and self.console.s_m is None and not self.watch_ends

    def attend(self, console: Console) -> None:
        with self._lock:
            question = console.question
            if question != (self.prompt and self.prompt.text):
                self.prompt = OpenPrompt(question) if question else None
        if self.watch_ends and console.phase == "watching" and not console.stopping:
            console.stop("the monitor was switched off")
        if self.view and time.monotonic() - self._estimated_at > _ESTIMATE_EVERY_S:
            self.view.estimate_k()
            self._estimated_at = time.monotonic()

    def ended(self, outcome: Outcome) -> None:
        if self.purpose == "traverse":
            self.run, self.probe = outcome, outcome.probe
        if self.view:
            self.view.estimate_k()
        self.purpose, self.prompt = "", None


def _lines_of(briefing: str) -> list[str]:
    return [line.strip() for line in briefing.splitlines()]
