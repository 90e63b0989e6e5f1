"""What a probe reads at each position: the ray from the target, through the nose's cold gas, the air and the window.

Arrays have variants of the same furnace along their first axis, then positions, then cells from the probe outwards.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array, Values
from ....physics.gas_model import Composition, GasModel, black_by_band_W_m2
from ....physics.probe import ProbeOptics, near_nose
from ....physics.ray import arriving_W_m2
from ....runfile.conditions import Conditions

NOSE_EDGES = np.array([0.08, 0.2, 0.35, 0.52, 0.73, 1.0])
"""Cells of a cold layer or a purge on the probe's nose, as shares of its length. They are finest where it is cold."""
PROBE_COLUMNS = ("probe_layer_m", "purge_length_m", "air_path_m", "air_x_h2o", "calibration_K", "window_stretch")
"""The columns of a traverse that carry the stated probe and its uncertainties."""
_PATH_EDGES = np.array([0.0, 0.02, 0.07, 0.16, 0.3, 0.5, 0.75, 1.0])
"""Cells as shares of the whole path. They are finest at the probe, since the strong bands reach it only from there."""


@dataclass(frozen=True)
class Medium:
    """The furnace's contents at some places. `particles_per_m` is their absorption, with bands on a further axis."""

    temperature_K: Array
    gas: Composition
    particles_per_m: Values = 0.0


@dataclass(frozen=True)
class StatedProbe:
    """The probe as the lab states it. Each number may be a column of variants. `optics` is None for an open probe."""

    cold_layer_m: Values
    purge_length_m: Values
    temperature_K: float
    optics: ProbeOptics | None

    @staticmethod
    def of(conditions: Conditions, variants: Mapping[str, Array] = {}) -> "StatedProbe":
        """`variants` replaces stated values: a row of values for any of PROBE_COLUMNS. Other names are ignored."""
        varied = {name: np.maximum(variants[name], 0.0)[:, None] for name in PROBE_COLUMNS if name in variants}
        cold_layer_m = varied.pop("probe_layer_m", conditions.probe_layer_m)
        purge_length_m = varied.pop("purge_length_m", conditions.purge_length_m or 0.0)
        optics = replace(conditions.probe_optics(), **varied)
        is_open = optics.window is None and not np.any(optics.air_path_m)
        return StatedProbe(cold_layer_m, purge_length_m, conditions.probe_temperature_K, None if is_open else optics)

    def nose_edges_m(self) -> list[Array]:
        """Distances from the probe that cut its cold layer and its purge into cells, for each that there is."""
        lengths = (self.cold_layer_m, self.purge_length_m)
        return [np.asarray(length_m)[..., None] * NOSE_EDGES for length_m in lengths if np.any(length_m)]

    def disturbed(self, medium: Medium, distance_m: Array) -> Medium:
        """The medium at these distances in front of the probe, as its nose chills it and its purge dilutes it."""
        if not (np.any(self.cold_layer_m) or np.any(self.purge_length_m)):
            return medium
        lengths = (np.asarray(length_m)[..., None] for length_m in (self.cold_layer_m, self.purge_length_m))
        temperature_K, share = near_nose(distance_m, medium.temperature_K, self.temperature_K, *lengths)
        gas = medium.gas
        diluted = Composition(gas.x_co2 * share, gas.x_h2o * share, gas.x_co * share, gas.pressure_Pa)
        return Medium(temperature_K, diluted, medium.particles_per_m * share[..., None])


def target_W_m2(model: GasModel, conditions: Conditions, gas: Composition, gas_K: float) -> Array:
    """What leaves the target, by band. Unless its surroundings are stated, it reflects walls as hot as the gas."""
    own, reflected = (
        black_by_band_W_m2(model, temperature_K, gas)
        for temperature_K in (conditions.target_temperature_K, conditions.target_surroundings_K or gas_K)
    )
    return own + conditions.target_reflectance * (reflected - own)


def readings_W_m2(
    model: GasModel,
    probe: StatedProbe,
    s_m: Array,
    medium_at: Callable[[Array], Medium],
    furnace_edges_m: Array,
    behind_W_m2: Array,
) -> Array:
    """q as the calibrated radiometer reads it, by variant and position.

    `medium_at` gives the undisturbed furnace at distances from the target, an array by variant, position and cell.
    `furnace_edges_m`, a row for each variant, cuts the furnace into nearly uniform cells. `behind_W_m2` leaves the
    target, with bands on its last axis.
    """
    edges_m = _cell_edges_m(probe, s_m, furnace_edges_m)
    distance_m = (edges_m[..., 1:] + edges_m[..., :-1]) / 2
    medium = probe.disturbed(medium_at(s_m[:, None] - distance_m), distance_m)
    arriving = arriving_W_m2(
        model, medium.temperature_K, medium.gas, np.diff(edges_m), behind_W_m2, medium.particles_per_m, probe.optics
    )
    return probe.optics.reading_W_m2(model, arriving) if probe.optics else arriving.sum(axis=-1)


def _cell_edges_m(probe: StatedProbe, s_m: Array, furnace_edges_m: Array) -> Array:
    """Distances from the probe. Every ray has the same number of cells; those beyond the target have no length."""
    path_m, rays = s_m[:, None], (len(furnace_edges_m), len(s_m))
    parts = [path_m * _PATH_EDGES, path_m - furnace_edges_m[:, None, :], *probe.nose_edges_m()]
    edges_m = np.concatenate([np.broadcast_to(part, (*rays, part.shape[-1])) for part in parts], axis=-1)
    return np.sort(edges_m.clip(0.0, path_m), axis=-1)
