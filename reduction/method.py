"""What a method is: one unit that says when it applies, runs, and gives its headline, JSON and tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..physics.measurement import Measurement

if TYPE_CHECKING:
    from .result import Result
    from .text_tables import TextTable


class Undetermined(Exception):
    """The readings cannot give this result. The message is the reason, for a warning."""


@dataclass(frozen=True)
class Headline:
    """One method's emissivity of a uniform gas. `column` is its heading in summary.csv."""

    title: str
    column: str
    emissivity: Measurement
    path_m: float
    temperature_K: Measurement | None = None
    remark: str = ""


@dataclass(frozen=True)
class Method:
    """A unit of the reduction, listed in catalogue.py. Each of its functions takes the Result so far.

    `run` is called if `applies`, and returns `result.adding(...)`. It may raise Undetermined, which becomes the warning
    "No <title>: <reason>." The others are always called, and give nothing where the method has found nothing.
    `tables` are short enough for a terminal; `details` go into the report only. `caveats` are warnings that
    depend on the verdict.
    """

    name: str
    title: str
    applies: Callable[["Result"], bool]
    run: Callable[["Result"], "Result"]
    headline: Callable[["Result"], Headline | None] = lambda _: None
    json: Callable[["Result"], Mapping[str, Any]] = lambda _: {}
    tables: Callable[["Result"], Iterable["TextTable | None"]] = lambda _: ()
    details: Callable[["Result"], Iterable["TextTable | None"]] = lambda _: ()
    caveats: Callable[["Result"], Iterable[str]] = lambda _: ()


def budget_json(measurement: Measurement) -> list[dict[str, Any]]:
    """A row for each source of its uncertainty, largest first."""
    return [{"source": name, "u": u} for name, u in measurement.budget]
