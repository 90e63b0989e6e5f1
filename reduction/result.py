"""The result of a reduction, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..physics.formatting import json_safe
from ..physics.measurement import Measurement
from .derived.particle_loading import Loading
from .derived.references import Reference
from .methods.eq3 import Eq3
from .methods.grey.layer_method import LayerMethod
from .methods.grey.layers import Profile
from .methods.grey.smooth_profile import Smooth
from .methods.schmidt_mirror import PathsAndLayers
from .methods.spectral.uniform_gas import Spectral
from .settings import Settings
from .traverse.calibrated import Traverse

_LAYER_KEYS = ("k_per_m", "emissivity", "spectral_emissivity", "soot_volume_fraction")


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

    @property
    def emissivity(self) -> Measurement | None:
        """The emissivity of the chosen path by the trusted method, where the gas is uniform."""
        method = {"layer_method": self.layer_method, "spectral": self.spectral}.get(self.trusted or "")
        return method.emissivity if method else None

    def to_json(self) -> dict[str, Any]:
        """What `reduce --json` prints."""
        traverse = self.traverse
        record = {
            "input": self.input,
            "simulated": traverse.simulated,
            "points": len(traverse.s_m),
            "path_m": self.settings.path_m,
            "boundary_layer_m": self.boundary_layer_m,
            "trusted": self.trusted,
            "verdict": self.verdict,
            "layer_method": self.layer_method and _layer_method(self.layer_method),
            "spectral": self.spectral and _spectral(self.spectral, self.loading),
            "eq3": self.eq3 and vars(self.eq3),
            "references": {name: vars(reference) for name, reference in self.references.items()},
            "positions": _positions(traverse, self.paths),
            "layers": [dict.fromkeys(_LAYER_KEYS) | row for row in _rows(self.layers)],
            "smooth": self.smooth and _rows(self.smooth.profile, resolution_m=self.smooth.resolution_m),
            "particles": self.loading and vars(self.loading),
            "wall": {"geometry": traverse.conditions.wall_geometry, **self.wall} if self.wall else None,
            **dict.fromkeys(("schmidt", "mirror", "two_colour")),
            **{name: {"paths": _rows(m.paths), "layers": _rows(m.layers)} for name, m in self.methods.items()},
            "drift": traverse.about.get("drift") or None,
            "monte_carlo": {"draws": self.settings.monte_carlo, **self.monte_carlo} if self.monte_carlo else None,
            "left_out": traverse.left_out,
            "warnings": self.warnings,
        }
        return json_safe(record)


def _budget(measurement: Measurement) -> list[dict[str, Any]]:
    return [{"source": name, "u": u} for name, u in measurement.budget]


def _layer_method(method: LayerMethod) -> dict[str, Any]:
    names = ("k_per_m", "emissivity", "k_interval_95_per_m", "temperature_K", "plateau", "positions", "pairs")
    record = {name: getattr(method, name) for name in (*names, "pair_mean_k_per_m", "pair_rms_k_per_m")}
    return record | {"k_budget": _budget(method.k_per_m)}


def _spectral(fit: Spectral, loading: Loading | None) -> dict[str, Any]:
    return {
        "emissivity": fit.emissivity,
        "a_over_epsilon": fit.a_over_epsilon.value,
        "u_a_over_epsilon": fit.a_over_epsilon.u,
        "soot_volume_fraction": loading and loading.soot_volume_fraction,
        **{name: getattr(fit, name) for name in ("gas_factor", "cold_layer_m", "misfit", "fits")},
        "emissivity_budget": _budget(fit.emissivity),
    }


def _positions(traverse: Traverse, paths: Profile | None) -> list[dict[str, Any]]:
    readings = zip(
        traverse.s_m.tolist(), traverse.q_W_m2.tolist(), traverse.uncertainty("q_W_m2").tolist(), strict=True
    )
    return [
        {"s_m": s_m, "q_W_m2": Measurement(q, u), "emissivity": paths and paths.values["emissivity"][row]}
        for row, (s_m, q, u) in enumerate(readings)
    ]


def _rows(profile: Profile | None, **more: Any) -> list[dict[str, Any]]:
    rows = []
    for row in range(len(profile)) if profile else ():
        assert profile is not None
        record: dict[str, Any] = {"s_from_m": profile.s_from_m[row], "s_to_m": profile.s_to_m[row]}
        record |= {name: estimates[row] for name, estimates in profile.values.items()}
        temperature = record["temperature_K"]
        record |= {"temperature_K": temperature.value, "u_temperature_K": temperature.u}
        rows.append(record | {name: column[row] for name, column in more.items()} | {"flags": profile.flags_of(row)})
    return rows
