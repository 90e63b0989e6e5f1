"""What the Runs page can ask for."""

from typing import Any

from ...reduction.readers.tables.traverse_table import TABLE_SUFFIXES
from ..folder import Folder
from ..side_process import SideProcess
from . import listing, reducing
from .columns import ChosenColumn, preview_file, reduce_log, reduce_table


class FileActions:
    """Files are read only in side processes: one for quick looks, and one for calculations."""

    def __init__(self, folder: Folder, reader: SideProcess, calculator: SideProcess) -> None:
        self._folder, self._reader, self._calculator = folder, reader, calculator

    def files(self) -> list[dict[str, Any]]:
        return self._reader.call(listing.list_files, self._folder)

    def preview(self, name: str, **reading: str) -> dict[str, Any]:
        path = self._folder.path(name)
        tables = [other for other in self._folder.files() if other.suffix.lower() in TABLE_SUFFIXES]
        schedules = [self._folder.name_of(other) for other in tables if other != path and other.parent == path.parent]
        return self._reader.call(preview_file, path, reading, schedules)

    def reduce(self, name: str, settings: dict[str, str]) -> dict[str, Any]:
        return self._report(reducing.reduce_file, self._folder.path(name), settings)

    def compare(self, names: list[str], settings: dict[str, str]) -> dict[str, Any]:
        return self._report(reducing.compare_files, list(map(self._folder.path, names)), settings, self._folder.root)

    def reduce_columns(
        self, name: str, is_log: bool, columns: list[ChosenColumn], fields: dict[str, str], settings: dict[str, str]
    ) -> dict[str, Any]:
        if "schedule" in fields:
            fields = fields | {"schedule": str(self._folder.path(fields["schedule"]))}
        work = reduce_log if is_log else reduce_table
        return self._report(work, self._folder.path(name), columns, fields, settings)

    def _report(self, work: Any, *arguments: Any) -> dict[str, Any]:
        return {"report": self._folder.name_of(self._calculator.call(work, *arguments))}
