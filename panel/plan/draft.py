"""The plan that is open in the panel: its file, and its text with the edits that are not saved yet."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...acquisition import Plan, load_plan
from ...physics.errors import InputError
from ...runfile.conditions import SECTIONS
from ...runfile.text import parse_toml, read_text, replace_text
from ..folder import Folder
from . import editing
from .keys import FormTable, Place, dotted, form_tables, value_at

_MAY_NAME_FILES = ("calibration", "simulation", *(name for name in SECTIONS if name not in ("gas", "port")))
"""A fuel or a port's name may look like a path, and is never opened."""


class Draft:
    """`plan` is the text's checked plan. Where that is None, `problem` says why, one line for each cause.

    `saved` is the plan of the text that was last read or saved, or None if that is not valid.
    """

    def __init__(self, folder: Folder, path: Path) -> None:
        self._folder, self.path = folder, path
        self.plan: Plan | None = None
        self.saved: Plan | None = None
        self.problem = ""
        self.text = self._saved_text = ""
        self.revert()

    @property
    def unsaved(self) -> bool:
        return self.text != self._saved_text

    def revert(self) -> None:
        """Take the file as it is now."""
        self._saved_text = read_text(self.path)
        self.retype(self._saved_text)
        self.saved = self.plan

    def follow_file(self) -> None:
        """Take up what another editor has written, unless there are edits here that would be lost."""
        if not self.unsaved and self.path.is_file():
            self.revert()

    def retype(self, text: str) -> None:
        text = text.replace("\r\n", "\n")
        try:
            self._refuse_outside_files(parse_toml(text, self.path))
            plan, problem = load_plan(self.path, text=text), ""
        except InputError as error:
            plan, problem = None, str(error)
        self.text, self.plan, self.problem = text, plan, problem

    def save(self) -> None:
        """Refused if another program has changed the file meanwhile."""
        replace_text(self.path, self._saved_text, self.text)
        self._saved_text, self.saved = self.text, self.plan

    def saved_plan(self) -> Plan:
        """The plan for a job: what the file holds, which must also be what the form shows."""
        if self.unsaved:
            raise InputError("the plan has changes that are not saved. Save or revert them first")
        self.revert()
        if self.plan is None:
            raise InputError(self.problem)
        return self.plan

    def set(self, place: Place, typed: str) -> None:
        """Give a key the value that was typed in its field. An empty field removes the key."""
        key = next((key for key in self._table(place[:-1]).keys if key.name == place[-1]), None)
        if not typed.strip():
            self.retype(editing.without(self.text, place))
        elif key is None:
            raise InputError(f"a plan has no key {dotted(place)}")
        else:
            self.retype(editing.with_value(self.text, place, editing.from_typed(typed, key)))

    def add_table(self, place: Place, name: str) -> None:
        """Add an optional table, a table called `name` within one such as [channels], or a numbered one."""
        adds = self._table(place).adds
        if adds == "named":
            if not name.strip():
                raise InputError(f"give the new one of the {dotted(place)} a name")
            place = (*place, name.strip())
        if adds != "numbered" and value_at(parse_toml(self.text, self.path), place) is not None:
            raise InputError(f"the plan has [{dotted(place)}] already")
        self.retype(editing.with_table(self.text, place, numbered=adds == "numbered"))

    def remove_table(self, place: Place) -> None:
        if not self._table(place).optional:
            raise InputError(f"a plan needs [{dotted(place)}]")
        self.retype(editing.without(self.text, place))

    def _table(self, place: Place) -> FormTable:
        for table in form_tables(parse_toml(self.text, self.path)):
            if table.place == place:
                return table
        raise InputError(f"the plan has no table [{dotted(place)}]")

    def _refuse_outside_files(self, top: dict[str, Any]) -> None:
        """Any text that would lead out of the folder if it were a file's name is refused before it is opened."""
        for section in _MAY_NAME_FILES:
            for place, text in _texts((section,), top.get(section)):
                is_remark = place == ("calibration", "source")
                if not is_remark and not self._folder.holds(text, self.path.parent):
                    raise InputError(
                        f"{self.path}: {dotted(place)}: {text!r} is outside the panel's folder; "
                        "copy the file in, or start the panel with a --folder that holds both"
                    )


def _texts(place: Place, value: Any) -> Iterator[tuple[Place, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _texts((*place, key), inner)
    elif isinstance(value, str):
        yield place, value
