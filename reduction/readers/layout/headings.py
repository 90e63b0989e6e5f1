"""A column's heading: its name and its unit."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ....physics.errors import InputError
from ....physics.units import conversion, is_unit

_LOOK_ALIKES = str.maketrans("тсонх", "tcohx")
_LONGEST = 200
_NO_UNIT = ("", "-", "--", "–", "—")


@dataclass(frozen=True)
class Heading:
    """`text` is the cell as written; `unit_below` comes from a row of units."""

    index: int
    text: str
    unit_below: str = ""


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
            yield text[: match.start()], unit
    yield from [(text, "")] if text[-1:] in (")", "]", "}") else []


def name_and_unit(heading: Heading) -> tuple[str, str]:
    """For a column whose name is free, such as a logger's channel."""
    (name, unit), *others = splits(heading.text)
    if unit.isdigit():  # an element of an array
        name, unit = heading.text, ""
    if is_unit(unit) or heading.unit_below:
        return (name, unit) if is_unit(unit) else (heading.text, heading.unit_below)
    for other, its_unit in others:
        sensor_type = len(its_unit) == 1 and re.search(r"(?i)(\b|_)(t/?c?\d*|type|thermocouple)$", other)
        lone_letter = len(its_unit) == 1 and heading.text.endswith(f"{other[-1:]} {its_unit}")
        if other and is_unit(its_unit) and not (lone_letter or (sensor_type and its_unit in "KS")):
            return other, its_unit
    return name, unit


def converts(unit: str, target: str) -> bool:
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
