"""Recording a run: every record goes to the journal, and the HDF5 file is published from that."""

import contextlib
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from ..physics.errors import FlameprobeError, InputError
from .journal import JournalReader, encode, journal_path, sync_folder
from .layout import write_hdf5
from .reader import lock_path, open_journal, read_run, read_stored, run_path_of
from .records import Event, Header, Point

_PUBLISH_GROWTH = 1.25
_PUBLISH_GAP_S = 10.0
_PUBLISH_SHARE = 0.05
"""The most of a run's time that goes into publishing it."""


class StorageError(FlameprobeError):
    """The journal could not be written: the run must stop safely."""


class RunWriter:
    """The one writer of a run, for one thread at a time. Get it from `create` or `reopen`, and `close` it.

    Used in a `with` block, it closes as "interrupted" unless it was closed inside.
    """

    def __init__(self, path: Path, header: Header, lock: FileLock, warn: Callable[[str], None]) -> None:
        self.path, self.header = path, header
        self._lock, self._warn = lock, warn
        self._counts: Counter[str] = Counter()
        self._size = self._published_size = 0
        self._next_publish_s = 0.0
        self._time_s = 0.0
        self._file = journal_path(path).open("ab", buffering=0)

    @classmethod
    def create(cls, path: Path, header: Header, warn: Callable[[str], None]) -> Self:
        """Start a new run. An existing run is never replaced. `warn` hears of publishes that failed."""
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as undo:
            lock = _take_lock(path, undo)
            refuse_existing_run(path)
            journal_path(path).touch(exist_ok=False)
            undo.callback(journal_path(path).unlink)
            writer = cls(path, header, lock, warn)
            undo.callback(writer._file.close)
            writer._write(encode(header))
            sync_folder(path.parent)
            undo.pop_all()
        writer.publish()
        return writer

    @classmethod
    def reopen(cls, path: Path, warn: Callable[[str], None]) -> Self:
        """Continue a run, whether or not its journal is still there."""
        path = run_path_of(path)
        if not path.exists() and not journal_path(path).exists():
            raise InputError(f"{path}: no such file")
        with contextlib.ExitStack() as undo:
            lock = _take_lock(path, undo)
            run = read_stored(path, times=True, being_written=False)  # refuses damage before anything is touched
            reader = JournalReader(journal_path(path))
            if _count_points(reader) < len(run.points) or reader.offset == 0:
                _rewrite_journal(path, (run.header, *run.iter_points(), *run.events))
            else:
                os.truncate(reader.path, reader.offset)
            writer = cls(path, run.header, lock, warn)
            undo.callback(writer._file.close)
            reader = JournalReader(reader.path)
            for record in open_journal(reader)[1]:
                writer._count(record)
            writer._size = reader.offset
            writer.append(Event(writer._time_s, "status", "running"))
            undo.pop_all()
        return writer

    def append(self, *records: Point | Event) -> None:
        """On return the records are on disk. After a StorageError the journal is sound and lacks them."""
        self._write(b"".join(map(encode, records)))
        for record in records:
            self._count(record)

    def publish_if_due(self) -> None:
        """Publish whenever the journal has grown by a quarter, which keeps the total work linear."""
        grown = self._size >= self._published_size * _PUBLISH_GROWTH
        if grown and time.monotonic() >= self._next_publish_s:
            self.publish()

    def publish(self) -> bool:
        """Bring the HDF5 file up to date. A failure loses nothing, so it is only warned of."""
        self._published_size, began_s = self._size, time.monotonic()
        try:
            write_hdf5(self.path, self.header, open_journal(JournalReader(journal_path(self.path)))[1], self._counts)
        except (OSError, InputError) as error:
            self._warn(f"{self.path.name} could not be updated ({error}); keep {journal_path(self.path).name} with it")
            return False
        finally:
            self._next_publish_s = began_s + max(_PUBLISH_GAP_S, (time.monotonic() - began_s) / _PUBLISH_SHARE)
        return True

    def close(self, status: str) -> None:
        """Record why the run ended, publish, and remove the journal once the HDF5 file is verified."""
        if self._file.closed:
            return
        try:
            try:
                self.append(Event(self._time_s, "status", status))
            except StorageError as error:
                self._warn(str(error))
            self._file.close()
            if self.publish():
                with contextlib.suppress(PermissionError):  # Windows, while a reader has it open; it does no harm
                    journal_path(self.path).unlink()
        finally:
            self._file.close()
            _release(self._lock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close("interrupted")

    def _count(self, record: Point | Event) -> None:
        self._time_s = max(self._time_s, record.time_s)
        if isinstance(record, Point):
            for name, samples in record.samples.items():
                self._counts[name] += len(samples.value)

    def _write(self, lines: bytes) -> None:
        size = self._size
        try:
            written = 0
            while written < len(lines):
                written += self._file.write(lines[written:])
            os.fsync(self._file.fileno())
        except BaseException as error:  # Ctrl-C too: half a line before the next record would read as damage
            with contextlib.suppress(OSError):
                self._file.truncate(size)
            if isinstance(error, OSError):
                raise StorageError(f"{journal_path(self.path)} cannot be written: {error.strerror}") from None
            raise
        self._size = size + len(lines)


def refuse_existing_run(path: Path) -> None:
    if path.exists() or journal_path(path).exists():
        raise InputError(f"{path} exists already, and a run is never overwritten; resume it or use a new name")


def write_run(path: Path, header: Header, records: Sequence[Point | Event], *, overwrite: bool = False) -> None:
    """A finished run in one go, for readings that are safe elsewhere. Only an imported run can be overwritten."""
    if journal_path(path).exists() or (path.exists() and not (overwrite and read_run(path).header.source)):
        advice = "a recorded run is never overwritten" if overwrite else "choose another name or add --overwrite"
        raise InputError(f"{path} exists already; {advice}")
    counts: Counter[str] = Counter()
    for record in records:
        if isinstance(record, Point):
            counts.update({name: len(samples.value) for name, samples in record.samples.items()})
    path.parent.mkdir(parents=True, exist_ok=True)
    end_s = max((record.time_s for record in records), default=0.0)
    write_hdf5(path, header, [*records, Event(end_s, "status", "complete")], counts)


def _take_lock(path: Path, undo: contextlib.ExitStack) -> FileLock:
    lock = FileLock(lock_path(path), thread_local=False)
    try:
        lock.acquire(timeout=0.5)  # a reader holds it for an instant, to see whether anyone is writing
    except Timeout:
        raise InputError(f"{path} is being written by another flameprobe") from None
    undo.callback(_release, lock)
    return lock


def _release(lock: FileLock) -> None:
    lock.release()
    with contextlib.suppress(OSError):
        Path(lock.lock_file).unlink()


def _count_points(reader: JournalReader) -> int:
    return sum(isinstance(record, Point) for record in reader.records()) if reader.path.exists() else 0


def _rewrite_journal(path: Path, records: Iterable[Header | Point | Event]) -> None:
    temporary = path.with_name(f"{path.name}.tmp")
    try:
        with temporary.open("wb") as file:
            file.writelines(map(encode, records))
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(journal_path(path))
        sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)
