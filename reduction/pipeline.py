"""From an input to its result: prepare the traverse, run each method that applies, judge, derive."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from ..runfile.journal import MALFORMED
from ..runfile.layout import HoldsResults
from .catalogue import DERIVED, EVERYTHING, METHODS
from .method import Method, Undetermined
from .result import Result
from .settings import Settings
from .traverse.calibrated import Traverse
from .traverse.load import load
from .traverse.stored import from_results
from .verdict import judge


def reduce(path: str | Path, **settings: Any) -> Result:
    """Reduce a run file or a table, or open a results file. Nothing is written.

    The keywords are the fields of `Settings`, such as `path_m=0.5` or `conditions={"temperature_K": 1506}`.
    """
    chosen = Settings(**settings)
    try:
        traverse = load(Path(path), chosen)
    except HoldsResults:
        return _reopen(Path(path), settings)
    return reduce_traverse(traverse, chosen, str(path))


def _reopen(path: Path, changes: Mapping[str, Any]) -> Result:
    from .as_stored import beside_the_stored

    traverse, settings, stored = from_results(path, changes)
    repeated = reduce_traverse(traverse, settings, str(path))
    try:
        return beside_the_stored(repeated, stored) if stored else repeated
    except MALFORMED as error:
        raise InputError(f"{path}: the stored result is damaged ({error!s:.80})") from None


def reduce_traverse(traverse: Traverse, settings: Settings, name: str = "") -> Result:
    """Everything that a calibrated traverse has the readings for. `name` becomes the result's `input`."""
    result = _blank(traverse, settings, name)
    result = _run(METHODS, result)
    result = judge(result)
    result = _run(DERIVED, result)
    return _with_caveats(result)


def _blank(traverse: Traverse, settings: Settings, name: str) -> Result:
    stated_m = traverse.conditions.target_layer_m if settings.boundary_layer_m is None else settings.boundary_layer_m
    return Result(name, settings, traverse, stated_m, trusted=None, verdict="", warnings=traverse.remarks)


def _run(methods: Iterable[Method], result: Result) -> Result:
    for method in methods:
        try:
            result = method.run(result) if method.applies(result) else result
        except Undetermined as reason:
            result = result.adding([f"No {method.title}: {reason}."])
    return result


def _with_caveats(result: Result) -> Result:
    """Adds what the reader must know, given the verdict."""
    result = result.adding([caveat for method in EVERYTHING for caveat in method.caveats(result)])
    if left_out := result.traverse.left_out:
        result = result.adding([f"Left out of the uncertainties, since none was given: {', '.join(left_out)}."])
    if result.traverse.simulated:
        result = replace(result, warnings=("These readings are simulated.", *result.warnings))
    return result
