"""The readings that a model's profile gives by one gas model, and each cause of their uncertainty."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...physics.constants import Array
from ...physics.measurement import Measurement
from ..methods.flame.along_ray import COLD_LAYER_EDGES, cool_gas_errors, curve_through, listed_contents, model_errors
from ..methods.flame.cells import Bands, Contents
from ..methods.flame.probe_view import ProbeView
from ..methods.flame.smoothing import GAS_ERROR_PER_K
from ..methods.flame.target_layer import STATED_LAYER_SPREAD, recovered_shares
from ..methods.flame.transfer import Transfer
from ..methods.spectral.particles import VOLUME_FRACTION_PER_LOAD
from ..traverse.calibrated import Columns, Traverse
from ..uncertainty.propagation import from_variances

_CELLS = 90
"""Shared out by length and by how fast the temperature and soot change, they leave an error under 0.3 %."""
_GAS_MODEL_ERROR = {"bands": 0.08, "wsgg": 0.25}
"""As a share of the gas's amount, which moves q about half as much: some 4 % by bands and 13 % by grey gases."""
_OPTICAL_CONSTANTS_ERROR = 0.2
"""Published optical constants of soot differ by about this share in what a given volume absorbs."""
_NUDGE = 0.05
"""Effects are taken over this share of a standard uncertainty."""


class ModelRay:
    """`profile` holds the model's columns as a traverse would, with soot and with the stated sources of error.

    `cold_layer_m` is a chill at the target that the profile lacks. `q_W_m2` is by position, at `s_m`.
    """

    def __init__(self, profile: Traverse, bands: Bands, s_m: Array, cold_layer_m: float | None) -> None:
        self.profile, self.bands, self.s_m, self.cold_layer_m = profile, bands, s_m, cold_layer_m
        self.edges_m = _cell_edges_m(profile, s_m, cold_layer_m)
        self.view = self._view_with(profile.columns)
        self.contents = self._contents(profile.columns, self.view)
        self.q_W_m2, self.transfer = self._look(self.contents)

    @cached_property
    def errors(self) -> list[tuple[str, Array, Array]]:
        """Independent errors: each one's cause, and its standard effect on q and on what arrives in each band."""
        return [
            (name, (q - self.q_W_m2) / step, (transfer.arriving - self.transfer.arriving) / step)
            for name, step, (q, transfer) in self._variants()
        ]

    def measurements(self, at_m: Array) -> list[Measurement]:
        """q in W/m2 with its budget, at any positions among or between `s_m`."""
        effects = [
            (name, curve_through(self.s_m, on_q - on_q.min(), at_m) + on_q.min()) for name, on_q, _ in self.errors
        ]
        found = []
        for row, value in enumerate(curve_through(self.s_m, self.q_W_m2, at_m)):
            variances = dict.fromkeys((name for name, _ in effects), 0.0)
            for name, effect in effects:
                variances[name] += float(effect[row]) ** 2
            found.append(from_variances(value, variances))
        return found

    def _variants(self) -> Iterator[tuple[str, float, tuple[Array, Transfer]]]:
        """Each cause, the share of its standard uncertainty that is tried, and what the probe then sees."""
        contents, columns = self.contents, self.profile.columns
        hot_K = np.average(contents.temperature_K, weights=contents.temperature_K**4)
        by_temperature = GAS_ERROR_PER_K * (contents.temperature_K - hot_K)
        of_cool_gas = cool_gas_errors(self.view.places_m, contents.temperature_K).T
        for error in (_GAS_MODEL_ERROR[self.bands.model.name], by_temperature, *of_cool_gas):
            yield "gas model", _NUDGE, self._look(replace(contents, gas_factor=contents.gas_factor + _NUDGE * error))
        if contents.load.any():
            more = contents.load * (1 + _NUDGE * _OPTICAL_CONSTANTS_ERROR)
            yield "soot's optical constants", _NUDGE, self._look(replace(contents, load=more))
        for cold in np.eye(4)[: 4 if self.cold_layer_m else 0]:
            yield "target's cold layer", 1.0, self._look(self._contents(columns, self.view, cold))
        if not self.cold_layer_m and (start_m := self.profile.s_m[0]) > 0:
            # The first values are held up to the target, where the gas may well cool in a straight line to the wall.
            wall_K, reached = self.profile.conditions.target_temperature_K, (self.view.places_m / start_m).clip(0, 1)
            cooling = contents.warmed((wall_K - contents.temperature_K) * (1 - reached))
            yield "before the profile's start", 1.5, self._look(cooling)
        straight = self._contents(columns, self.view, curve=lambda s_m, values, at_m: np.interp(at_m, s_m, values))
        yield "between the profile's points", 2.0, self._look(straight)
        for source in (*self.profile.sources, *model_errors(self.profile)):
            if source.common and "q_W_m2" not in source.shifts:
                moved = {**columns, **{name: columns[name] + _NUDGE * x for name, x in source.shifts.items()}}
                view = self._view_with(moved)
                yield source.name, _NUDGE, self._look(self._contents(moved, view), view)

    def _view_with(self, columns: Columns) -> ProbeView:
        return ProbeView(self.bands, self.profile.conditions, columns, self.edges_m, self.s_m)

    def _look(self, contents: Contents, view: ProbeView | None = None) -> tuple[Array, Transfer]:
        signals, transfer = (view or self.view).look(contents, float(self.profile.temperature_K.mean()))
        return signals[:, 0], transfer

    def _contents(
        self,
        columns: Columns,
        view: ProbeView,
        cold: Array | None = None,
        curve: Callable[[Array, Array, Array], Array] = curve_through,
    ) -> Contents:
        """`cold` moves the cold layer's thickness and shape from the typical, in standard deviations."""
        contents = listed_contents(self.profile, columns, view.places_m, curve)
        if "soot" in columns:
            soot = curve(self.profile.s_m, columns["soot"], view.places_m)
            contents = replace(contents, load=soot / VOLUME_FRACTION_PER_LOAD)
        if not self.cold_layer_m:
            return contents
        cold, wall_K = np.zeros(4) if cold is None else cold, self.profile.conditions.target_temperature_K
        thickness_m = self.cold_layer_m * np.exp(STATED_LAYER_SPREAD * cold[:1])
        (recovered,) = recovered_shares(thickness_m, cold[None, 1:], view.places_m)
        return replace(contents, temperature_K=wall_K + (contents.temperature_K - wall_K) * recovered)


def _cell_edges_m(profile: Traverse, s_m: Array, cold_layer_m: float | None) -> Array:
    """Cells that are short where the profile changes fast. Every position is among their edges."""
    places_m = np.union1d([0.0, s_m[-1]], profile.s_m[profile.s_m < s_m[-1]])
    steps = np.diff(places_m) / s_m[-1]
    for name, weight in (("temperature_K", 1.0), ("soot", 0.3), ("x_co2", 0.1), ("x_h2o", 0.1)):
        if name in profile.columns:
            values = np.interp(places_m, profile.s_m, profile.columns[name])
            changes = np.abs(np.diff(values))
            steps = steps + weight * changes / max(changes.sum(), values.max() / 2, 1e-300)
    so_far = np.append(0.0, np.cumsum(steps))
    edges_m = np.interp(np.linspace(0, so_far[-1], _CELLS + 1), so_far, places_m)
    cold_m = (cold_layer_m or 0.0) * np.append(COLD_LAYER_EDGES, 1.3)
    return np.unique(np.concatenate((edges_m[:-1], s_m, cold_m[cold_m < s_m[-1]])))
