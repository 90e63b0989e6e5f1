"""What the Plan page can ask for. Each action answers with the page's whole content."""

import threading
from pathlib import Path
from typing import Any

from ...acquisition import Plan, example_text
from ...physics.errors import InputError
from ..files import listing
from ..folder import Folder
from .draft import Draft
from .form import form_of
from .keys import Place


class PlanActions:
    """The open plan. All windows share it, with its unsaved edits, so a reload loses nothing."""

    def __init__(self, folder: Folder, path: Path | None) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self.draft = Draft(folder, path) if path else None

    @property
    def plan(self) -> Plan | None:
        """The open plan as its file has it, if that is valid."""
        return self.draft.saved if self.draft else None

    def for_a_job(self) -> Plan:
        with self._lock:
            return self._open().saved_plan()

    def show(self) -> dict[str, Any]:
        with self._lock:
            if self.draft:
                self.draft.follow_file()
            return self._page()

    def open(self, name: str) -> dict[str, Any]:
        with self._lock:
            self._refuse_to_lose_edits()
            self.draft = Draft(self._folder, self._plan_path(name))
            return self._page()

    def new(self, name: str, example: str) -> dict[str, Any]:
        """Write an example under a new name or, without one, the open plan as the form has it."""
        with self._lock:
            if example:
                self._refuse_to_lose_edits()
            text = example_text(example) if example else self._open().text
            path = self._plan_path(name if Path(name).suffix else f"{name}.toml")
            if path.exists():
                raise InputError(f"{path} exists already; choose another name")
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
            self.draft = Draft(self._folder, path)
            return self._page()

    def set(self, place: Place, typed: str) -> dict[str, Any]:
        return self._edit(Draft.set, place, typed)

    def add(self, place: Place, name: str) -> dict[str, Any]:
        return self._edit(Draft.add_table, place, name)

    def remove(self, place: Place) -> dict[str, Any]:
        return self._edit(Draft.remove_table, place)

    def retype(self, text: str) -> dict[str, Any]:
        return self._edit(Draft.retype, text)

    def save(self) -> dict[str, Any]:
        return self._edit(Draft.save)

    def revert(self) -> dict[str, Any]:
        return self._edit(Draft.revert)

    def _edit(self, change: Any, *arguments: Any) -> dict[str, Any]:
        with self._lock:
            change(self._open(), *arguments)
            return self._page()

    def _open(self) -> Draft:
        if self.draft is None:
            raise InputError("no plan is open")
        return self.draft

    def _plan_path(self, name: str) -> Path:
        path = self._folder.path(name)
        if path.suffix.lower() != ".toml":
            raise InputError(f"{name}: a plan's name ends in .toml")
        return path

    def _refuse_to_lose_edits(self) -> None:
        if self.draft and self.draft.unsaved:
            raise InputError("the open plan has changes that are not saved. Save or revert them first")

    def _page(self) -> dict[str, Any]:
        draft = self.draft
        return self.heading() | {"plans": listing.list_plans(self._folder), "form": draft and form_of(draft)}

    def heading(self) -> dict[str, Any]:
        """`version` changes with the text, so that a window that only looks on knows when to fetch the form."""
        draft, plan = self.draft, self.plan
        return {
            "name": self._folder.name_of(draft.path) if draft else "",
            "title": plan.tables.run.title if plan else "",
            "unsaved": bool(draft and draft.unsaved),
            "version": str(hash(draft.text)) if draft else "",
        }
