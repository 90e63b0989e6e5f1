"""Radiation along many lines of sight through one set of cells, and how it changes with each cell.

A fit needs the derivative of every reading by every cell. Summing the transfer equation by parts gives them all for
about the cost of one more evaluation: a reading is the sum, over the edges between cells, of the step in black
radiation at an edge times the transmissivity up to it, and a cell dims all the steps beyond itself.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....physics.constants import Array
from .cells import TYPICAL_PATH_M, Bands, CellOptics

_NUDGE = 1e-4
"""The relative change over which a derivative is taken."""
_THIN_PATH_M = 1e-5
"""Over so short a path no line is saturated, so a band's depth counts the gas that is there."""


@dataclass(frozen=True)
class Sightlines:
    """A row for each line: the cells that it crosses from the receiver outwards, and its length in each."""

    cells: np.ndarray
    lengths_m: Array


class Transfer:
    """`behind` enters each line's last cell, and `air_terms` is the gas in front of its first.

    Radiation counts from `zero`, the black radiation that gives no signal. The air is at that temperature too.
    Derivatives take `response`, a column of weights over the bands for each signal, and are by line, signal and cell.
    """

    def __init__(
        self,
        bands: Bands,
        optics: CellOptics,
        lines: Sightlines,
        behind: Array | float = 0.0,
        zero: Array | float = 0.0,
        air_terms: Array | float = 0.0,
    ) -> None:
        self.bands, self.optics, self.lines = bands, optics, lines
        self._air_terms = air_terms + np.zeros(optics.gas_terms_per_m.shape[-1])
        self._gas_terms = self._up_to_far_side(optics.gas_terms_per_m)
        self._gas_passed = bands.gas_passed(self._gas_terms + self._air_terms)
        self._passed = self._gas_passed * np.exp(-self._up_to_far_side(optics.particles_per_m))
        self._through_air = bands.gas_passed(self._air_terms)
        sources = optics.source[lines.cells]
        self._steps = self._passed * np.diff(sources, axis=1, append=np.broadcast_to(behind, sources[:, :1].shape))
        self.arriving = (sources[:, 0] - zero) * self._through_air + self._steps.sum(axis=1)
        """What arrives above `zero`, by line and band."""

    def by_background(self, response: Array, change: Array) -> Array:
        """The change, by line and signal, if this much more radiation enters each line's last cell in each band."""
        return (self._passed[:, -1] * change) @ response

    def by_load(self, response: Array) -> Array:
        """The derivative by each cell's load of particles."""
        dimmed = _from_here_on(self._steps @ (self.bands.per_load[:, None] * response))
        return self._by_cell(-dimmed * self.lines.lengths_m[..., None])

    def by_gas(self, response: Array) -> Array:
        """The derivative by the logarithm of each cell's amount of gas."""
        return self._by_cell(self._by_gas_in_band @ response)

    def by_source(self, response: Array, change: Array) -> Array:
        """The change if each cell's black radiation changes by this much, by cell and band, and absorbs as before."""
        return self._by_cell(((self._passed_to_near_side - self._passed) * change[self.lines.cells]) @ response)

    def by_emission(self, response: Array, per_m: Array) -> Array:
        """The change if each cell emits this much more per metre, by cell and band, and absorbs as before."""
        emitted = per_m[self.lines.cells] * self.lines.lengths_m[..., None]
        return self._by_cell(((self._passed_to_near_side + self._passed) / 2 * emitted) @ response)

    def by_temperature(self, response: Array, warmer: CellOptics) -> Array:
        """The change if each cell in turn takes these optics, which are those of a slightly warmer one.

        What the gas absorbs changes too. That counts as the change in its amount that would do the same.
        """
        terms = self.optics.gas_terms_per_m
        now, when_warmer, with_more = (
            self.bands.gas_depth(TYPICAL_PATH_M * each)
            for each in (terms, warmer.gas_terms_per_m, terms * (1 + _NUDGE))
        )
        as_amount = _NUDGE * (when_warmer - now) / np.maximum(with_more - now, 1e-13)
        by_absorption = self._by_cell((self._by_gas_in_band * as_amount[self.lines.cells]) @ response)
        return by_absorption + self.by_source(response, warmer.source - self.optics.source)

    @property
    def _passed_to_near_side(self) -> Array:
        passed = np.roll(self._passed, 1, axis=1)
        passed[:, 0] = self._through_air
        return passed

    @cached_property
    def _by_gas_in_band(self) -> Array:
        """More gas all along a path deepens it. Each cell takes a part of that in proportion to the gas it holds."""
        with_more = self.bands.gas_passed(self._gas_terms * (1 + _NUDGE) + self._air_terms)
        deepening = (self._gas_passed - with_more) / (_NUDGE * self._gas_passed + 1e-300)
        amount_per_m = self.bands.gas_depth(self.optics.gas_terms_per_m * _THIN_PATH_M) + 1e-30
        amounts = amount_per_m[self.lines.cells] * (self.lines.lengths_m[..., None] + 1e-15)
        return -amounts * _from_here_on(self._steps * deepening / np.cumsum(amounts, axis=1))

    def _up_to_far_side(self, per_m: Array) -> Array:
        """The sum along each line, from the receiver to the far side of each cell that it crosses."""
        crossed = per_m[self.lines.cells]
        crossed *= self.lines.lengths_m[..., None]
        return np.cumsum(crossed, axis=1, out=crossed)

    def _by_cell(self, by_crossing: Array) -> Array:
        """Adds up the crossings of each cell."""
        lines, count = len(by_crossing), len(self.optics.source)
        slots = (np.arange(lines)[:, None] * count + self.lines.cells).ravel()
        signals = np.moveaxis(by_crossing, -1, 0)
        sums = np.array([np.bincount(slots, each.ravel(), lines * count) for each in signals], float)
        return sums.reshape(-1, lines, count).swapaxes(0, 1)


def _from_here_on(by_crossing: Array) -> Array:
    """The sum over a crossing and all those beyond it."""
    return np.cumsum(by_crossing[:, ::-1], axis=1)[:, ::-1]
