"""Careful HDF5 access: reading that trusts nothing in the file, and writing that survives a full disk."""

import io
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5l, h5s  # pyright: ignore[reportAttributeAccessIssue] - compiled, without stubs
from numpy.typing import NDArray

from ..physics.errors import InputError
from . import limits
from .journal import MALFORMED, sync_folder, to_json
from .text import check_file

_REPLACE_WAITS_S = (0.02, 0.1, 0.3)
"""Long enough for a virus scanner to let go of a file, and short enough not to hold up a run."""


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open read-only. Whatever goes wrong inside comes out as one InputError."""
    check_file(path, limits.RUN_BYTES)
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, MemoryError, *MALFORMED) as error:
        if "signature not found" in str(error):
            raise InputError(f"{path}: this is not an HDF5 file") from None
        if "truncated file" in str(error):
            raise InputError(f"{path}: the HDF5 file is cut short; copy it again from where it was recorded") from None
        raise InputError(f"{path}: the HDF5 file cannot be read, and may be damaged ({error!s:.160})") from None


def member(group: h5py.Group, name: str) -> Any:
    """A direct member that is stored in this file: links and outside storage are refused, not followed."""
    return group[_own_key(group, name)]


def _own_key(group: h5py.Group, name: str) -> bytes:
    key = name.encode()
    if not group.id.links.exists(key):
        raise InputError(f"{group.file.filename}: {group.name} lacks {name!r}; the file is damaged or not ours")
    if group.id.links.get_info(key).type != h5l.TYPE_HARD:
        raise InputError(f"{group.file.filename}: {name!r} is a link, and links are not followed")
    return key


def read_array(group: h5py.Group, name: str, dtype: Any = None) -> NDArray[Any]:
    """A whole dataset as `dtype`, or as the fixed-length text it holds."""
    dataset = h5d.open(group.id, _own_key(group, name))  # h5py's own Dataset would double the time
    storage = dataset.get_create_plist()
    if storage.get_layout() == h5d.VIRTUAL or storage.get_external_count():
        raise InputError(f"{group.file.filename}: {name!r} is stored in another file, which is not followed")
    stored, shape = dataset.dtype, dataset.shape
    if stored.hasobject or (dtype is None and stored.kind != "S") or len(shape) != (dtype is not None):
        raise ValueError(f"{name!r} has the wrong type or shape")
    wanted = stored if dtype is None else np.dtype(dtype)
    if wanted.names != stored.names:
        raise ValueError(f"{name!r} has the wrong columns")
    declared = (shape[0] if shape else 1) * max(stored.itemsize, wanted.itemsize)
    if declared > limits.DATASET_BYTES:
        limits.refuse_above(declared, limits.DATASET_BYTES, f"bytes declared for {name!r}", group.file.filename)
    values = np.empty(shape, wanted)
    if values.size:
        dataset.read(h5s.ALL, h5s.ALL, values)
    return values


def read_json(group: h5py.Group, name: str) -> Any:
    """The value that `write_json` stored."""
    return json.loads(read_array(group, name).item())


def write_text(group: h5py.Group, name: str, text: str) -> None:
    """Store text as UTF-8 of fixed length, which can be read without trusting the file."""
    raw = text.encode("utf-8", "replace")
    group.create_dataset(name, data=np.array(raw, dtype=h5py.string_dtype("utf-8", max(len(raw), 1))))


def write_json(group: h5py.Group, name: str, value: Any) -> None:
    """Store any value as JSON text."""
    write_text(group, name, to_json(value))


def nexus_group(parent: h5py.Group, name: str, nx_class: str, **attributes: Any) -> h5py.Group:
    """A new group with its NeXus class and other attributes."""
    group = parent.create_group(name)
    group.attrs.update(NX_class=nx_class, **attributes)
    return group


class _Sink(io.FileIO):
    """Keeps a failed write from the HDF5 library, which can crash the process on one, to be raised afterwards."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        view = memoryview(data).cast("B")
        done = 0
        try:
            while self.failure is None and done < len(view):
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def replacing(path: Path) -> Iterator[h5py.File]:
    """Build a file under a temporary name and swap it in whole: `path` is never seen half written."""
    temporary = path.with_name(f"{path.name}.tmp")
    try:
        with _Sink(temporary, "w+") as sink:
            with h5py.File(sink, "w") as file:
                yield file
            if sink.failure:
                raise OSError(sink.failure.errno, sink.failure.strerror, str(path))
            os.fsync(sink.fileno())
        _replace(temporary, path)
        sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def _replace(source: Path, path: Path) -> None:
    for wait_s in _REPLACE_WAITS_S:
        try:
            source.replace(path)
            return
        except PermissionError:  # Windows, while a viewer or a virus scanner holds the file
            time.sleep(wait_s)
    source.replace(path)
