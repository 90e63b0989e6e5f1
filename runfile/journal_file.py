"""The journal as its writer holds it open, with a spare copy against whatever else happens in its folder."""

import contextlib
import io
import os
import shutil
import tempfile
from pathlib import Path
from typing import IO

from .journal import sync_folder

_SPARE_BUFFER_BYTES = 2**18
"""So that few points pay for a second write."""


class JournalFile:
    """Appends to the file at `path`, which must exist. Its methods raise OSError.

    A person or a sync client may delete, replace or overwrite the journal while it is open, and the writes then go on
    into a file that has no name. So every byte is also kept in a temporary file, from which it is written anew.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("ab", buffering=0)
        self.size = self._file.seek(0, os.SEEK_END)
        self._spare: IO[bytes] | None = None
        try:
            self._spare = tempfile.TemporaryFile(buffering=_SPARE_BUFFER_BYTES)  # noqa: SIM115 - it lives until close
            with path.open("rb") as source:
                shutil.copyfileobj(source, self._spare)
        except OSError:
            self._give_up_spare()

    def append(self, lines: bytes) -> None:
        """On return the lines are on the disk. After an error the file ends where it did before."""
        try:
            written = 0
            while written < len(lines):
                written += self._file.write(lines[written:])
            os.fsync(self._file.fileno())
        except BaseException:  # Ctrl-C too: half a line before the next record would read as damage
            with contextlib.suppress(OSError):
                self._file.truncate(self.size)
            raise
        self.size += len(lines)
        try:
            if self._spare:
                self._spare.write(lines)
        except OSError:
            self._give_up_spare()

    def is_in_place(self) -> bool:
        """Whether `path` leads to a file with all that was written. A copy put in its place does not grow with it."""
        try:
            return self.path.stat().st_size == self.size
        except OSError:
            return False

    def write_anew(self, path: Path) -> None:
        """Put the whole journal at `path` from the spare copy, and append there from now on."""
        if self._spare is None:
            raise OSError("the temporary folder had no room for a spare copy")
        temporary = path.with_suffix(".tmp")
        try:
            with temporary.open("wb") as file:
                self._spare.seek(0)
                shutil.copyfileobj(self._spare, file)
                file.flush()
                os.fsync(file.fileno())
            self.let_go()
            temporary.replace(path)
        finally:
            self._spare.seek(0, io.SEEK_END)
            temporary.unlink(missing_ok=True)
        sync_folder(path.parent)
        self.path, self._file = path, path.open("ab", buffering=0)

    @property
    def is_open(self) -> bool:
        return not self._file.closed

    def let_go(self) -> None:
        """Close the journal itself, which Windows needs before it is replaced or removed."""
        with contextlib.suppress(OSError):
            self._file.close()

    def close(self) -> None:
        self.let_go()
        self._give_up_spare()

    def _give_up_spare(self) -> None:
        spare, self._spare = self._spare, None
        if spare:
            with contextlib.suppress(OSError):
                spare.close()
