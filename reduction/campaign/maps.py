"""Traverses at several heights, combined into 2-D fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ..result import Result
from ..uncertainty.propagation import Estimates

_MASKED = ("cold-layer", "near-black", "uncertain", "negative")
_PARTICLES = ("soot_volume_fraction", "char_kg_m3")
_COLUMNS, _ROWS = 240, 160


@dataclass(frozen=True)
class FurnacePort:
    """One traverse's values at its layers' middles: temperature_K, k_per_m, the chosen path's emissivity, and any
    particles. `smoothed` marks the layers whose real-gas values rest on the smoothing.
    """

    name: str
    height_m: float
    s_m: Array
    edges_m: Array
    values: Mapping[str, Estimates]
    smoothed: np.ndarray


@dataclass(frozen=True)
class FieldMap:
    """`fields` has a row for each of `height_m` and a column for each of `s_m`, with NaN where undetermined."""

    ports: tuple[FurnacePort, ...]
    s_m: Array
    height_m: Array
    fields: Mapping[str, Estimates]
    spectral: bool


def field_map(results: Sequence[Result], heights_m: Sequence[float] | None = None) -> FieldMap:
    """Straight-line interpolation between layers and between ports; nothing is extrapolated."""
    if len(results) < 2:
        raise InputError("a map needs two traverses or more")
    if heights_m is not None and len(heights_m) != len(results):
        raise InputError(f"--heights: {len(heights_m)} heights for {len(results)} inputs")
    spectral = all(result.layers and "spectral_path_emissivity" in result.layers.values for result in results)
    ports = sorted(
        (_port(result, heights_m[index] if heights_m else None, spectral) for index, result in enumerate(results)),
        key=lambda port: port.height_m,
    )
    levels = np.array([port.height_m for port in ports])
    if (twice := np.flatnonzero(np.diff(levels) == 0)).size:
        first, second = ports[twice[0]], ports[twice[0] + 1]
        raise InputError(f"{first.name} and {second.name} are at the same height; a map takes one traverse for each")
    s_m = np.linspace(min(port.edges_m[0] for port in ports), max(port.edges_m[-1] for port in ports), _COLUMNS)
    height_m = np.linspace(levels[0], levels[-1], _ROWS)

    def spread(rows: list[Array]) -> Array:
        along = np.array(
            [_interpolate(s_m, port.edges_m, port.s_m, row) for port, row in zip(ports, rows, strict=True)]
        )
        edges = np.concatenate((levels[:1], (levels[1:] + levels[:-1]) / 2, levels[-1:]))
        return np.column_stack([_interpolate(height_m, edges, levels, column) for column in along.T])

    fields = {
        name: Estimates(spread([p.values[name].value for p in ports]), spread([p.values[name].u for p in ports]))
        for name in ports[0].values
        if all(name in port.values for port in ports)
    }
    return FieldMap(tuple(ports), s_m, height_m, fields, spectral)


def _interpolate(at: Array, edges: Array, middles: Array, values: Array) -> Array:
    """Between determined neighbours a straight line; beside an undetermined one, each keeps to its own cell."""
    own = values[(np.searchsorted(edges, at) - 1).clip(0, len(values) - 1)]
    between = np.interp(at, middles, values)
    return np.where((at < edges[0]) | (at > edges[-1]), np.nan, np.where(np.isnan(between), own, between))


def _port(result: Result, height_m: float | None, spectral: bool) -> FurnacePort:
    stated, layers = result.traverse.conditions, result.layers
    height_m = stated.port_height_m if height_m is None else height_m
    if height_m is None:
        raise InputError(f"{result.input}: no port.height is stated; give the inputs' heights with --heights")
    if not layers:
        raise InputError(f"{result.input}: a map needs layers, so two positions or more and a gas temperature")
    source = result.smooth.profile if result.smooth and len(result.smooth.profile) == len(layers) else layers
    k, path_m = source.values["k_per_m"].masked(source.flagged(*_MASKED)), result.settings.path_m
    passed = np.exp(-k.value * path_m)
    emissivity = Estimates(1 - passed, passed * path_m * k.u)
    values = {
        "temperature_K": layers.values["temperature_K"],
        "k_per_m": k,
        "emissivity": emissivity,
    }
    if spectral:
        fitted = {
            "emissivity": "spectral_path_emissivity",
            **{name: name for name in _PARTICLES if name in layers.values},
        }
        values |= {name: layers.values[key].masked(layers.flagged("cold-layer")) for name, key in fitted.items()}
    smoothed = layers.flagged("smoothed") & spectral
    return FurnacePort(stated.port or result.input, height_m, layers.middle_m, result.traverse.s_m, values, smoothed)
