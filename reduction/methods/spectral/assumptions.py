"""What was not stated about the probe, and what the emissivity would be with a typical value.

These losses leave no trace in the residuals, so no fit can find them.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ....physics.probe import TYPICAL_CALIBRATION_K
from ....runfile.conditions import KEYS, Conditions
from ...text_tables import TextTable
from .probe_ray import StatedProbe
from .robust_fit import refit
from .solution import Solution

if TYPE_CHECKING:
    from ...result import Result


@dataclass(frozen=True)
class _Typical:
    words: str
    assumed: str
    otherwise: str
    value: Any


_LOSSES = {
    "probe_layer_m": _Typical("cold layer", "0 mm", "20 mm", 0.02),
    "purge_length_m": _Typical("purge", "0 mm", "30 mm", 0.03),
    "air_path_m": _Typical("air path", "0 m", "0.5 m", 0.5),
    "probe_window": _Typical("window", "none", "sapphire", "sapphire"),
}
_CALIBRATION = _Typical("calibration temperature", f"{TYPICAL_CALIBRATION_K:g} K", "1000 K", 1000.0)


@dataclass(frozen=True)
class Assumption:
    """The emissivity if the condition `key` were `otherwise` instead of as `assumed`, all else being equal."""

    key: str
    assumed: str
    otherwise: str
    emissivity: float

    def to_json(self) -> dict[str, Any]:
        return {"key": self.key, "assumed": self.assumed, "if": self.otherwise, "emissivity": self.emissivity}


def unstated_losses(conditions: Conditions) -> list[str]:
    """In words, each loss in the probe of which the lab has said nothing, not even that it is zero."""
    return [typical.words for name, typical in _LOSSES.items() if not conditions.is_stated(name)]


def _assumption(solution: Solution, name: str, typical: _Typical, path_m: float) -> Assumption:
    ray = replace(solution.ray, probe=StatedProbe.of(replace(solution.ray.conditions, **{name: typical.value})))
    found = refit(solution.fit, lambda unknowns: ray.readings_W_m2(solution.states_of(unknowns)))
    emissivity = ray.emissivity(solution.states_of(found[None]), np.array([path_m]))
    return Assumption(KEYS[name].name, typical.assumed, typical.otherwise, float(emissivity[0, 0]))


def assumptions_of(solution: Solution, path_m: float) -> tuple[Assumption, ...]:
    """A row for each thing that is not stated, from a fit of the same readings with its typical value."""
    conditions = solution.traverse.conditions
    in_doubt = _LOSSES | ({"calibration_K": _CALIBRATION} if StatedProbe.of(conditions).optics else {})
    unstated = {name: typical for name, typical in in_doubt.items() if not conditions.is_stated(name)}
    return tuple(_assumption(solution, name, typical, path_m) for name, typical in unstated.items())


def assumptions_table(result: "Result") -> TextTable | None:
    """The real-gas emissivity under each other assumption, if there is any."""
    if not (result.assumptions and result.spectral):
        return None
    now = result.spectral.emissivity.value
    rows = [
        (row.key, row.assumed, row.otherwise, f"{row.emissivity:#.3g}", f"{100 * (row.emissivity / now - 1):+.0f}")
        for row in result.assumptions
    ]
    headings = ("not stated", "assumed", "if it were", "emissivity", "change (%)")
    note = (
        "The readings cannot show these. State each in the plan or with --set, as 0 mm or none if the probe has none."
    )
    return TextTable("What the real-gas fit assumes about the probe", headings, rows, note)
