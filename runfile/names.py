"""Names for the files that we write."""

import itertools
import re
import sys
from datetime import datetime
from pathlib import Path, PurePath, PureWindowsPath

from ..physics.errors import InputError
from .journal import journal_path

_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def windows_problem(path: PurePath | str) -> str | None:
    """Why Windows would not keep an ordinary file under this name, or None.

    >>> windows_problem("C:/runs/port 3.h5"), windows_problem("runs/12:30.h5")
    (None, "a colon, as in '12:30.h5', would hide the data in a stream of another file")
    """
    windows = PureWindowsPath(path)
    for part in windows.parts[bool(windows.anchor) :]:
        if ":" in part:
            return f"a colon, as in {part!r}, would hide the data in a stream of another file"
        if forbidden := re.search(r'[<>"|?*\x00-\x1f]', part):
            return f"a name cannot hold {forbidden[0]!r}"
        if _DEVICE.fullmatch(part):
            return f"{part!r} is the name of a device"
        if part != ".." and part[-1] in ". ":
            return f"a name cannot end in a dot or a space, as {part!r} does"
    return None


def check_output_name(path: Path) -> None:
    """Refuse, on Windows, a file or folder name under which the output would be hidden or lost."""
    if sys.platform == "win32" and (problem := windows_problem(path)):
        raise InputError(f"{path}: on Windows, {problem}; choose another name")


def unused_name(path: Path) -> Path:
    """`path`, or if that is taken the first free one of path-2, path-3 and so on."""
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not name.exists())


def unused_run_path(folder: Path, stem: str) -> Path:
    """STEM.h5 in the folder or, if a run has that name, the first free one of STEM_2.h5, STEM_3.h5 and so on."""
    paths = (folder / f"{stem}{f'_{number}' if number > 1 else ''}.h5" for number in itertools.count(1))
    return next(path for path in paths if not path.exists() and not journal_path(path).exists())


def dated_path(name: str, folder: Path = Path("runs")) -> Path:
    """A free name for a run that begins with the date and time, such as runs/2026-03-02_141500_NAME.h5."""
    return unused_run_path(folder, f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}")
