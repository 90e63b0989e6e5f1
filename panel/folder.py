"""The one folder that a panel may read and write. Every name from a browser becomes a path here, or is refused."""

import os
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from ..physics.errors import InputError
from ..runfile.names import windows_problem

_DEPTH = 3
_MOST_ENTRIES = 20_000
"""A listing stops at this depth and count, since the panel may have been started in a home folder."""
_LONGEST_NAME = 200


class Folder:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"{root}: there is no such folder")
        self.root = root.resolve()

    def holds(self, name: str, start: Path | None = None) -> bool:
        """Whether `name`, counted from the folder or from `start`, stays inside it, with links followed."""
        if "\0" in name:
            return False
        path = Path(os.path.normpath((start or self.root) / name))
        # The spelling is judged first: on Windows, merely resolving \\host\share would call that host.
        return path.is_relative_to(self.root) and Path(os.path.realpath((start or self.root) / name)).is_relative_to(
            self.root
        )

    def path(self, name: str) -> Path:
        """The path of a file named by a browser. It need not exist."""
        if not name.strip():
            raise InputError("give a file's name")
        if PureWindowsPath(name).anchor or not self.holds(name):
            raise InputError(f"{name[:_LONGEST_NAME]!r} is outside the panel's folder")
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise InputError(f"{name[:40]!r}: a name must be at most {_LONGEST_NAME} printable characters")
        if problem := windows_problem(name):
            raise InputError(f"{name!r}: {problem}")
        return (self.root / name).resolve()

    def name_of(self, path: Path) -> str:
        """What a browser calls the path."""
        return path.relative_to(self.root).as_posix()

    def shortened(self, message: str) -> str:
        """The message with its paths counted from the folder."""
        return message.replace(f"{self.root}{os.sep}", "")

    def files(self) -> Iterator[Path]:
        """The files in and just below the folder, without hidden ones, links and Python environments."""
        seen = 0
        for parent, folders, names in os.walk(self.root):
            seen += len(folders) + len(names)
            here = Path(parent)
            too_deep = len(here.relative_to(self.root).parts) >= _DEPTH or seen > _MOST_ENTRIES
            folders[:] = [] if too_deep or "pyvenv.cfg" in names else sorted(filter(_is_shown, folders))
            paths = (here / name for name in sorted(filter(_is_shown, names)))
            yield from (path for path in paths if not path.is_symlink() and path.is_file())
            folders[:] = [name for name in folders if self.holds(name, here)]


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "~$"))
