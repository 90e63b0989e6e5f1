"""What the table reader delivers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...physics.constants import Array


@dataclass(frozen=True)
class TraverseTable:
    """A user's table in SI, row by row as in the file. NaN stands for an empty or flagged cell.

    `columns` has "s_m" and any of: "q_W_m2" (cold target), "q_hot_W_m2", "q_mirror_W_m2", "q_hot_alone_W_m2", each
    with an optional standard uncertainty named "u_" + its name; "temperature_K", "u_temperature_K",
    "thick_temperature_K" (the second bead), "x_co2", "x_h2o". `bands` maps a wavelength in m to pi x spectral
    radiance in W/m3 and its uncertainty (NaN if not given). `remarks` become warnings of the result.
    """

    columns: Mapping[str, Array]
    bands: Mapping[float, tuple[Array, Array]] = field(default_factory=dict)
    simulated: bool = False
    remarks: tuple[str, ...] = ()
