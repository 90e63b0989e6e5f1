"""Replacing a set of output files whole, or not at all."""

import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..physics.errors import FlameprobeError, InputError


@contextmanager
def replacing(folder: Path, names: Iterable[str], overwrite: bool, inputs: Iterable[str | Path] = ()) -> Iterator[Path]:
    """Yields a draft folder to write into. When the block ends well, its files move into `folder`.

    `names` are all the files, relative to `folder`, that this kind of output can have. Those that exist are refused
    without `overwrite`, and are all removed with it, so that no stale file stays among the new. If anything fails,
    as when a spreadsheet holds a file open on Windows, the earlier output stays as it was.
    """
    earlier = [name for name in names if (folder / name).exists()]
    for name in earlier:
        _check_replaceable(folder / name, overwrite, inputs)
    # Not tempfile's folder: on Windows, files keep its owner-only permissions when they move out.
    scratch = folder / f".writing-{secrets.token_hex(4)}"
    draft, set_aside = scratch / "new", scratch / "earlier"
    draft.mkdir(parents=True)
    try:
        yield draft
        written = [file.relative_to(draft) for file in draft.rglob("*") if file.is_file()]
        leaving = [(folder / name, set_aside / name) for name in earlier]
        _move_all(leaving + [(draft / name, folder / name) for name in written])
        shutil.rmtree(set_aside, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if not any(file.is_file() for file in scratch.rglob("*")):  # a file that could not be put back is kept
            shutil.rmtree(scratch, ignore_errors=True)


def _check_replaceable(file: Path, overwrite: bool, inputs: Iterable[str | Path]) -> None:
    if any(file.resolve() == Path(name).resolve() for name in inputs):
        raise InputError(f"{file} is an input, and would be replaced by output; choose another --out")
    if file.is_dir():
        raise InputError(f"{file} is a folder, where a file is to be written; choose another --out")
    if not overwrite:
        raise InputError(f"{file} exists already; choose another --out or add --overwrite")
    try:
        file.replace(file)  # changes nothing, but fails now, before the work, on a file that is held open
    except OSError as error:
        raise _in_use(file, error) from error


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Makes every move, or takes back those made."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException as error:
        for source, target in reversed(done):
            with suppress(OSError):
                target.replace(source)
        if isinstance(error, OSError):
            raise _in_use(moves[len(done)][0], error) from error
        raise


def _in_use(file: Path, error: OSError) -> FlameprobeError:
    return FlameprobeError(
        f"{file} cannot be replaced ({error.strerror}). Close the program that has it open, or choose another --out. "
        "The earlier output is unchanged."
    )
