"""Recording a run: every record goes to the journal, and the HDF5 file is published from that."""

import contextlib
import errno
import itertools
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from ..physics.errors import FlameprobeError, InputError
from .journal import JournalReader, encode, journal_path, sync_folder
from .journal_file import JournalFile
from .layout import read_hdf5, write_hdf5
from .names import check_output_name, unused_run_path
from .reader import lock_path, open_journal, read_run, read_stored, run_path_of
from .records import Event, Header, Point

_PUBLISH_GROWTH = 1.25
"""Publishing each time the journal has grown by this factor keeps the total work linear in the run's length."""
_PUBLISH_GAP_S = 10.0
"""The least time between two publishes, so that a run's first points do not each bring one."""
_PUBLISH_SHARE = 0.05
"""The most of a run's time that goes into publishing it."""
_LOCK_WAIT_S = 0.5
"""A reader holds a run's lock for an instant, to see whether anyone is writing."""
_RESCUE_FOLDER = "flameprobe-rescued"


class StorageError(FlameprobeError):
    """The journal could not be written: the run must stop safely."""


class RunWriter:
    """The one writer of a run, for one thread at a time. Get it from `create` or `reopen`, and `close` it.

    Used in a `with` block, it closes as "interrupted" unless it was closed inside. `path` is where the run is: if its
    folder is lost for good, the run goes on in another. `published` says whether the last publish succeeded.
    """

    def __init__(self, path: Path, header: Header, lock: FileLock, warn: Callable[[str], None]) -> None:
        self.path, self.header, self.published = path, header, False
        self._place = path.absolute()  # the current folder may change or vanish
        self._lock, self._warn = lock, warn
        self._counts: dict[str, int] = defaultdict(int)
        self._published_size = 0
        self._next_publish_s = 0.0
        self._time_s = 0.0
        self._closed = False
        self._journal = JournalFile(journal_path(self._place))

    @classmethod
    def create(cls, path: Path, header: Header, warn: Callable[[str], None]) -> Self:
        """Start a new run. An existing run is never replaced. `warn` hears of trouble that lost nothing."""
        check_output_name(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as undo:
            lock = _take_lock(path, undo)
            refuse_existing_run(path)
            journal_path(path).touch(exist_ok=False)
            undo.callback(journal_path(path).unlink)
            writer = cls(path, header, lock, warn)
            undo.callback(writer._journal.close)
            writer._write(encode(header))
            sync_folder(path.parent)
            undo.pop_all()
        writer.publish()
        return writer

    @classmethod
    def reopen(cls, path: Path, warn: Callable[[str], None], *, running: bool = True) -> Self:
        """Continue a run, whether or not its journal is still there. Without `running`, its status stays as it is."""
        path = run_path_of(path)
        if not path.exists() and not journal_path(path).exists():
            raise InputError(f"{path}: no such file")
        with contextlib.ExitStack() as undo:
            lock = _take_lock(path, undo)
            run = read_stored(path, times=True, being_written=False)  # refuses damage before anything is touched
            reader = JournalReader(journal_path(path))
            if _count_records(reader) < 1 + len(run.points) + len(run.events):
                _rewrite_journal(path, (run.header, *run.iter_points(), *run.events))
            else:
                os.truncate(reader.path, reader.offset)
            writer = cls(path, run.header, lock, warn)
            undo.callback(writer._journal.close)
            for record in open_journal(JournalReader(reader.path))[1]:
                writer._count(record)
            if running:
                writer.append(Event(writer._time_s, "status", "running"))
            undo.pop_all()
        if running:  # so that the HDF5 file, should it be copied alone, says that it is unfinished
            writer.publish()
        return writer

    def append(self, *records: Point | Event) -> None:
        """On return the records are on disk, under the run's name. After a StorageError the journal is still sound."""
        self._write(b"".join(map(encode, records)))
        for record in records:
            self._count(record)
        if not self._journal.is_in_place():
            self._restore()

    def publish_if_due(self) -> None:
        """Publish if the journal has grown enough, and enough time has passed."""
        grown = self._journal.size >= self._published_size * _PUBLISH_GROWTH
        if grown and time.monotonic() >= self._next_publish_s:
            self.publish()

    def publish(self) -> bool:
        """Bring the HDF5 file up to date, and say whether that worked. A failure loses nothing, so it is a warning."""
        self._published_size, began_s = self._journal.size, time.monotonic()
        try:
            if not self._journal.is_in_place():
                self._restore()
            try:
                self._write_hdf5()
            except InputError:  # the journal was altered where it lies
                self._restore()
                self._write_hdf5()
            self.published = True
        except (OSError, FlameprobeError) as error:
            self.published = False
            self._warn(f"{self.path.name} could not be updated ({error}); keep {journal_path(self.path).name} with it")
        self._next_publish_s = began_s + max(_PUBLISH_GAP_S, (time.monotonic() - began_s) / _PUBLISH_SHARE)
        return self.published

    def close(self, status: str | None) -> None:
        """Record why the run ended, if given, publish, and remove the journal once the HDF5 file is verified."""
        if self._closed:
            return
        self._closed = True
        try:
            try:
                if status:
                    self.append(Event(self._time_s, "status", status))
            except StorageError as error:
                self._warn(str(error))
            if self.publish():
                self._journal.let_go()
                with contextlib.suppress(OSError):  # Windows, while a reader has it open; it does no harm
                    self._journal.path.unlink()
        finally:
            self._journal.close()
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

    def _write_hdf5(self) -> None:
        reader = JournalReader(self._journal.path)

        def every_record() -> Iterator[Point | Event]:
            yield from open_journal(reader)[1]
            if reader.offset != self._journal.size:
                raise InputError(f"{reader.path} does not end as it was written")

        write_hdf5(self._place, self.header, every_record(), self._counts)

    def _write(self, lines: bytes) -> None:
        try:
            if not self._journal.is_open:
                raise OSError(errno.EBADF, "it could not be opened again")
            self._journal.append(lines)
        except OSError as error:
            raise StorageError(f"{journal_path(self.path)} cannot be written: {error.strerror}") from None

    def _restore(self) -> None:
        """Write the journal anew: where it was, or else in the first rescue folder that takes it."""
        lost, problems = journal_path(self.path), []
        for place in itertools.chain([self._place], _rescue_paths(self._place.stem)):
            try:
                self._move_to(place)
            except (OSError, InputError) as error:
                problems.append(error)
                continue
            where = f"; the run goes on in {place}, because {problems[0]}" if problems else ""
            self._warn(f"{lost} was removed or changed by another program, and has been written anew{where}")
            return
        raise StorageError(f"{lost} was removed or changed, and cannot be written anew: {problems[0]}")

    def _move_to(self, place: Path) -> None:
        place.parent.mkdir(parents=True, exist_ok=True)
        if _holds_another_run(place, self.header):
            raise InputError(f"{place} is now another run")
        _release(self._lock)  # its file may have gone with the folder
        with contextlib.ExitStack() as undo:
            self._lock = _take_lock(place, undo)
            self._journal.write_anew(journal_path(place))
            undo.pop_all()
        if place != self._place:
            self.path = self._place = place
        self._published_size = 0


def publish_run(path: Path, status: str | None = None) -> None:
    """Fold a run's journal into its HDF5 file, as a viewer may have kept the run itself from doing.

    `status` is for a run whose writer was killed before it could record one.
    """
    problems: list[str] = []
    writer = RunWriter.reopen(path, problems.append, running=False)
    writer.close(status)
    if not writer.published:
        raise StorageError(f"{problems[-1]}. Close any program that has {path.name} open, and try again")


def _rescue_paths(stem: str) -> Iterator[Path]:
    for folder in (Path.home, lambda: Path(tempfile.gettempdir())):
        with contextlib.suppress(OSError, RuntimeError):  # an account may have no home
            yield unused_run_path(folder() / _RESCUE_FOLDER, stem)


def _holds_another_run(place: Path, header: Header) -> bool:
    """Whether the journal or the HDF5 file there can be read, and is not of this run."""
    found = []
    with contextlib.suppress(OSError, InputError):
        found.append(open_journal(JournalReader(journal_path(place)))[0])
    with contextlib.suppress(OSError, InputError):
        found.append(read_hdf5(place, times=False).header)
    return any(other and other.run_id != header.run_id for other in found)


def refuse_existing_run(path: Path) -> None:
    """Raise InputError if a run, or only its journal, has this name."""
    if path.exists() or journal_path(path).exists():
        raise InputError(f"{path} exists already, and a run is never overwritten; resume it or use a new name")


def write_run(path: Path, header: Header, records: Sequence[Point | Event], *, overwrite: bool = False) -> None:
    """A finished run in one go, for readings that are safe elsewhere. Only an imported run can be overwritten."""
    check_output_name(path)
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
    lock = FileLock(lock_path(path.absolute()), thread_local=False)
    try:
        lock.acquire(timeout=_LOCK_WAIT_S)
    except Timeout:
        raise InputError(f"{path} is being written by another flameprobe") from None
    undo.callback(_release, lock)
    return lock


def _release(lock: FileLock) -> None:
    if not lock.is_locked:
        return
    with contextlib.suppress(OSError):
        lock.release()
        Path(lock.lock_file).unlink()


def _count_records(reader: JournalReader) -> int:
    return sum(1 for _ in reader.records()) if reader.path.exists() else 0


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
