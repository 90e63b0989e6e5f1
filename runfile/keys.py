"""How users write one value in a plan, a settings file or a flag."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..physics.units import parse_quantity
from ..physics.window import material_named, window_from
from .window_table import read_window_table

_TABLE_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")


@dataclass(frozen=True)
class Key:
    """How users write one value: a quantity in `unit` within a range, or else one of `words`, or free text."""

    name: str
    unit: str = ""
    low: float = 0.0
    high: float = math.inf
    words: tuple[str, ...] = ()
    difference: bool = False
    many: bool = False

    def parse(self, given: Any, where: str) -> Any:
        if self.many:
            items = given if isinstance(given, list | tuple) else str(given).split(",")
            return self.checked([self._one(item, where) for item in items], where)
        return self.checked(self._one(given, where), where)

    def checked(self, value: Any, where: str) -> Any:
        """`value`, already in SI, if it is allowed."""
        if self.many and isinstance(value, list | tuple) and value:
            return tuple(self._allowed(item, where) for item in value)
        if self.many:
            raise InputError(f"{where}: give one value or more")
        return self._allowed(value, where)

    def _one(self, given: Any, where: str) -> Any:
        if not self.unit or given in self.words:
            return given
        try:
            return parse_quantity(given, self.unit, where=where, difference=self.difference)
        except InputError as error:
            if not self.words:
                raise
            raise InputError(f"{error}, or as {' or '.join(self.words)}") from None

    def _allowed(self, value: Any, where: str) -> Any:
        if value in self.words or (isinstance(value, str) and not self.unit and not self.words):
            return value
        if not self.unit:
            raise InputError(f"{where}: {value!r} must be {' or '.join(map(repr, self.words)) or 'text in quotes'}")
        if not isinstance(value, int | float) or not self.low <= value <= self.high:
            unit = "" if self.unit == "1" else f" {self.unit}"
            raise InputError(f"{where}: {value!r}{unit} is outside {self.low:g} to {self.high:g}{unit}")
        return value


class WindowKey(Key):
    """A window is a material's name, a cut-off in metres, or a table as text.

    A table's file is read into that text, so that a run or a result needs no other file.
    """

    def parse(self, given: Any, where: str) -> Any:
        if isinstance(given, list):  # TOML's [["1 um", 0.9], ["6 um", 0]]
            given = ", ".join(": ".join(map(str, row)) if isinstance(row, list) else str(row) for row in given)
        return self.checked(str(given).strip(), where)

    def checked(self, value: Any, where: str) -> Any:
        if not isinstance(value, str | float | Path):
            raise InputError(f"{where}: {value!r} must be a material, a cut-off or a table")
        try:
            window = value if isinstance(value, float) else _window_of_text(str(value))
            if not names_a_table(window):
                window_from(window)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        return window


def _window_of_text(text: str) -> str | float:
    """The window in its stored form. A file that is not here keeps its name, so that a stored plan can be resumed."""
    if names_a_table(text):
        return read_window_table(Path(text)) if Path(text).is_file() else text
    if text[:1] in "+-.0123456789" and ":" not in text:
        return parse_quantity(text, "m")
    return "none" if text.lower() == "none" else material_named(text) or text


def names_a_table(value: object) -> bool:
    """Whether a window is stated by the name of a file."""
    return isinstance(value, str) and value.lower().endswith(_TABLE_SUFFIXES)
