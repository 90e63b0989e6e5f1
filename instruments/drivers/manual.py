"""A probe moved by hand along a scale. The operator is the motor, and the prompts are the commands."""

import re
import threading
from concurrent.futures import Future

from pydantic import field_validator

from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.units import conversion, parse_quantity
from ..registry import Driver
from ..roles import (
    Context,
    Identity,
    InstrumentError,
    InstrumentEvent,
    PositionUnknown,
    Prompt,
    StageFault,
    StageStatus,
)
from ..settings import StageSettings
from ..tables import Duration, Length, Position

_MOST_PROMPTS = 5
_BARE_NUMBER = re.compile(r"[-+−]?[\d.]+")


class ManualSettings(StageSettings):
    address: str = ""
    scale_min: Position = 0.0
    scale_max: Position = 2.0
    tolerance: Length = 0.005
    """A reading further than this from the position asked for is taken for a typing slip."""
    move_time: Duration = 15.0
    unit: str = "mm"
    """Of the prompts, and of a number that is typed without one."""

    @field_validator("unit")
    @classmethod
    def _is_a_length(cls, unit: str) -> str:
        conversion(unit, "m")
        return unit

    def in_words(self, length_m: float) -> str:
        """In the scale's unit.

        >>> ManualSettings(driver="manual", unit="cm").in_words(0.2505)
        '25.05 cm'
        """
        return f"{round(length_m, 6) / conversion(self.unit, 'm')[0] + 0.0:.6g} {self.unit}"

    def reading_m(self, typed: str) -> float:
        """What the operator typed, in metres: a number in `unit` or with its own, with a decimal point or comma.

        Raises InputError.

        >>> [ManualSettings(driver="manual").reading_m(typed) for typed in ("250", "250,5", "25 cm")]
        [0.25, 0.2505, 0.25]
        """
        text = typed.strip()
        if not text:
            raise InputError("nothing was typed")
        if text.count(",") == 1 and "." not in text:
            text = text.replace(",", ".")
        return parse_quantity(f"{text} {self.unit}" if _BARE_NUMBER.fullmatch(text) else text, "m")

    def move_time_s(self, distance_m: float) -> float:
        return self.move_time if distance_m else 0.0


class HandMovedProbe:
    """Homing only asks what the scale reads. A stop withdraws the prompt, and then nobody knows where the probe is."""

    home_m: float | None = None

    def __init__(self, name: str, settings: ManualSettings, context: Context) -> None:
        self.name, self._settings, self._context = name, settings, context
        self.identity = Identity(settings.driver, "", "hand-moved probe", settings=settings.model_dump())
        self.travel_m = (settings.scale_min, settings.scale_max)
        self._lock = threading.Lock()
        self._position_m: float | None = None
        self._pending: tuple[Prompt, Future[str], int] | None = None

    def start_home(self) -> None:
        self._ask(Prompt(f"Type what the probe's scale reads now, in {self._settings.unit}.", None), 1)

    def start_move(self, position_m: float) -> None:
        if not self.travel_m[0] <= position_m <= self.travel_m[1]:
            raise StageFault(f"{self.name}: {in_mm(position_m)} is beyond its scale")
        if self._position_m is None and not self._pending:
            raise PositionUnknown(f"{self.name}: its position is unknown; read its scale before moving")
        wanted = self._settings.in_words(position_m)
        text = f"Move the probe until its scale reads {wanted}. Press Enter, or type the exact reading."
        self._ask(Prompt(text, position_m), 1)

    def _ask(self, prompt: Prompt, count: int) -> None:
        if self._context.ask is None:
            raise InstrumentError(f"{self.name}: a hand-moved probe needs an operator at the keyboard")
        if self._pending:
            raise StageFault(f"{self.name}: it is still moving; wait for it or stop it first")
        self._position_m = None
        answer = self._context.ask(prompt)
        if isinstance(answer, str):
            text, answer = answer, Future()
            answer.set_result(text)
        self._pending = (prompt, answer, count)

    def status(self) -> StageStatus:
        with self._lock:
            if not self._pending or not self._pending[1].done():
                return StageStatus(bool(self._pending), self._position_m)
            (prompt, answer, count), self._pending = self._pending, None
            if answer.cancelled():
                raise PositionUnknown(f"{self.name}: the operator did not answer")
            try:
                self._position_m = self._reading_m(prompt, answer.result().strip())
                return StageStatus(False, self._position_m)
            except InputError as error:
                problem = str(error)
        if count == _MOST_PROMPTS:
            raise PositionUnknown(f"{self.name}: no usable scale reading in {count} tries: {problem}")
        self._context.on_event(InstrumentEvent(self._context.clock.now(), self.name, "retry", problem))
        self._ask(prompt._replace(text=f"{problem}.\n{prompt.text.splitlines()[-1]}"), count + 1)
        return StageStatus(True, None)

    def _reading_m(self, prompt: Prompt, answer: str) -> float:
        if not answer and prompt.position_m is not None:
            return prompt.position_m
        reading_m, in_words = self._settings.reading_m(answer), self._settings.in_words
        if not self.travel_m[0] <= reading_m <= self.travel_m[1]:
            raise InputError(f"{in_words(reading_m)} is beyond the scale")
        if prompt.position_m is not None and abs(reading_m - prompt.position_m) > self._settings.tolerance:
            raise InputError(f"{in_words(reading_m)} is more than {in_words(self._settings.tolerance)} off")
        return reading_m

    def stop(self) -> StageStatus:
        with self._lock:
            if self._pending:
                self._pending[1].cancel()
                self._pending = None
            return StageStatus(False, self._position_m)

    def close(self) -> None:
        self.stop()


DRIVER = Driver(ManualSettings, HandMovedProbe)
