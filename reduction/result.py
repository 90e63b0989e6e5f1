"""The result of a reduction, and its JSON form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..physics.formatting import json_safe
from ..physics.measurement import Measurement
from .catalogue import EVERYTHING
from .derived.particle_loading import Loading
from .derived.references import Reference
from .method import Headline
from .methods.eq3 import Eq3
from .methods.grey.layer_method import LayerMethod
from .methods.grey.layers import Profile
from .methods.grey.smooth_profile import Smooth
from .methods.schmidt_mirror import PathsAndLayers
from .methods.spectral.assumptions import Assumption
from .methods.spectral.uniform_gas import Spectral
from .settings import Settings
from .traverse.calibrated import Traverse


@dataclass(frozen=True)
class Result:
    """Whatever the readings could not give is None or empty, with the reason among `warnings`."""

    input: str
    settings: Settings
    traverse: Traverse = field(repr=False)
    boundary_layer_m: float | None
    trusted: str | None
    """Which of "layer_method", "spectral", "eq3" and "layers" to quote; `verdict` says why."""
    verdict: str
    warnings: tuple[str, ...]
    layer_method: LayerMethod | None = None
    spectral: Spectral | None = None
    eq3: Eq3 | None = None
    references: Mapping[str, Reference] = field(default_factory=dict)
    paths: Profile | None = field(default=None, repr=False)
    layers: Profile | None = field(default=None, repr=False)
    smooth: Smooth | None = field(default=None, repr=False)
    loading: Loading | None = None
    wall: Mapping[str, Measurement] = field(default_factory=dict)
    methods: Mapping[str, PathsAndLayers] = field(default_factory=dict, repr=False)
    """By name: "schmidt", "mirror", "two_colour"."""
    monte_carlo: Mapping[str, Measurement] = field(default_factory=dict)
    findings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """By name, what a method has found that has no field of its own."""
    assumptions: tuple[Assumption, ...] = ()
    """What was not stated about the probe, and the real-gas emissivity with a typical value."""
    lower_bound: bool = False
    """Whether the trusted emissivity may be too low, because some of the probe's losses are not stated."""

    def adding(self, warnings: Iterable[str] = (), **found: Any) -> "Result":
        """A copy with further warnings and results. A name that is no field goes into `findings`."""
        fields = {name: value for name, value in found.items() if name in self.__dataclass_fields__}
        findings = {**self.findings, **{name: value for name, value in found.items() if name not in fields}}
        return replace(self, warnings=(*self.warnings, *warnings), findings=findings, **fields)

    @property
    def headlines(self) -> dict[str, Headline]:
        """The emissivity by each method that gives one, by the names that `trusted` uses."""
        return {method.name: headline for method in EVERYTHING if (headline := method.headline(self))}

    @property
    def emissivity(self) -> Measurement | None:
        """The emissivity of the chosen path by the trusted method, where the gas is uniform."""
        headline = self.headlines.get(self.trusted or "")
        return headline.emissivity if headline else None

    def _repr_html_(self) -> str:
        """The summary and figures, for a notebook."""
        from ..report.outputs import notebook_html

        return notebook_html(self)

    def to_json(self) -> dict[str, Any]:
        """What `reduce --json` prints."""
        if "stored" in self.findings:
            return json_safe(self.findings["stored"])
        traverse = self.traverse
        record = {
            "input": self.input,
            "simulated": traverse.simulated,
            "points": len(traverse.s_m),
            "path_m": self.settings.path_m,
            "boundary_layer_m": self.boundary_layer_m,
            "trusted": self.trusted,
            "verdict": self.verdict,
            "lower_bound": self.lower_bound,
            **{key: value for method in EVERYTHING for key, value in method.json(self).items()},
            "positions": _positions(traverse, self.paths),
            "drift": traverse.about.get("drift") or None,
            "left_out": traverse.left_out,
            "warnings": self.warnings,
        }
        return json_safe(record)


def _positions(traverse: Traverse, paths: Profile | None) -> list[dict[str, Any]]:
    readings = zip(
        traverse.s_m.tolist(), traverse.q_W_m2.tolist(), traverse.uncertainty("q_W_m2").tolist(), strict=True
    )
    return [
        {"s_m": s_m, "q_W_m2": Measurement(q, u), "emissivity": paths and paths.values["emissivity"][row]}
        for row, (s_m, q, u) in enumerate(readings)
    ]
