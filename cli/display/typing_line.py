"""The operator's keys during a job: single keys that steer it, and a line for an answer, a note or a move."""

from collections.abc import Callable
from typing import NamedTuple

from ...acquisition.monitor.moves import parse_length, parse_move
from ...acquisition.run.console import Console
from ...physics.errors import InputError

_CTRL_C = "\x03"
_KEYS = {
    "monitor": "Keys: n note, m move, space halts a move, q or Ctrl-C ends",
    "move": "Space halts a move; q or Ctrl-C ends",
}
_RUN_KEYS = "Keys: p pause, c continue, n note, q or Ctrl-C stop"
_NOTE = "Type a note for the run file, and press Enter."
_MOVE = "Type home, park, an S such as 250mm, or a step such as +5mm (away from the target) or -5mm."
_MEASURED = " Once you have measured the distance to the target, type it like this: measured 251.5mm"


class _Line(NamedTuple):
    prompt: str
    enter: Callable[[str, Console], None]


class TypingLine:
    """`purpose` is the present job's, as in its header. `echo` shows a key, and `tell` a whole line.

    A line that the operator has opened stays open until Enter, whatever happens meanwhile: the rest of a note must
    neither answer a question nor cancel a retraction. `measured_m` is the distance to the target that was typed in a
    move, which ends it.
    """

    def __init__(self, echo: Callable[[str], None], tell: Callable[[str], None]) -> None:
        self._echo, self._tell = echo, tell
        self.purpose = self.typed = ""
        self.measured_m: float | None = None
        self._line: _Line | None = None
        self._opened: _Line | None = None

    @property
    def keys(self) -> str:
        """The reminder of what the keys do."""
        return _KEYS.get(self.purpose, _RUN_KEYS)

    @property
    def prompt(self) -> str | None:
        return self._line.prompt if self._line else None

    def take(self, keys: str, console: Console) -> None:
        """Act on the keys pressed since the last call. What was typed before a question came does not answer it."""
        if self._follow(console) and console.question:
            keys = _CTRL_C * (_CTRL_C in keys)
        for key in keys:
            self._press(key, console)
            if self._opened or not console.question:
                self._follow(console)

    def _follow(self, console: Console) -> bool:
        """Show the line that is due now, and say whether that is another one."""
        line = self._opened
        if line is None and (question := console.question):
            line = _Line(question, _answer)
        elif self.purpose == "move" and console.takes_moves and not console.stopping:
            line = _Line(_MOVE + _MEASURED, self._command)
        if line == self._line:
            return False
        self._line, self.typed = line, ""
        if line:
            self._echo(f"{line.prompt}\n")
        return True

    def _press(self, key: str, console: Console) -> None:
        line = self._line
        in_note = line is not None and line.prompt == _NOTE
        if key == _CTRL_C:
            console.stop("stopped by Ctrl-C")
        elif key in "qQ" and not self.typed and not in_note:
            console.stop()
        elif key == " " and not self.typed and self.purpose in _KEYS:
            console.pause()
        elif line is None:
            self._steer(key.lower(), console)
        elif key in "\r\n":
            typed, self.typed = self.typed, ""
            self._echo("\n")
            if line == self._opened:
                self._opened = None
            if line.enter != self._command:
                self._line = None
            line.enter(typed, console)
        elif key in "\b\x7f":
            self._echo("\b \b" if self.typed else "")
            self.typed = self.typed[:-1]
        elif key.isprintable():
            self.typed += key
            self._echo(key)

    def _steer(self, key: str, console: Console) -> None:
        if key == "n" and self.purpose != "move":
            self._opened = _Line(_NOTE, _note)
        elif key == "m" and console.takes_moves:
            self._opened = _Line(_MOVE, self._move)
        elif key in "pc " and self.purpose not in _KEYS:
            console.pause(not console.pause_wanted if key == " " else key == "p")

    def _move(self, typed: str, console: Console) -> None:
        try:
            if typed.strip():
                console.move(parse_move(typed))
        except InputError as error:
            self._tell(f"refused: {error}")

    def _command(self, typed: str, console: Console) -> None:
        word, _, length = typed.strip().partition(" ")
        if word.lower() != "measured":
            self._move(typed, console)
        elif console.moves or console.s_m is None:
            self._tell("refused: the stage must be homed, and at rest, where you measured")
        else:
            try:
                self.measured_m = parse_length(length, "measured")
                console.stop()
            except InputError as error:
                self._tell(f"refused: {error}")


def _answer(typed: str, console: Console) -> None:
    console.answer(typed)


def _note(typed: str, console: Console) -> None:
    console.note(typed)
