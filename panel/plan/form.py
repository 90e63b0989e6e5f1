"""A draft as the page shows it: each table's fields with their values, their help and their errors."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...acquisition.safety.preflight import summary
from ...instruments.tables import parse_table
from ...physics.errors import InputError
from ...runfile.text import parse_toml
from .draft import Draft
from .editing import as_typed
from .keys import FormKey, FormTable, dotted, form_tables, value_at

_HEADING = re.compile(r"(?:# )?\[+([^\]]+)\]+\s*(?:#\s*(.*))?")
_COMMENTED_KEY = re.compile(r"""(?:# )?(\w+)\s*=(?:"[^"]*"|'[^']*'|[^#"'])*#\s*(.*)""")


def form_of(draft: Draft) -> dict[str, Any]:
    """The form as JSON. An error that belongs to no table or field is in its own `errors`."""
    where, plan = str(draft.path), draft.plan
    about = {"text": draft.text, "summary": summary(plan) if plan else [], "remarks": plan.remarks if plan else []}
    try:
        top = parse_toml(draft.text, where)
    except InputError as error:
        return about | {"tables": [], "errors": [str(error).removeprefix(f"{where}: ")]}
    tables = list(form_tables(top))
    places = [dotted((*table.place, key.name)) for table in tables for key in _keys(table, top)]
    places += [dotted(table.place) for table in tables]
    messages = [*draft.problem.splitlines(), *(() if plan else _each_on_its_own(tables, top, where))]
    errors: dict[str, list[str]] = defaultdict(list)
    for message in dict.fromkeys(messages):
        place, text = locate(message.removeprefix(f"{where}: "), places)
        errors[place].append(text)
    comments = _comments(draft.text)
    return about | {"tables": [_table(table, top, errors, comments) for table in tables], "errors": errors[""]}


def _keys(table: FormTable, top: Mapping[str, Any]) -> list[FormKey]:
    """The table's keys, and then any unknown ones that the plan has, so that these can be cleared."""
    given = value_at(top, table.place)
    if table.adds or not isinstance(given, Mapping):
        return list(table.keys)
    known = {key.name for key in table.keys} | set(table.model.model_fields if table.model else ())
    return [*table.keys, *(FormKey(name) for name in given if name not in known)]


def _each_on_its_own(tables: Sequence[FormTable], top: Mapping[str, Any], where: str) -> Iterator[str]:
    """A plan's check stops at the first bad table. Its parts, asked one by one, show the other errors at once."""
    for table in tables:
        given, place = value_at(top, table.place), f"{where}: {dotted(table.place)}"
        if not isinstance(given, Mapping):
            continue
        if table.model:
            yield from _refusals(parse_table, table.model, given, place)
        for key in table.keys:
            if key.stated_as and key.name in given:
                yield from _refusals(key.stated_as.parse, given[key.name], f"{place}.{key.name}")


def _refusals(check: Any, *arguments: Any) -> list[str]:
    try:
        check(*arguments)
    except InputError as error:
        return str(error).splitlines()
    return []


def locate(message: str, places: Sequence[str]) -> tuple[str, str]:
    """The field or table that a message is about ("" for none), and the message without that place.

    >>> places = ["sequence", "sequence.positions", "traverse", "traverse.park", "probe.temperature"]
    >>> locate("sequence.positions[3]: too near", places), locate("traverse: park: too far", places)
    (('sequence.positions', 'number 3: too near'), ('traverse.park', 'too far'))
    >>> locate("log the body, or state probe.temperature", places)
    ('probe.temperature', 'log the body, or state probe.temperature')
    """
    unbracketed = re.sub(r"^\[(\w+)\]:? ", r"\1: ", message)
    leading = [place for place in places if re.match(rf"{re.escape(place)}[:\[ .]", unbracketed)]
    if not leading:
        named = [place for place in places if "." in place and re.search(rf"\b{re.escape(place)}\b", message)]
        return min(named, key=message.index, default=""), message
    place = max(leading, key=len)
    if unbracketed[len(place)] in " .":  # the place is a part of the sentence
        return place, message
    rest = unbracketed.removeprefix(place).removeprefix(":").strip()
    if unknown := re.match(r"unknown key '([^']*)'", rest):
        word = unknown[1]
    else:
        word = rest.partition(" ")[0].removesuffix(":")
    if f"{place}.{word}" in places:
        return f"{place}.{word}", rest.removeprefix(f"{word}: ")
    return place, re.sub(r"^\[(\d+)\]", r"number \1", rest)


def _comments(text: str) -> dict[str, str]:
    """What the plan itself says after each heading and key, also where the line is commented out."""
    found, table = {}, ""
    for line in text.splitlines():
        if heading := _HEADING.fullmatch(line.strip()):
            table = heading[1]
            found[table] = heading[2] or ""
        elif key := _COMMENTED_KEY.fullmatch(line.strip()):
            found[f"{table}.{key[1]}"] = key[2]
    return found


def _table(
    table: FormTable, top: Mapping[str, Any], errors: Mapping[str, list[str]], comments: Mapping[str, str]
) -> dict[str, Any]:
    title, present = dotted(table.place), value_at(top, table.place) is not None
    fields = [
        {"name": key.name, "kind": key.kind, "choices": key.choices, "required": key.required, "default": key.default}
        | {"value": as_typed(value_at(top, place), key), "errors": errors.get(dotted(place), [])}
        | {"id": dotted(place), "about": key.about or comments.get(dotted(place), "")}
        for key in (_keys(table, top) if present or not table.optional else ())
        for place in [(*table.place, key.name)]
    ]
    about = {"place": table.place, "title": title, "page": table.page, "about": comments.get(title) or table.about}
    kind = {"optional": table.optional, "present": present, "adds": table.adds}
    return about | kind | {"fields": fields, "errors": errors.get(title, [])}
