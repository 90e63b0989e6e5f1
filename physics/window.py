"""What a radiometer's window lets through, against the wavelength."""

from dataclasses import dataclass

import numpy as np

from .constants import Array, Values
from .errors import InputError
from .units import parse_quantity

EDGE_WIDTH = 0.04
"""The width of a window's edge, as a share of its wavelength: the transmittance falls from 73 to 27 % over two."""
MATERIAL_CUT_OFF_SHARE = 0.05
"""The standard uncertainty of a material's cut-off, which moves with the window's thickness and grade."""
CUT_OFF_RANGE_M = (1e-6, 1e-3)
_OPAQUE_SHARE = 0.05
"""A table that has fallen to this share of its peak has passed the cut-off."""
_FAR_INFRARED_M = 20e-6
"""A table that reaches this far covers all but 1 % of black radiation at 1200 K."""


@dataclass(frozen=True)
class EdgeWindow:
    """Clear from `cut_on_m` to `cut_off_m`, where the transmittance is half of its `peak`."""

    name: str
    cut_off_m: float
    peak: float = 1.0
    cut_on_m: float = 0.1e-6

    def transmittance(self, wavelength_m: Values) -> Array:
        """peak / (1 + exp((lambda - cut-off) / (0.04 cut-off))), and the like at the short end.

        >>> round(float(EdgeWindow("5 um", 5e-6).transmittance(5e-6)), 3)
        0.5
        """

        def short_of(edge_m: float) -> Array:
            return (1 - np.tanh((wavelength_m / edge_m - 1) / (2 * EDGE_WIDTH))) / 2

        return self.peak * short_of(self.cut_off_m) * (1 - short_of(self.cut_on_m))


@dataclass(frozen=True)
class TableWindow:
    """A measured transmittance, by rising wavelength."""

    wavelengths_m: tuple[float, ...]
    values: tuple[float, ...]
    name: str = "table"

    def transmittance(self, wavelength_m: Values) -> Array:
        """Straight lines through the table. Its end values are held, but beyond a cut-off nothing passes."""
        beyond = 0.0 if self.reaches_cut_off else self.values[-1]
        return np.asarray(np.interp(wavelength_m, self.wavelengths_m, self.values, right=beyond))

    @property
    def reaches_cut_off(self) -> bool:
        """Whether the table's long end is all but opaque."""
        return self.values[-1] <= _OPAQUE_SHARE * max(self.values)


Window = EdgeWindow | TableWindow

MATERIALS = {
    window.name: window
    for window in (
        EdgeWindow("sapphire", 5.5e-6, 0.87, 0.2e-6),
        EdgeWindow("CaF2", 9.0e-6, 0.94, 0.15e-6),
        EdgeWindow("quartz", 3.5e-6, 0.93, 0.2e-6),
        EdgeWindow("ZnSe", 19e-6, 0.70, 0.52e-6),
        EdgeWindow("KRS-5", 40e-6, 0.72, 0.58e-6),
    )
}
"""Typical of uncoated windows a few millimetres thick. The peak is what two faces do not reflect, 2n/(n^2 + 1)."""


def material_named(text: str) -> str | None:
    """The key of MATERIALS that `text` spells, whatever its case and hyphens.

    >>> material_named("krs5"), material_named("glass")
    ('KRS-5', None)
    """

    def plain(name: str) -> str:
        return name.lower().replace("-", "").replace(" ", "").replace("₂", "2")

    return next((name for name in MATERIALS if plain(name) == plain(text)), None)


def window_from(stated: str | float) -> Window | None:
    """The window that a material's name, a cut-off in metres or a table stands for. "none" is an open probe.

    >>> window_from("2 um: 90 %, 6 um: 0").transmittance(np.array([4e-6])).round(2).tolist()
    [0.45]
    """
    if not isinstance(stated, str):
        if not CUT_OFF_RANGE_M[0] <= stated <= CUT_OFF_RANGE_M[1]:
            raise InputError(f"a cut-off at {stated * 1e6:g} um is outside 1 to 1000 um")
        return EdgeWindow(f"cut-off at {stated * 1e6:g} um", stated)
    if stated == "none":
        return None
    if name := material_named(stated):
        return MATERIALS[name]
    pairs = [point.split(":") for point in stated.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"{stated[:40]!r} is not none, {', '.join(MATERIALS)}, a cut-off like 5.5um, "
            'a table like "1um: 0.9, 5um: 0.8, 6um: 0", or the name of a table\'s file'
        )
    return table_window([(parse_quantity(at, "m"), parse_quantity(value, "1")) for at, value in pairs])


def table_window(points: list[tuple[float, float]]) -> TableWindow:
    """A window from pairs of wavelength (m) and transmittance (0 to 1), in any order, if they describe all of it."""
    if len(points) < 2:
        raise InputError("a window's table needs two wavelengths or more")
    wavelengths_m, values = zip(*sorted(points), strict=True)
    if wavelengths_m[0] <= 0 or wavelengths_m[-1] > CUT_OFF_RANGE_M[1] or len(set(wavelengths_m)) < len(points):
        raise InputError("a window's table needs each wavelength once, above 0 and up to 1000 um")
    if min(values) < 0 or not 0 < max(values) <= 1:
        raise InputError("a window's transmittance lies from 0 to 1 (or 100 %), and is above 0 somewhere")
    window = TableWindow(wavelengths_m, values)
    if not window.reaches_cut_off and wavelengths_m[-1] < _FAR_INFRARED_M:
        raise InputError(
            f"the window's table ends at {wavelengths_m[-1] * 1e6:g} um, where {values[-1]:.0%} still passes; "
            "continue it to the cut-off, or to 20 um"
        )
    if window.transmittance(np.geomspace(CUT_OFF_RANGE_M[0], _FAR_INFRARED_M, 200)).max() < 0.01:
        raise InputError("the window's table lets nothing through from 1 to 20 um; check its units")
    return window
