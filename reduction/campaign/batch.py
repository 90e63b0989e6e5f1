"""Many inputs at once: finding them, and working through them in parallel."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ...physics.errors import InputError
from ...runfile.reader import run_path_of
from ..readers.tables.traverse_table import TABLE_SUFFIXES
from ..traverse.load import RUN_SUFFIXES

T = TypeVar("T")
SHEET_NAMES = (
    *("positions", "layers", "smooth", "budget", "pairs", "summary"),
    *(f"{method}_{part}" for method in ("schmidt", "mirror", "two_colour") for part in ("paths", "layers")),
)
_OUTPUT_NAMES = {"results.h5", "summary.xlsx", *(f"{name}.csv" for name in (*SHEET_NAMES, "differences", "map"))}
_MARKS_OF_OUTPUT = ("report.html", "summary.xlsx", "comparison.html", "map.html")


def find_inputs(paths: Sequence[Path]) -> list[Path]:
    """Files as given, and the runs and tables in and below each folder, leaving out flameprobe's own output."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            inside = list(_in_folder(path))
            if not inside:
                raise InputError(f"{path}: this folder holds no run file or table")
            found += inside
        else:
            found.append(path)
    return list(dict.fromkeys(found))


def _in_folder(folder: Path) -> Iterator[Path]:
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    own = any(entry.name in _MARKS_OF_OUTPUT for entry in entries)
    for entry in entries:
        if entry.is_dir() and not entry.is_symlink():
            yield from _in_folder(entry)
        elif entry.suffix.lower() in (*RUN_SUFFIXES, *TABLE_SUFFIXES) and not (own and entry.name in _OUTPUT_NAMES):
            yield run_path_of(entry)


def in_parallel(work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], jobs: int) -> Iterator[T]:
    """The results in the tasks' order, as they come. `jobs` -1 uses every core."""
    if jobs == 1:
        return (work(*task) for task in tasks)
    from joblib import Parallel, delayed

    return iter(Parallel(n_jobs=jobs, return_as="generator")(delayed(work)(*task) for task in tasks))  # pyright: ignore[reportReturnType]
