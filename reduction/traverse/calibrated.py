"""The calibrated traverse: what every input becomes, and what every method takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...runfile.conditions import Conditions

Columns = Mapping[str, Array]
"""Arrays by column name. The last axis runs over positions; axes before it hold variants of the same traverse."""

VIEW_COLUMNS = {"cold": "q_W_m2", "hot": "q_hot_W_m2", "mirror": "q_mirror_W_m2", "hot-alone": "q_hot_alone_W_m2"}
BAND_COLUMNS = ("band_1", "band_2")


@dataclass(frozen=True)
class Source:
    """One cause of error: how far it moves each column for one standard uncertainty.

    A common source moves all positions at once. Any other moves each position on its own.
    """

    name: str
    shifts: Columns
    common: bool = True


@dataclass(frozen=True)
class Traverse:
    """Readings in SI, by column. Readers deliver rows as they come; `assemble` leaves one row a position, by S.

    `columns` has s_m and q_W_m2, and where known temperature_K, x_co2, x_h2o, the other VIEW_COLUMNS and the
    BAND_COLUMNS (at `wavelengths_m`). Stated values that carry an uncertainty are constant columns.
    """

    columns: Columns
    sources: tuple[Source, ...] = ()
    conditions: Conditions = field(default_factory=Conditions)
    simulated: bool = False
    remarks: tuple[str, ...] = ()
    wavelengths_m: tuple[float, ...] = ()
    layer_shift_K: Array | float = 0.0
    """What a separate, finer profile adds to each layer's mean temperature."""
    optical_table: Columns = field(default_factory=dict)
    """wavelength_m, n and chi, where the soot's optical constants are the user's own."""
    left_out: tuple[str, ...] = ()
    """The sources of error for which no uncertainty was given."""
    about: Mapping[str, Any] = field(default_factory=dict)
    """Provenance and drift, as JSON."""
    history: Columns = field(default_factory=dict)
    """time_s, and each temperature channel's mean at every point of a run."""

    @property
    def s_m(self) -> Array:
        return self.columns["s_m"]

    @property
    def q_W_m2(self) -> Array:
        return self.columns["q_W_m2"]

    @property
    def temperature_K(self) -> Array:
        """NaN throughout if no gas temperature is known."""
        return self.columns.get("temperature_K", np.full_like(self.s_m, np.nan))

    @property
    def u_temperature_K(self) -> Array:
        return self.uncertainty("temperature_K")

    def uncertainty(self, column: str) -> Array:
        """A column's standard uncertainty from every source."""
        return self._combined(column, self.sources)

    def scatter(self, column: str) -> Array:
        """The part of it that differs from one position to the next."""
        return self._combined(column, tuple(source for source in self.sources if not source.common))

    def _combined(self, column: str, sources: tuple[Source, ...]) -> Array:
        squares = (source.shifts[column] ** 2 for source in sources if column in source.shifts)
        return np.sqrt(sum(squares, np.zeros(len(self.s_m))))
