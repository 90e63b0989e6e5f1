"""Taking in a dropped file. It never replaces another, and never takes the room that a run needs."""

import itertools
import shutil
from collections.abc import AsyncIterator
from pathlib import Path, PureWindowsPath

import anyio

from ...physics.errors import InputError
from ..folder import Folder
from .listing import DROPPED

_NO_DATA = "html htm svg toml journal lock exe com dll msi scr bat cmd ps1 vbs js py sh lnk url scf"
"""Pages, programs, and files that have a meaning of their own here."""
LARGEST_BYTES = 2**30
_SPARE_BYTES = 200e6


async def receive(folder: Folder, name: str, size: int, chunks: AsyncIterator[bytes]) -> Path:
    """Store `size` bytes under the file's own name, or a numbered one if that is taken, and return the path."""
    if PureWindowsPath(name).name != name:
        raise InputError(f"{name[:60]!r} is not a plain file name")
    wanted = folder.path(f"{DROPPED}/{name}")
    if wanted.suffix.lower()[1:] in ("", *_NO_DATA.split()) or name.startswith("."):
        raise InputError(f"{name} is not a table, a logger's file or a run")
    if size > min(LARGEST_BYTES, shutil.disk_usage(folder.root).free - _SPARE_BYTES):
        raise InputError(f"{name} is over 1 GB, or would fill the disk; copy it into the folder yourself")
    wanted.parent.mkdir(exist_ok=True)
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    path = next(path for path in itertools.chain([wanted], numbered) if not (path.exists() or path.is_symlink()))
    file = await anyio.open_file(path, "xb")
    try:
        async with file:
            async for chunk in chunks:
                await file.write(chunk)
    except BaseException:
        path.unlink(missing_ok=True)  # half a log would pass for a whole one
        raise
    return path
