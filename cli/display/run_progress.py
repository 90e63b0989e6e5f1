"""The operator's terminal during a run: confirmation, progress, readings, questions and keys."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rich.console import Console as Screen
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ...acquisition.plan.whole_plan import Plan
from ...acquisition.rig.check import flux_of
from ...acquisition.run.console import Console, Operator
from ...acquisition.safety.interlocks import in_words, limits_in_words
from ...acquisition.safety.preflight import in_minutes
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile.records import Event, Header, Point
from .keyboard import has_keyboard, keys
from .terminal import print_json, printable, say

_REDRAW_S = 0.2
_ESTIMATE_S = 1.0
_REPEAT_S = 30.0
"""The same notice is not shown again sooner than this. The run file has each one."""
_KEYS = "Keys: p pause, c continue, q or Ctrl-C stop"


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
        self._typed, self._question = "", None
        self._drawn_at, self._remaining_s = 0.0, None
        self._noticed: dict[str, float] = {}

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def require_confirmation(self) -> None:
        """Refuse before any instrument is opened, if nobody could be asked."""
        if not (self.confirmed or self._interactive):
            raise InputError("nothing moves unconfirmed, and there is no terminal to ask on; add --yes to confirm")

    def confirm(self, briefing: str) -> bool:
        say(briefing)
        self.require_confirmation()
        if self.confirmed:
            return True
        print("Is the probe's path clear, and its cooling on? Start [y/N] ", end="", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    def begin(self, plan: Plan, header: Header, earlier: list[Point]) -> None:
        self._plan, self._header, self.points = plan, header, len(earlier)
        if not self._as_json and header.calibration:
            from ...reduction.campaign.live_estimate import RunningK

            self._running_k = RunningK(header)
            for point in earlier:
                self._running_k.add(point)
        if self._interactive:
            self._read_keys = self._stack.enter_context(keys())
        screen = Screen(stderr=True, highlight=False)
        if sys.stderr.isatty() and screen.is_terminal and not screen.is_dumb_terminal and not self._as_json:
            live = Live(
                console=screen, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._live = self._stack.enter_context(live)
        elif self._interactive:
            say(_KEYS)

    def recorded(self, point: Point) -> None:
        if point.kind == "calibration":
            self._say(f"set point {point.step + 1}: {in_words(point.detail['black_body_K'], 'K')} recorded")
        if point.kind != "measure":
            return
        index, self.points = self.points, self.points + 1
        if self._as_json:
            print_json({"event": "point", "index": index, "s_m": round(point.s_m, 6), "view": point.view})
            return
        self._running_k.add(point)
        if self._live is None:
            view = "" if point.view == "cold" else f" ({point.view})"
            left = f", {in_minutes(self._remaining_s)} left" if self._remaining_s else ""
            say(f"point {self.points} of {self._header.planned_points}: S = {in_mm(point.s_m)}{view}{left}{self._k}")

    def notice(self, event: Event) -> None:
        if event.kind == "stage":  # the command says it last
            return
        now = time.monotonic()
        self._noticed = {message: at for message, at in self._noticed.items() if now - at < _REPEAT_S}
        if event.kind == "pause" or event.message not in self._noticed:
            self._noticed[event.message] = now
            alarming = event.kind in ("trip", "fault")
            self._say(f"{event.kind.upper() if alarming else event.kind}: {event.message}", alarming)

    def attend(self, console: Console) -> None:
        question, now = console.question, time.monotonic()
        typed = self._read_keys()
        if question != self._question:  # what was typed before a question was shown does not answer it
            self._question, self._typed, self._drawn_at = question, "", 0.0
            typed = "" if question else typed
            if question and self._live is None:
                say(question)
        for key in typed:
            self._press(key, console)
        self._remaining_s = console.remaining_s
        if self._running_k and self.points != self._k_points and now - self._k_at > _ESTIMATE_S:
            k, self._k_points, self._k_at = self._running_k.estimate(), self.points, now
            self._k = f", k so far {k} 1/m" if k else ""
        if self._live and (typed or now - self._drawn_at >= _REDRAW_S):
            self._drawn_at = now
            self._live.update(self._panel(console), refresh=True)

    def _press(self, key: str, console: Console) -> None:
        if key == "\x03":
            console.stop("stopped by Ctrl-C")
        elif key in "qQ" and not self._typed:
            console.stop()
        elif self._question is None:
            if key in "pPcC ":
                console.pause(not console.pause_wanted if key == " " else key in "pP")
        elif key in "\r\n":
            console.answer(self._typed)
            self._question, self._typed = None, ""
            self._echo("\n")
        elif key in "\b\x7f":
            self._echo("\b \b" if self._typed else "")
            self._typed = self._typed[:-1]
        elif key.isprintable():
            self._typed += key
            self._echo(key)

    def _echo(self, text: str) -> None:
        if self._live is None:
            print(text, end="", file=sys.stderr, flush=True)

    def _say(self, message: str, alarming: bool = False) -> None:
        if self._live is None:
            say(message)
            return
        self._live.console.print(Text(printable(message), style="bold red" if alarming else ""))
        if alarming:
            self._live.console.bell()

    def _panel(self, console: Console) -> RenderableType:
        header, phase = self._header, console.phase
        if console.pause_wanted and phase != "paused" and not console.stopping:
            phase += ", about to pause"
        done = f"{self.points} of {header.planned_points} points" if header.planned_points else ""
        left = f"{in_minutes(console.remaining_s)} left" if console.remaining_s else ""
        progress = Table.grid(padding=(0, 2))
        progress.add_row(ProgressBar(console.steps or 1, console.step, width=30), done, left)
        place = "" if console.s_m is None else f"S = {in_mm(console.s_m)}, "
        state = Text.assemble(("SIMULATED  " if header.simulated else "", "yellow"), (place + phase, "bold"), self._k)
        parts: list[RenderableType] = [Text(), state, progress, self._readings(console)]
        if self._question:
            parts.append(Text(printable(f"{self._question}\n> {self._typed}"), style="bold cyan"))
        elif self._interactive:
            parts.append(Text(_KEYS, style="dim"))
        return Group(*parts)

    def _readings(self, console: Console) -> Table:
        table, readings = Table.grid(padding=(0, 3)), dict(console.readings)
        for channel in self._header.channels:
            if (reading := readings.get(channel.name)) is None:
                continue
            value = Text(reading.flag, "bold red") if reading.flag else Text(in_words(reading.value, channel.unit))
            table.add_row(Text(printable(channel.name)), value, self._remark(channel.name, console))
        return table

    def _remark(self, name: str, console: Console) -> Text:
        plan, state = self._plan, console.interlocks.get(name)
        if state == "ok":
            limits = limits_in_words(plan.interlocks[name], plan.channels[name].unit)
            return Text.assemble(("ok", "green"), (f"  trips {limits}", "dim"))
        if state:
            return Text(f"TRIPPED: {state}", "bold red")
        q = flux_of(plan, dict(console.readings)) if plan.channels[name].role == "radiometer" else math.nan
        return Text(f"q = {q / 1e3:.3f} kW/m2" if math.isfinite(q) else "")
