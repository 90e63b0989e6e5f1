"""The unit that sets the measured emissivity beside the references."""

from typing import TYPE_CHECKING

from ..method import Method
from .references import references

if TYPE_CHECKING:
    from ..result import Result


def _run(result: "Result") -> "Result":
    path_m = result.settings.path_m
    found, warnings = references(result.traverse, path_m, result.layer_method, result.spectral, result.trusted)
    return result.adding(warnings, references=found)


REFERENCES = Method(
    "references",
    "references",
    applies=lambda _: True,
    run=_run,
    json=lambda result: {"references": {name: vars(reference) for name, reference in result.references.items()}},
)
