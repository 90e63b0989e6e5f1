"""Changing one value or one table in a plan's text, with its comments and its layout kept."""

import difflib
import math
import re
import tomllib
from collections.abc import Callable
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from ...physics.errors import InputError
from ...runfile.text import parse_toml
from .keys import FormKey, Place, dotted, value_at

_BETWEEN_ITEMS = re.compile(r"[;\n]|(?<!\d),|,(?!\d)")
"""A comma between digits is left for the plan's own check to refuse: "2,5 mm" is not two positions."""
_ITEMS_ON_ONE_LINE = 9
_ANY_KEY = FormKey("")


def as_typed(value: Any, key: FormKey = _ANY_KEY) -> str:
    """A plan's value as it stands in a field.

    >>> as_typed(["5 mm", "10 mm"], FormKey("", "list")), as_typed(True), as_typed({"first": "5 mm", "count": 3})
    ('5 mm, 10 mm', 'true', '{first = "5 mm", count = 3}')
    """
    if value is None or isinstance(value, str):
        return value or ""
    if key.kind == "list" and isinstance(value, list) and value and all(_is_plain(item) for item in value):
        return ", ".join(map(as_typed, value))
    return _inline(value).as_string()


def _is_plain(item: Any) -> bool:
    return not isinstance(item, list | dict) and not _BETWEEN_ITEMS.search(as_typed(item))


def from_typed(text: str, key: FormKey) -> Any:
    """The value that a field's text stands for. What is wrong with it is left to the plan's own checks.

    >>> from_typed("5 mm, 10mm; 2,5 mm", FormKey("positions", "list")), from_typed("30", FormKey("samples"))
    (['5 mm', '10mm', '2,5 mm'], 30)
    """
    text = text.strip()
    if key.kind == "text":
        return text
    if key.kind == "list" and text[0] not in "[{":
        return [from_typed(item, _ANY_KEY) for item in _BETWEEN_ITEMS.split(text) if item.strip()]
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if "#" not in text and (is_number or isinstance(value, list | dict)) else text


def with_value(text: str, place: Place, value: Any) -> str:
    """The plan's text with this value. Tables on the way to it are made where they are missing."""
    item = _inline(value)
    if isinstance(value, list) and len(value) > _ITEMS_ON_ONE_LINE:
        rows = [value[start : start + _ITEMS_ON_ONE_LINE] for start in range(0, len(value), _ITEMS_ON_ONE_LINE)]
        item = tomlkit.array("[\n" + "".join(f"    {_inline(row).as_string()[1:-1]},\n" for row in rows) + "]")
    return _changed(text, place, lambda parent, key: parent.__setitem__(key, item))


def with_table(text: str, place: Place, *, numbered: bool) -> str:
    """The plan's text with an empty table at this place or, if `numbered`, at the end of the array there."""

    def add(parent: Any, key: Any) -> None:
        if not numbered:
            parent[key] = _new_table(parent, holds_tables=False)
            return
        if not parent.get(key):
            parent.pop(key, None)
            parent[key] = tomlkit.aot()
        parent[key].append({})

    return _changed(text, place, add)


def without(text: str, place: Place) -> str:
    """The plan's text without this key or table. Its lines that have comments stay, commented out."""
    if value_at(parse_toml(text, "the plan"), place) is None:
        return text
    shorter = _changed(text, place, lambda parent, key: parent.__delitem__(key))
    old, new, lines = text.splitlines(True), shorter.splitlines(True), []
    for change, old_from, old_to, new_from, new_to in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
        gone = [line for line in old[old_from:old_to] if "#" in line] if change == "delete" else []
        lines += [line if line.lstrip().startswith("#") else f"# {line}" for line in gone] + new[new_from:new_to]
    return "".join(lines)


def _changed(text: str, place: Place, change: Callable[[Any, Any], None]) -> str:
    try:
        document = parent = tomlkit.parse(text)
        for depth, part in enumerate(place[:-1], start=2):
            if isinstance(part, str) and part not in parent:
                parent[part] = _new_table(parent, holds_tables=depth < len(place))
            parent: Any = parent[part]
        change(parent, place[-1])
        changed = tomlkit.dumps(document)
        tomllib.loads(changed)
    except (TOMLKitError, ValueError, TypeError, LookupError, AttributeError):
        raise InputError(f"{dotted(place)} cannot be changed in the form; change it on the Text page") from None
    return changed


def _new_table(parent: Any, *, holds_tables: bool) -> Any:
    return tomlkit.inline_table() if isinstance(parent, InlineTable) else tomlkit.table(holds_tables)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return tomlkit.item(value)
