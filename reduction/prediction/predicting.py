"""`predict`: from a model's profile to the readings that the stated probe would give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.formatting import in_mm, json_safe
from ...physics.gas_model import MODELS
from ...physics.measurement import Measurement
from ...runfile.conditions import merge_conditions
from ...runfile.layout import HoldsResults
from ..methods.flame.along_ray import MOST_POSITIONS, condensed
from ..methods.flame.cells import Bands, bands_of
from ..methods.grey.layer_method import thinned
from ..readers.options import TableOptions
from ..settings import Settings
from ..traverse.calibrated import Traverse
from ..traverse.edits import only_rows
from ..traverse.load import load
from ..traverse.stored import from_results
from .against import ModelTest, compare_with_model
from .model_ray import ModelRay
from .profile_as_traverse import as_traverse, caveats, cold_layer_to_add
from .profile_table import read_profile

_MOST_COMPUTED = 60
"""More positions than this are read off a spline through as many."""
_CURVE_POINTS = 30
_BEYOND_THE_END = 1.02
"""A profile's last point is often the middle of its last cell, so it is held this little further."""


@dataclass(frozen=True)
class ArrivingSpectrum:
    """What reaches the probe's window from `s_m`, in W/m2 within each band, and the share that the window passes."""

    s_m: float
    short_m: Array
    long_m: Array
    q_W_m2: tuple[Measurement, ...]
    window: Array


@dataclass(frozen=True)
class Prediction:
    """`by_model` has q in W/m2 at each of `s_m`, by the band model ("bands") and by grey gases ("wsgg").

    `notes` say how the profile was understood. `curves` has q at `curve_m`, which spans the ray, for figures.
    """

    input: str
    s_m: Array
    by_model: Mapping[str, tuple[Measurement, ...]]
    spectrum: ArrivingSpectrum = field(repr=False)
    against: ModelTest | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    simulated: bool
    profile: Traverse = field(repr=False)
    curve_m: Array = field(repr=False)
    curves: Mapping[str, tuple[Measurement, ...]] = field(repr=False)

    @property
    def gas_model(self) -> str:
        """The one that gives `q_W_m2` and is tested against a measurement."""
        return self.profile.conditions.gas_model

    @property
    def q_W_m2(self) -> tuple[Measurement, ...]:
        """What the probe would read at each of `s_m`."""
        return self.by_model[self.gas_model]

    def to_json(self) -> dict[str, Any]:
        """What `predict --json` prints."""
        spectrum = self.spectrum
        positions = [
            {"s_m": s_m, "q_W_m2": self.q_W_m2[row], **{f"{name}_q_W_m2": q[row] for name, q in self.by_model.items()}}
            for row, s_m in enumerate(self.s_m.tolist())
        ]
        bands = [
            {"from_m": short, "to_m": long, "q_W_m2": q, "window": window}
            for short, long, q, window in zip(
                spectrum.short_m, spectrum.long_m, spectrum.q_W_m2, spectrum.window, strict=True
            )
        ]
        record = {"input": self.input, "simulated": self.simulated, "gas_model": self.gas_model, "positions": positions}
        record |= {"spectrum": {"s_m": spectrum.s_m, "bands": bands}, "against": self.against and _json(self.against)}
        return json_safe(record | {"notes": self.notes, "warnings": self.warnings})


def _json(test: ModelTest) -> dict[str, Any]:
    names = ("s_from_m", "s_to_m", "too_bright", "excess_W_m2", "model_over_measured")
    positions = zip(test.s_m, test.measured_W_m2, test.differences_W_m2, strict=True)
    return {
        **{name: getattr(test, name) for name in ("input", "differs", "chi_square", "p_value", "verdict")},
        "stretches": [{name: getattr(stretch, name) for name in names} for stretch in test.stretches],
        "positions": [{"s_m": s_m, "q_W_m2": q, "difference_W_m2": difference} for s_m, q, difference in positions],
    }


def predict(
    profile: str | Path,
    positions_m: Sequence[float] | None = None,
    against: str | Path | None = None,
    *,
    spectrum_at_m: float | None = None,
    conditions: Mapping[str, Any] = {},
    fractions: str | None = None,
    reverse: bool = False,
    start_m: float = 0.0,
    columns: Mapping[str, str] = {},
    units: Mapping[str, str] = {},
    sheet: str | None = None,
    decimal: str | None = None,
    settings: Mapping[str, Any] = {},
) -> Prediction:
    """What the probe would read along a table of temperature, gas and soot. Nothing is written.

    `against` is a measured run or table, whose positions, probe and target serve unless others are given. It is read
    with `settings`, the keywords of `reduce`. `conditions` states the probe and target, as for `reduce`.
    `fractions` is "mass" or "mole", where the headings do not say. The profile's line starts `start_m` from the target,
    or with `reverse` ends there. `columns`, `units`, `sheet` and `decimal` say how to read the profile's table.
    """
    if not start_m >= 0:
        raise InputError("--start: the line cannot begin behind the target; remove the rows that lie there")
    given = {**settings.get("conditions", {}), **conditions}
    chosen = Settings(**{**settings, "conditions": given})
    whole = _measured(Path(against), chosen) if against else None
    stated = whole.conditions if whole else merge_conditions(given, where=profile)
    options = TableOptions(units, decimal, sheet, columns, None, start_m, "-1" if reverse else None)
    table = read_profile(Path(profile), options, stated.pressure_Pa, fractions)
    model = as_traverse(table, stated, given, whole, Path(profile))
    measured = whole and _within_profile(whole, model)
    s_m = _positions(model, positions_m, measured)
    spectrum_m = float(_checked([s_m.max() if spectrum_at_m is None else spectrum_at_m], model, "--spectrum-at")[0])

    compared = measured and condensed(measured)
    last_m = max(s_m.max(), spectrum_m, compared.s_m[-1] if compared else 0.0)
    asked_m = np.unique(s_m)[thinned(np.arange(len(np.unique(s_m))), _MOST_COMPUTED)]
    curve_m = _filled(np.concatenate((asked_m, [spectrum_m], compared.s_m if compared else [])), last_m)
    cold_layer_m, cold_notes = cold_layer_to_add(model, chosen.boundary_layer_m)
    rays = {name: ModelRay(model, _soot_bands(model, name), curve_m, cold_layer_m) for name in MODELS}
    test = whole and compared and compare_with_model(str(against), whole, compared, rays[stated.gas_model])
    return Prediction(
        input=str(profile),
        s_m=s_m,
        by_model={name: tuple(ray.measurements(s_m)) for name, ray in rays.items()},
        spectrum=_spectrum(rays["bands"], spectrum_m),
        against=test,
        notes=(*table.notes, *cold_notes),
        warnings=(*table.warnings, *caveats(rays[stated.gas_model], whole, measured)),
        simulated=table.simulated or bool(whole and whole.simulated),
        profile=model,
        curve_m=curve_m,
        curves={name: tuple(ray.measurements(curve_m)) for name, ray in rays.items()},
    )


def _measured(path: Path, settings: Settings) -> Traverse:
    """A results file's readings are calibrated already, so further conditions only describe the probe's view."""
    try:
        return load(path, settings)
    except HoldsResults:
        stored = from_results(path, {"exclude_m": settings.exclude_m} if settings.exclude_m else {})[0]
    conditions = merge_conditions(stored.conditions.stated_values(), settings.conditions, where=path)
    return replace(stored, conditions=conditions)


def _within_profile(whole: Traverse, model: Traverse) -> Traverse:
    reached = whole.s_m <= _BEYOND_THE_END * model.s_m[-1]
    if not (whole.s_m[reached] > 0).any():
        raise InputError(f"the profile ends at S = {in_mm(model.s_m[-1])}, before the traverse's first position")
    return only_rows(whole, reached & (whole.s_m > 0))


def _positions(model: Traverse, positions_m: Sequence[float] | None, measured: Traverse | None) -> Array:
    """Those asked for, or else the measurement's, or else the profile's own if it has few, or else even steps."""
    if positions_m is not None:
        return _checked(positions_m, model, "--positions")
    if measured:
        return measured.s_m
    own_m = np.unique(model.s_m[model.s_m > 1e-6 * model.s_m[-1]].round(7))
    return own_m if 5 <= len(own_m) <= MOST_POSITIONS else np.linspace(0.0, model.s_m[-1], 21)[1:]


def _checked(positions_m: Sequence[float], model: Traverse, flag: str) -> Array:
    s_m, end_m = np.array(positions_m, float).ravel(), model.s_m[-1]
    if not len(s_m):
        raise InputError(f"{flag}: give one position or more")
    if (beyond := ~((s_m >= 0) & (s_m <= _BEYOND_THE_END * end_m))).any():
        raise InputError(f"{flag}: {in_mm(s_m[beyond][0])} is not along the profile, which ends at S = {in_mm(end_m)}")
    return s_m


def _filled(s_m: Array, last_m: float) -> Array:
    """These positions in order, with the target's and further ones wherever they leave a gap in the curve."""
    even_m = np.linspace(0.0, max(last_m, 1e-3), _CURVE_POINTS + 1)
    in_gaps = np.abs(even_m[:, None] - s_m).min(axis=1) > even_m[1] / 2
    return np.unique(np.concatenate(([0.0], s_m, even_m[in_gaps])))


def _soot_bands(model: Traverse, gas_model: str) -> Bands:
    return bands_of(replace(model, conditions=replace(model.conditions, gas_model=gas_model, particles="soot")))


def _spectrum(ray: ModelRay, s_m: float) -> ArrivingSpectrum:
    model, row, optics = ray.bands.model, int(np.searchsorted(ray.s_m, s_m)), ray.profile.conditions.probe_optics()
    arriving = (ray.transfer.arriving[row] + optics.body_W_m2(model))[::-1]
    u = np.linalg.norm([by_band[row] for _, _, by_band in ray.errors], axis=0)[::-1]
    q_W_m2 = tuple(map(Measurement, arriving.tolist(), u.tolist()))
    return ArrivingSpectrum(s_m, model.short_m[::-1], model.long_m[::-1], q_W_m2, optics.window_by_band(model)[::-1])
