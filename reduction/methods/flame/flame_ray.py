"""The readings that a flame would give, and their derivatives by everything that is unknown about it."""

from dataclasses import dataclass, replace

import numpy as np

from ....physics.constants import Array
from ....physics.gas_model import Composition
from ...traverse.calibrated import BAND_COLUMNS, Columns, Source, Traverse
from ...uncertainty.propagation import STEP
from ..spectral.probe_ray import PROBE_COLUMNS
from .along_ray import cell_edges_m, cool_gas_errors, listed_contents, model_errors, unseen_temperatures_K
from .cells import Bands, Contents
from .probe_view import ProbeView
from .smoothing import Linearised
from .target_layer import COLD_UNKNOWNS, recovered_shares, thickness_prior

_MODEL_FLOOR = 1e-3
"""What the cells and the gas model cannot follow from one position to the next, as a share of a reading."""
_TRIAL_SCATTER = 5e-4
"""Where no scatter is stated: a first guess, as a share of the largest reading, which the fit then scales."""
_NARROW_BAND_ERRORS = np.array([[0.15, 0.15], [0.02, -0.02]])
"""Published optical constants differ in how soot absorbs light beside heat, and one colour beside the other."""
_STRAY_REFLECTANCE = 0.003
"""A real target is a little warmer or more reflecting than stated, by about this share of the walls' radiation."""
_SAME_FLAME = 0.15
"""While no reading changes by more than this share, neither does the effect of an error on it, by much."""
_CHANGES_THE_RAY = {"temperature_K", "temperature_rms", "temperature_rms_K", *PROBE_COLUMNS}
"""An error of the composition is not among these, since the factor on the gas takes it up."""


@dataclass(frozen=True)
class FlameState:
    """The unknowns on which the readings depend in more than a straight line."""

    load: Array
    log_gas_factor: Array
    cold: Array

    @property
    def vector(self) -> Array:
        return np.concatenate((self.load, self.log_gas_factor, self.cold))


class FlameRay:
    """A traverse's ray, cut into cells. Readings are in a flat array: every q, then each narrow band."""

    def __init__(self, traverse: Traverse, bands: Bands, cold_layer_m: float | None) -> None:
        self.traverse, self.bands = traverse, bands
        self.signals = ("q_W_m2", *BAND_COLUMNS[: len(bands.wavelengths_m)])
        self.readings = np.concatenate([traverse.columns[name] for name in self.signals])
        self._typical_layer_m, self._layer_spread = thickness_prior(traverse, cold_layer_m)
        self.edges_m = cell_edges_m(traverse.s_m, self._typical_layer_m)
        self.middles_m = (self.edges_m[1:] + self.edges_m[:-1]) / 2
        self._view = self._view_with(traverse.columns)
        self._listed = listed_contents(traverse, traverse.columns, self._view.places_m)
        self._to_places = self._from_cells(self._view.places_m)
        self._unseen_K = unseen_temperatures_K(traverse, self._view.places_m)
        self._common = [source for source in traverse.sources if source.common] + model_errors(traverse)
        self._effects: tuple[Array | float, list[Array]] = np.inf, []
        self._scatter, self._floor = np.hstack([self._noise(name) for name in self.signals])

    def start(self) -> FlameState:
        """The gas as listed, with no particles and a typical cold layer."""
        return FlameState(0 * self.middles_m, 0 * self.middles_m, np.zeros(COLD_UNKNOWNS))

    def undisturbed(self, state: FlameState) -> Contents:
        """What each cell holds, leaving the cold layers aside."""
        listed = listed_contents(self.traverse, self.traverse.columns, self.middles_m)
        return replace(listed, load=state.load, gas_factor=np.exp(state.log_gas_factor))

    def cold_layer_m(self, cold: Array) -> Array:
        """The thickness of the target's cold layer, for each row of its unknowns."""
        return self._typical_layer_m * np.exp(self._layer_spread * cold[..., 0])

    def signals_of(self, state: FlameState, columns: Columns | None = None) -> Array:
        """The readings that this flame gives. `columns` replaces the traverse's own."""
        view, listed = self._view, self._listed
        if columns is not None:
            view = self._view_with(columns)
            listed = listed_contents(self.traverse, columns, view.places_m)
        return view.look(self._contents(state, listed, view), self._surroundings_K)[0].T.ravel()

    def linearised(self, state: FlameState) -> tuple[Array, Linearised]:
        """The readings that this flame gives, and the fit as a linear problem about it. A missing reading is NaN."""
        view, contents = self._view, self._contents(state, self._listed, self._view)
        signals, transfer = view.look(contents, self._surroundings_K)
        fitted = signals.T.ravel()

        def flat(derivatives: Array) -> Array:
            return derivatives.transpose(1, 0, 2).reshape(len(fitted), -1)

        by_load = flat(transfer.by_load(view.response) * view.undiluted) @ self._to_places
        by_gas_in_place = flat(transfer.by_gas(view.response))
        by_gas = by_gas_in_place @ self._to_places
        by_K = flat(transfer.by_temperature(view.response, view.optics(contents.warmed(1.0))))
        recovered, by_cold = self._cold_layer_slopes(state.cold)
        rise_K = self._listed.temperature_K - self.traverse.conditions.target_temperature_K
        by_others = np.column_stack(
            (
                by_K @ (rise_K[:, None] * by_cold),
                by_K @ (recovered[:, None] * self._unseen_K),
                *self._common_effects(state, fitted),
                by_gas_in_place @ cool_gas_errors(view.places_m, self._listed.temperature_K),
                transfer.by_background(view.response, self._stray_radiation).T.ravel(),
                *self._by_optical_constants(by_load @ state.load),
            )
        )
        explained = np.hstack((by_load, by_gas, by_others[:, :COLD_UNKNOWNS])) @ state.vector
        is_stated = bool(self.traverse.scatter("q_W_m2").all())
        residuals = self.readings - fitted
        return fitted, Linearised(
            residuals + explained, by_load, by_gas, by_others, self._scatter, self._floor, is_stated
        )

    def temperature_errors_K(self, others: int) -> Array:
        """How each of the `others` of the linear problem moves each cell's undisturbed temperature."""
        s_m, cells = self.traverse.s_m, len(self.middles_m)
        common = [np.interp(self.middles_m, s_m, each.shifts.get("temperature_K", 0 * s_m)) for each in self._common]
        errors_K = np.column_stack((self._unseen_K[:cells], *common))
        return np.pad(errors_K, ((0, 0), (COLD_UNKNOWNS, others - COLD_UNKNOWNS - errors_K.shape[1])))

    @property
    def _surroundings_K(self) -> float:
        return float(self.traverse.temperature_K.mean())

    @property
    def _stray_radiation(self) -> Array:
        """What the target may send beyond the stated, by band."""
        gas, walls_K = self._listed.gas, self.traverse.conditions.target_surroundings_K or self._surroundings_K
        at_target = Composition(np.ravel(gas.x_co2)[0], np.ravel(gas.x_h2o)[0])
        return _STRAY_REFLECTANCE * self.bands.black(walls_K, at_target)

    def _view_with(self, columns: Columns) -> ProbeView:
        return ProbeView(self.bands, self.traverse.conditions, columns, self.edges_m, self.traverse.s_m)

    def _from_cells(self, places_m: Array) -> Array:
        """The matrix that interpolates from the cells' middles to these places."""
        return np.column_stack([np.interp(places_m, self.middles_m, row) for row in np.eye(len(self.middles_m))])

    def _contents(self, state: FlameState, listed: Contents, view: ProbeView) -> Contents:
        wall_K, (recovered,) = self.traverse.conditions.target_temperature_K, self._recovered(state.cold[None], view)
        load, log_factor = (np.interp(view.places_m, self.middles_m, x) for x in (state.load, state.log_gas_factor))
        temperature_K = wall_K + (listed.temperature_K - wall_K) * recovered
        return Contents(temperature_K, listed.gas, np.exp(log_factor), load, listed.fluctuation)

    def _recovered(self, cold: Array, view: ProbeView) -> Array:
        """The share of its rise that the gas has made up in each cell, for each row of the cold layer's unknowns."""
        return recovered_shares(self.cold_layer_m(cold), cold[:, 1:], view.places_m)

    def _cold_layer_slopes(self, cold: Array) -> tuple[Array, Array]:
        """The recovered share, and its derivative by each unknown, over a step that spans the profile's corners."""
        steps = 0.05 * np.eye(COLD_UNKNOWNS)
        (recovered,), more, less = np.split(
            self._recovered(np.vstack((cold, cold + steps, cold - steps)), self._view), [1, 1 + COLD_UNKNOWNS]
        )
        return recovered, (more - less).T / (2 * steps.max())

    def _common_effects(self, state: FlameState, fitted: Array) -> list[Array]:
        """Each costs a pass through the ray, so they are found again only when the flame has changed much."""
        found_for, effects = self._effects
        if np.any(np.abs(fitted - found_for) > _SAME_FLAME * np.abs(fitted) + self._scatter):
            effects = [self._effect(source, state, fitted) for source in self._common]
            self._effects = fitted, effects
        return effects

    def _effect(self, source: Source, state: FlameState, fitted: Array) -> Array:
        """What a common error does to the fitted less the measured readings."""
        columns, s_m = self.traverse.columns, self.traverse.s_m
        effect = -np.nan_to_num(np.concatenate([source.shifts.get(name, 0 * s_m) for name in self.signals]))
        if "s_m" in source.shifts:
            effect += (np.gradient(fitted.reshape(-1, len(s_m)), s_m, axis=1) * source.shifts["s_m"]).ravel()
        if moved := {name: columns[name] + STEP * source.shifts[name] for name in _CHANGES_THE_RAY & {*source.shifts}}:
            effect += (self.signals_of(state, {**columns, **moved}) - fitted) / STEP
        return effect

    def _by_optical_constants(self, from_particles: Array) -> Array:
        if not self.bands.wavelengths_m:
            return np.zeros((0, len(from_particles)))
        shares = np.pad(_NARROW_BAND_ERRORS[:, : len(self.bands.wavelengths_m)], ((0, 0), (1, 0)))
        return np.repeat(shares, len(self.traverse.s_m), axis=1) * from_particles

    def _noise(self, name: str) -> Array:
        """A signal's scatter, with its position's; and the floor below which the model cannot follow it."""
        traverse, size = self.traverse, np.abs(np.nan_to_num(self.traverse.columns[name]))
        largest = size.max() or 1.0
        own = np.nan_to_num(traverse.scatter(name))
        own = np.where(own > 0, own, _TRIAL_SCATTER * largest)
        by_position = np.gradient(size, traverse.s_m) * traverse.scatter("s_m")
        return np.array([np.hypot(own, by_position), _MODEL_FLOOR * (size + 0.02 * largest)])
