"""The operator's terminal during a job: confirmation, progress, readings, questions and keys."""

import math
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from rich.console import Console as Screen
from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from ...acquisition.plan.whole_plan import Plan
from ...acquisition.run.console import Console, Operator
from ...acquisition.safety.interlocks import in_words
from ...acquisition.safety.preflight import in_minutes
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile.records import Event, Header, Point
from .keyboard import agrees, has_keyboard, keys
from .live_readings import progress_line, readings_table, state_line
from .terminal import print_json, printable, say
from .typing_line import TypingLine

_REDRAW_S = 0.2
"""Often enough to look live, and seldom enough for a slow console."""
_ESTIMATE_S = 1.0
"""The running k is a fit, so it is not made anew for each point of a fast run."""
_REPEAT_S = 30.0
"""The same notice is not shown again sooner than this. The run file has each one."""
_ALWAYS_SHOWN = ("pause", "note", "move", "refused", "hand-over")
_ALARMING = ("trip", "fault", "alarm")
_LOG_LINE_S = 60.0
"""Into a pipe, a monitor prints its readings this often."""


class Terminal(Operator):
    """On a terminal, a panel that is redrawn; into a pipe or with `as_json`, a line for each point.

    With `yes` nothing is confirmed, and a simulated run's questions are left to the simulator.
    """

    def __init__(self, *, yes: bool, simulate: bool, as_json: bool = False) -> None:
        super().__init__(confirmed=yes)
        self._as_json, self._interactive = as_json, has_keyboard()
        self.answers = self._interactive and not (yes and simulate)
        self.points = 0
        """Measured points on disk."""
        self._stack = ExitStack()
        self._live: Live | None = None
        self._read_keys: Callable[[], str] = lambda: ""
        self._running_k: Any = None
        self._k, self._k_points, self._k_at = "", 0, 0.0
        self._typing = TypingLine(self._echo, self._say)
        self._drawn_at, self._drawn_prompt, self._remaining_s = 0.0, None, None
        self._logged_s, self._next_log_line_s = 0.0, 0.0
        self._noticed: dict[str, float] = {}

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # the terminal may be gone
            self._stack.close()

    @property
    def can_confirm(self) -> bool:
        return self.confirmed or self._interactive

    @property
    def measured_m(self) -> float | None:
        """The distance to the target that was typed during a move, if any."""
        return self._typing.measured_m

    def require_confirmation(self) -> None:
        """Refuse before any instrument is opened, if nobody could be asked."""
        if not self.can_confirm:
            raise InputError("nothing moves unconfirmed, and there is no terminal to ask on; add --yes to confirm")

    def confirm(self, briefing: str) -> bool:
        say(briefing)
        self.require_confirmation()
        return self.confirmed or agrees("Is the probe's path clear, and its cooling on? Start")

    def begin(self, plan: Plan, header: Header, earlier: list[Point]) -> None:
        if not self._typing.purpose:  # a monitor that follows a run takes over its screen
            self._open_screen()
        self._plan, self._header, self.points = plan, header, len(earlier)
        self._typing.purpose = header.extra.get("purpose", "traverse")
        self._running_k, self._k = None, ""
        if not self._as_json and header.calibration and header.planned_points:
            from ...reduction.campaign.live_estimate import RunningK

            self._running_k = RunningK(header)
            for point in earlier:
                self._running_k.add(point)
        if self._interactive and self._live is None:
            say(self._typing.keys)

    def _open_screen(self) -> None:
        if self._interactive:
            self._read_keys = self._stack.enter_context(keys())
        screen = Screen(stderr=True, highlight=False)
        if sys.stderr.isatty() and screen.is_terminal and not screen.is_dumb_terminal and not self._as_json:
            live = Live(
                console=screen, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._live = self._stack.enter_context(live)

    def recorded(self, point: Point) -> None:
        if point.kind == "calibration":
            self._say(f"set point {point.step + 1}: {in_words(point.detail['black_body_K'], 'K')} recorded")
        elif point.kind == "measure":
            self._show_measured(point)
        elif point.kind == "monitor":
            self._show_logged(point)

    def _show_measured(self, point: Point) -> None:
        index, self.points = self.points, self.points + 1
        if self._as_json:
            print_json({"event": "point", "index": index, "s_m": round(point.s_m, 6), "view": point.view})
            return
        self._running_k.add(point)
        if self._live is None:
            view = "" if point.view == "cold" else f" ({point.view})"
            left = f", {in_minutes(self._remaining_s)} left" if self._remaining_s else ""
            say(f"point {self.points} of {self._header.planned_points}: S = {in_mm(point.s_m)}{view}{left}{self._k}")

    def _show_logged(self, block: Point) -> None:
        """Each channel's mean over the block, without its flagged readings."""
        self._logged_s = max(samples.time_s[-1] for samples in block.samples.values())
        good = {name: [value for value in samples.value if value == value] for name, samples in block.samples.items()}
        means = {name: statistics.fmean(good[name]) if good.get(name) else math.nan for name in self._plan.channels}
        if self._as_json:
            print_json({"event": "readings", "time_s": block.time_s, "s_m": round(block.s_m, 6), "readings": means})
        elif self._live is None and block.time_s >= self._next_log_line_s:
            self._next_log_line_s = (block.time_s // _LOG_LINE_S + 1) * _LOG_LINE_S
            words = [
                f"{name} {in_words(mean, self._plan.channels[name].unit) if mean == mean else 'no reading'}"
                for name, mean in means.items()
            ]
            say(f"at {in_minutes(block.time_s)}: {', '.join(words)}")

    def notice(self, event: Event) -> None:
        alarming = event.kind in _ALARMING
        if event.kind == "stage" or (event.kind == "stop" and self.measured_m is not None):  # the command says it last
            return
        now = time.monotonic()
        self._noticed = {message: at for message, at in self._noticed.items() if now - at < _REPEAT_S}
        if event.kind in _ALWAYS_SHOWN or event.message not in self._noticed:
            self._noticed[event.message] = now
            self._say(f"{event.kind.upper() if alarming else event.kind}: {event.message}", alarming)
        if self._as_json and alarming and self._header.extra.get("purpose") == "monitor":
            print_json({"event": event.kind, "time_s": event.time_s, "message": event.message})

    def attend(self, console: Console) -> None:
        typed, now = self._read_keys(), time.monotonic()
        self._typing.take(typed, console)
        self._remaining_s = console.remaining_s
        if self._running_k and self.points != self._k_points and now - self._k_at > _ESTIMATE_S:
            k, self._k_points, self._k_at = self._running_k.estimate(), self.points, now
            self._k = f", k so far {k} 1/m" if k else ""
        if self._live and (typed or self._typing.prompt != self._drawn_prompt or now - self._drawn_at >= _REDRAW_S):
            self._drawn_at, self._drawn_prompt = now, self._typing.prompt
            self._live.update(self._panel(console), refresh=True)

    def _echo(self, text: str) -> None:
        if self._live is None:
            print("\b".join(map(printable, text.split("\b"))), end="", file=sys.stderr, flush=True)

    def _say(self, message: str, alarming: bool = False) -> None:
        if self._live is None:
            say(message)
            return
        self._live.console.print(Text(printable(message), style="bold red" if alarming else ""))
        if alarming:
            self._live.console.bell()

    def _panel(self, console: Console) -> RenderableType:
        typing = self._typing
        logged = f", {in_minutes(self._logged_s)} logged" if self._logged_s else ""
        parts: list[RenderableType] = [Text(), state_line(self._header, console, self._k + logged)]
        if console.steps:
            parts.append(progress_line(self._header, console, self.points))
        parts.append(readings_table(self._plan, console))
        if typing.prompt:
            parts.append(Text(printable(f"{typing.prompt}\n> {typing.typed}"), style="bold cyan"))
        if self._interactive and (not typing.prompt or console.takes_moves):
            parts.append(Text(typing.keys, style="dim"))
        return Group(*parts)
