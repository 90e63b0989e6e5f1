"""The files that a plan names, such as a table of optical constants. A run carries a copy of each."""

import base64
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from ..physics.errors import InputError
from . import limits
from .records import Header
from .text import check_file


def pack_files(names: Iterable[str], folder: Path) -> dict[str, str]:
    """What goes into `Header.extra["files"]`: each file's bytes as base64, by its name in the plan.

    A name counts from the plan's `folder`, and else from the current one. A missing file is an InputError.
    """
    packed = {}
    for name in names:
        path = Path(name) if Path(name).is_file() and not (folder / name).is_file() else folder / name
        check_file(path, limits.TEXT_BYTES)
        packed[name] = base64.b64encode(path.read_bytes()).decode("ascii")
    return packed


@contextmanager
def named_file(name: str, header: Header | None, *, beside: Path, key: str) -> Iterator[Path]:
    """The path of the file that `key` names, valid within the block.

    It is the run's own copy if `header` has one. Otherwise the file is looked for here, and `beside` that input.
    """
    stored = header.extra.get("files") if header else None
    if not isinstance(stored, dict) or name not in stored:
        found = next((path for path in (Path(name), beside.parent / name) if path.is_file()), None)
        if found is None:
            raise InputError(f"{beside}: {key} is {name!r}, which is neither a built-in name nor a table's file")
        yield found
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, PureWindowsPath(name).name)  # splits at either slash, so it stays in the folder
        try:
            path.write_bytes(base64.b64decode(stored[name], validate=True))
        except (ValueError, TypeError, OSError):
            raise InputError(f"{beside}: its copy of {name!r}, for {key}, is damaged") from None
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), f"{beside}: its copy of {name}")) from None
