"""Opening a run: from its HDF5 file, or from the journal beside it where that is newer."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

from ..physics.errors import InputError
from . import limits
from .journal import JournalReader, journal_path
from .layout import read_hdf5
from .records import Event, Header, Point
from .run import Run, collect, last_status
from .text import check_file


def lock_path(run_path: Path) -> Path:
    """The file that a run's writer keeps locked."""
    return run_path.with_name(run_path.name + ".lock")


def run_path_of(path: str | Path) -> Path:
    """The run's own name, also when given its journal's."""
    path = Path(path)
    return path.with_suffix("") if path.suffix == ".journal" else path


def read_run(path: str | Path, *, times: bool = True) -> Run:
    """The whole run, whether finished, interrupted or still being written. Nothing on disk is changed.

    `times=False` allows the samples' times to be left unread.
    """
    path = run_path_of(path)
    return read_stored(path, times=times, being_written=is_being_written(path))


def read_stored(path: Path, *, times: bool, being_written: bool) -> Run:
    """The run from its HDF5 file or its journal, whichever holds more."""
    if not journal_path(path).exists():
        return _with_unfinished_remark(read_hdf5(path, times=times), path)
    try:
        run = _read_journal(journal_path(path))
    except FileNotFoundError:  # the writer finished this very moment
        return read_hdf5(path, times=times)
    if run is None and not path.exists():
        raise InputError(f"{journal_path(path)}: the journal holds no complete header, so nothing was recorded")
    if run is None:
        return _with_unfinished_remark(read_hdf5(path, times=times), path)
    if being_written:  # on Windows, opening the HDF5 file would block the writer's next publish
        return replace(run, being_written=True, remarks=())
    if not path.exists():
        return run
    try:
        published = read_hdf5(path, times=times)
    except InputError as error:
        return replace(run, remarks=(*run.remarks, f"read from the journal alone, because {error}"))
    if published.header.run_id != run.header.run_id:
        raise InputError(f"{path} and {journal_path(path).name} are of different runs; move one to another folder")
    if (len(published.points), len(published.events)) > (len(run.points), len(run.events)):
        return _with_unfinished_remark(published, path)
    if len(published.points) < len(run.points):
        behind = (
            f"{path.name} alone holds {published.measured_points} of these {run.measured_points} points"
            if published.measured_points < run.measured_points
            else f"{path.name} alone lacks the last readings"
        )
        remark = f"{behind}; keep {journal_path(path).name} with it, or let flameprobe resume bring it up to date"
        return replace(run, remarks=(*run.remarks, remark))
    return run


def _with_unfinished_remark(run: Run, path: Path) -> Run:
    """An HDF5 file that its writer never closed is only as new as its last publish."""
    if last_status(run.events) != "running":
        return run
    remark = (
        f"{path.name} was not finished, and later points may be in its journal, {journal_path(path).name}, "
        "which is not with it; fetch that from where the run was recorded"
    )
    return replace(run, remarks=(*run.remarks, remark))


def open_journal(reader: JournalReader) -> tuple[Header | None, Iterator[Point | Event]]:
    """The header, if it was written whole, and the records after it."""
    records = reader.records()
    return cast(Header | None, next(records, None)), cast(Iterator[Point | Event], records)


def _read_journal(path: Path) -> Run | None:
    if path.stat().st_size > limits.RUN_BYTES or not path.is_file():
        check_file(path, limits.RUN_BYTES)
    reader = JournalReader(path)
    header, records = open_journal(reader)
    if header is None:
        return None
    run = collect(header, records)
    limits.refuse_above(len(run.points), limits.POINTS, "points", path)
    return replace(run, remarks=("the journal's unfinished last line was dropped",) if reader.torn else ())


def is_being_written(path: Path) -> bool:
    """Whether a live process holds the run's lock."""
    if not lock_path(path).exists():
        return False
    from filelock import FileLock, Timeout

    try:
        with FileLock(lock_path(path), timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only folder has no writer
        return False
