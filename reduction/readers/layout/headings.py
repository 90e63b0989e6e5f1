"""A column's heading: its name and its unit."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ....physics.errors import InputError
from ....physics.units import conversion, is_unit
from ..cells.values import shown

_LOOK_ALIKES = str.maketrans("тсонх", "tcohx")
_LONGEST = 200
_NO_UNIT = ("", "-", "--", "–", "—")
TIME_WORDS = re.compile(
    r"(?i)(?<![a-z])(date|time(stamp)?|datetime|elapsed|seconds|secs|millis|micros|epoch|unix|zeit|uhrzeit|datum|temps"
    r"|heure|tiempo|fecha|hora|tid|tijd|czas|время|дата)(?![a-z])|[時时][間间刻]|日[付期]"
)
_RATES = ("W/m2", "W/m2/sr", "W/m3", "m/s", "m/s2", "m3/s", "kg/s", "kg/m3")
_OF_TIME = re.compile(r"(?i)^t$|time|duration|dwell|start|end|stop|from|^to$|zeit|dauer|temps")
_OF_LENGTH = re.compile(r"(?i)^[sxyz]$|pos|dist|length|depth|height|path")
_OF_SENSOR = re.compile(r"(?i)(\b|_)(t/?c\d*|t\d+|type|thermocouple)$")


@dataclass(frozen=True)
class Heading:
    """`text` is the cell as written; `unit_below` comes from a row of units, and need not be one."""

    index: int
    text: str
    unit_below: str = ""

    @property
    def label(self) -> str:
        """For a message: its text, or else its number."""
        return shown(self.text) if self.text else str(self.index + 1)


def key(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation.

    >>> key("u(q)"), key("X CO₂")
    ('uq', 'xco2')
    """
    plain = unicodedata.normalize("NFKC", name[:_LONGEST]).casefold().replace("±", "u")
    return "".join(c for c in plain if c.isalnum()).translate(_LOOK_ALIKES)


def bare_unit(text: str) -> str:
    """Without the brackets around it; a dash is no unit."""
    text = _narrow(text).strip()
    if text[-1:] in (")", "]", "}") and _opening(text) == 0:
        text = text[1:-1].strip()
    return "" if text in _NO_UNIT else text


def splits(text: str) -> Iterator[tuple[str, str]]:
    """The ways to read a heading as (name, unit), the most explicit first.

    >>> list(splits("q, kcal/(m2 h)"))[1], list(splits("S_mm"))
    (('q', 'kcal/(m2 h)'), [('S_mm', ''), ('S', 'mm')])
    """
    text = " ".join(_narrow(text[:_LONGEST]).split())
    if text[-1:] in (")", "]", "}") and (start := _opening(text)):
        yield text[:start].rstrip(" ,/"), bare_unit(text[start:])
    else:
        yield text, ""
    for match in re.finditer(r" ?[,/] ?| in ", text):
        yield text[: match.start()], bare_unit(text[match.end() :])
    for match in re.finditer(r"[ _]|(?<! )(?=[°%℃])", text):
        unit = re.sub("_(per_)?", "/", text[match.end() :])
        if is_unit(unit) and not re.search(r" [(\[]", unit):
            yield text[: match.start()], bare_unit(unit)
    yield from [(text, "")] if text[-1:] in (")", "]", "}") else []


@lru_cache(maxsize=4096)
def name_and_unit(heading: Heading) -> tuple[str, str]:
    """For a column whose name is free, such as a logger's channel. Only what parses as a unit is taken for one.

    >>> [name_and_unit(Heading(0, text)) for text in ("Temp, °C (S/N: 111)", "201 (Vdc)- Rad", "Gas_min", "T(1)")]
    [('Temp', '°C'), ('201 Rad', 'Vdc'), ('Gas_min', ''), ('T(1)', '')]
    """
    text = " ".join(_narrow(heading.text[:_LONGEST]).split())
    (before_brackets, in_brackets), *_ = splits(text)
    below = heading.unit_below if is_unit(heading.unit_below) else ""
    if is_unit(in_brackets) and _may_be_unit(before_brackets, in_brackets):
        if below in ("", in_brackets):
            return before_brackets, in_brackets
        if converts(in_brackets, below):  # of one kind: either the same, or the user must say which holds
            return before_brackets, in_brackets if conversion(in_brackets, below) == (1, 0) else ""
    if below:
        return heading.text, below
    for whole in dict.fromkeys((text, before_brackets)):
        for name, unit in splits(whole):
            if name and is_unit(unit) and _may_be_unit(name, unit, whole[len(name) :]):
                return name, unit
    for match in re.finditer(r" ?[(\[]([^()\[\]]+)[)\]][-: ]*", text):
        if is_unit(match[1]) and _may_be_unit(text, match[1]):
            return f"{text[: match.start()]} {text[match.end() :]}".strip(), match[1]
    return heading.text, ""


def _may_be_unit(name: str, unit: str, written: str = "") -> bool:
    """Whether a word that is spelt like a unit is one here. `written` is the unit with what sets it off."""
    if "/" in unit and "/" not in written and written.startswith("_"):  # q_kW_m2, but not T_in_C
        return any(converts(unit, rate) for rate in _RATES)
    if unit.lower() == "min":
        return bool(_OF_TIME.search(name) or TIME_WORDS.search(name))
    if unit.lower() == "in":
        return bool(_OF_LENGTH.search(name)) or written[1:].lower() != "in"
    if len(unit) == 1 and unit.isalpha() and written == f" {unit}":  # Port A
        return False
    if len(unit) == 1 and written == f"_{unit}":  # T_S is a type or a side, and TC_K a type
        return unit in "CVsm%" or (unit in "KF" and not _OF_SENSOR.search(name) and (unit == "K" or len(name) > 1))
    is_a_word = unit.lower() in ("at", "fraction") or (len(unit) == 2 and unit.istitle() and unit not in ("Pa", "Hz"))
    return written != "/C" and not (is_a_word and written[:1] in ("_", " "))  # T/C is a thermocouple


def converts(unit: str, target: str) -> bool:
    """Whether `unit` is a known unit of the same kind as `target`."""
    try:
        return is_unit(unit) and bool(conversion(unit, target))
    except InputError:
        return False


def _narrow(text: str) -> str:
    return text.translate(str.maketrans("（）［］【】，／", "()[][],/"))


def _opening(text: str) -> int | None:
    """Where the bracket that ends `text` opens."""
    depth = 0
    for index in reversed(range(len(text))):
        depth += (text[index] in ")]}") - (text[index] in "([{")
        if depth == 0:
            return index
    return None
