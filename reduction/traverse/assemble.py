"""From rows as they were read to one row a position, with every stated value and uncertainty attached."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.gas_analysis import FORMS
from ...runfile import limits
from ...runfile.conditions import Conditions
from ..methods.grey.layers import layer_temperature_K
from . import thermocouples
from .calibrated import VIEW_COLUMNS, Columns, Source, Traverse
from .composition import ANALYSIS_COLUMNS, with_measured_pressure, with_wet_gas
from .edits import only_rows, remarked, without_columns
from .stated import GAIN, OFFSET, SCATTER, TEMPERATURE_SCATTER, THERMOCOUPLE, ZERO, add_stated_uncertainties

__all__ = ["GAIN", "OFFSET", "SCATTER", "TEMPERATURE_SCATTER", "THERMOCOUPLE", "ZERO"]
_EXCLUDE_WITHIN_M = 5e-4
_PROFILE_SHORT_BY_M = 1e-3
_ALONG_THE_RAY = ("temperature_K", "temperature_rms_K", *ANALYSIS_COLUMNS)
"""The columns that describe the gas at each position, and that a profile may give."""


def assemble(
    rows: Traverse,
    overriding: Collection[str] = (),
    exclude_m: Sequence[float] = (),
    profile: Columns | None = None,
    where: object = "the traverse",
) -> Traverse:
    """One row a position, by S. `rows.conditions` supply what no column gives.

    `overriding` names the fields of the conditions that were given for this reduction, and so replace columns too.
    """
    traverse = _merge_repeats(_exclude(_share_hot_target(rows), exclude_m, where))
    unread = ~np.isfinite(traverse.q_W_m2)
    if unread.all():
        raise InputError(f"{where}: no position has a usable reading of q against the cold target")
    if unread.any():
        remark = f"No usable reading at S = {listed_positions(traverse.s_m[unread])}; left out."
        traverse = remarked(only_rows(traverse, ~unread), remark)
    limits.refuse_above(len(traverse.s_m), limits.POSITIONS, "positions", where)
    if profile is not None:
        traverse = _apply_profile(traverse, profile, "thermocouple" in overriding, where)
    traverse = _with_temperature(_without_gaps(traverse), "temperature_K" in overriding)
    traverse = with_wet_gas(with_measured_pressure(traverse, overriding), overriding, where)
    return add_stated_uncertainties(traverse)


def listed_positions(s_m: Array) -> str:
    """The first few positions in millimetres, for a message."""
    shown = ", ".join(f"{s * 1e3:.4g}" for s in s_m[:8])
    return f"{shown} mm" if len(s_m) <= 8 else f"{shown} mm and {len(s_m) - 8} more"


def _share_hot_target(rows: Traverse) -> Traverse:
    """The hot target alone is one value for the whole run, so its error is common to every position."""
    name, ones = VIEW_COLUMNS["hot-alone"], np.ones(len(rows.s_m))
    read = np.isfinite(rows.columns.get(name, ones * np.nan))
    if not read.any():
        return replace(rows, columns={key: column for key, column in rows.columns.items() if key != name})
    values = rows.columns[name][read]
    copies = len(values) if np.ptp(values) else 1  # a table may repeat one reading on every row
    u = max(rows.scatter(name)[read].mean(), values.std()) / np.sqrt(copies)
    sources = [Source("hot target", {name: u * ones})]
    for source in rows.sources:
        shifts = {key: shift for key, shift in source.shifts.items() if key != name}
        if source.common and name in source.shifts:
            shifts[name] = source.shifts[name][read].mean() * ones
        sources.append(replace(source, shifts=shifts))
    only_that = read & ~np.isfinite(rows.q_W_m2)
    return only_rows(
        replace(rows, columns={**rows.columns, name: values.mean() * ones}, sources=tuple(sources)), ~only_that
    )


def _exclude(rows: Traverse, exclude_m: Sequence[float], where: object) -> Traverse:
    keep = np.isfinite(rows.s_m)
    for s_m in exclude_m:
        distance = np.where(np.isfinite(rows.s_m), np.abs(rows.s_m - s_m), np.inf)
        if distance.min(initial=np.inf) > _EXCLUDE_WITHIN_M:
            raise InputError(f"{where}: there is no position at {in_mm(s_m)} to exclude")
        keep &= distance > distance.min() + _same_within_m(rows.s_m[np.isfinite(rows.s_m)])
    if not keep.any():
        raise InputError(f"{where}: there is no position to reduce")
    if exclude_m:
        rows = remarked(rows, f"Excluded on request: S = {listed_positions(np.array(exclude_m))}.")
    return rows if keep.all() else only_rows(rows, keep)


def _same_within_m(s_m: Array) -> float:
    """Repeats read back a little differently; a fiftieth of the rows' mean spacing is still the same position."""
    return min(5e-4, max(0.02 * float(np.ptp(s_m)) / len(s_m), 2e-5))


def _merge_repeats(rows: Traverse) -> Traverse:
    if (np.diff(rows.s_m) < 0).any():
        rows = only_rows(rows, np.argsort(rows.s_m, kind="stable"))
    new = np.diff(rows.s_m, prepend=-np.inf) > _same_within_m(rows.s_m)
    if new.all():
        return rows
    group = np.cumsum(new) - 1
    read = {name: np.isfinite(column) for name, column in rows.columns.items()}
    counts = {name: np.bincount(group, usable) for name, usable in read.items()}

    def mean(name: str, values: Array, power: int = 1) -> Array:
        total = np.bincount(group, np.where(read[name], values, 0.0) ** power)
        return (total if power == 1 else np.sqrt(total)) / np.maximum(counts[name], 1)

    columns = {name: np.where(counts[name], mean(name, column), np.nan) for name, column in rows.columns.items()}
    sources = [
        replace(s, shifts={name: mean(name, shift, 1 if s.common else 2) for name, shift in s.shifts.items()})
        for s in rows.sources
    ]
    merged = replace(rows, columns=columns, sources=tuple(sources))
    deviations = (rows.q_W_m2 - merged.q_W_m2[group])[read["q_W_m2"]]
    return _add_repeat_scatter(merged, deviations, rows.scatter("q_W_m2")[read["q_W_m2"]], counts["q_W_m2"])


def _add_repeat_scatter(merged: Traverse, deviations: Array, stated: Array, counts: np.ndarray) -> Traverse:
    """Where repeats disagree by more than their uncertainties, the disagreement is the uncertainty."""
    freedom = int(np.maximum(counts - 1, 0).sum())
    if freedom == 0 or not deviations.any():
        return merged
    if stated.all():
        squares = float(np.sum((deviations / stated) ** 2))
        if squares <= chdtri(freedom, 0.05):
            return merged
        extra = merged.scatter("q_W_m2") * np.sqrt(squares / freedom - 1)
    elif freedom >= 5:
        extra = np.sqrt(deviations @ deviations / freedom / np.maximum(counts, 1))
    else:
        return merged
    return replace(merged, sources=(*merged.sources, Source("scatter between repeats", {"q_W_m2": extra}, False)))


def _apply_profile(traverse: Traverse, profile: Columns, correct: bool, where: object) -> Traverse:
    """Take the gas from a separate table, which may be finer or coarser than the traverse.

    With `correct`, its temperatures are a thermocouple's readings. A run's own correction is for its own thermocouple.
    """
    from scipy.interpolate import PchipInterpolator

    s_m, conditions = traverse.s_m, traverse.conditions
    correct = correct and conditions.thermocouple != "none"
    table = _profile_table(profile, conditions if correct else None)
    if len(table.s_m) < 2 or max(table.s_m[0] - s_m[0], s_m[-1] - table.s_m[-1]) > _PROFILE_SHORT_BY_M:
        raise InputError(f"{where}: the profile must cover the traverse, {s_m[0] * 1e3:g} to {in_mm(s_m[-1])}")

    def at_the_positions(columns: Columns) -> dict[str, Array]:
        known = {name: np.isfinite(column) for name, column in columns.items() if name not in ("s_m", "q_W_m2")}
        return {
            name: np.interp(s_m, table.s_m[rows], columns[name][rows]) for name, rows in known.items() if rows.any()
        }

    temperature = PchipInterpolator(table.s_m, table.temperature_K)
    given = at_the_positions(table.columns) | {"temperature_K": np.asarray(temperature(s_m))}
    traverse = thermocouples.without_readings(traverse, None if correct else "the profile's temperatures")
    traverse = without_columns(traverse, [name for forms in FORMS.values() if given.keys() & forms for name in forms])
    fine_K = temperature(s_m[:-1, None] + np.diff(s_m)[:, None] * (np.arange(32) + 0.5) / 32)
    return replace(
        traverse,
        columns={**traverse.columns, **given},
        sources=(*traverse.sources, *(replace(s, shifts=at_the_positions(s.shifts)) for s in table.sources)),
        remarks=(*traverse.remarks, *table.remarks),
        layer_shift_K=np.mean(fine_K**4, axis=1) ** 0.25 - layer_temperature_K(s_m, given["temperature_K"]),
    )


def _profile_table(profile: Columns, correction: Conditions | None) -> Traverse:
    """The profile with one row a position, and its temperatures corrected as `correction` asks."""
    scatter = np.nan_to_num(profile.get("u_temperature_K", 0 * profile["s_m"]))
    columns = {name: profile[name] for name in ("s_m", "pressure_Pa", *_ALONG_THE_RAY) if name in profile}
    sources, remarks = [Source(TEMPERATURE_SCATTER, {"temperature_K": scatter}, common=False)], []
    if correction:
        read_K, thick_K = profile["temperature_K"], profile.get("thick_temperature_K")
        columns["temperature_K"] = thermocouples.corrected_K(read_K, thick_K, correction)
        readings, source, remarks = thermocouples.account(read_K, columns["temperature_K"], thick_K, correction)
        columns, sources = columns | readings, [*sources, source]
    table = Traverse(columns | {"q_W_m2": 0 * scatter}, tuple(sources), remarks=tuple(remarks))
    return _merge_repeats(only_rows(table, np.isfinite(table.temperature_K)))


def _without_gaps(traverse: Traverse) -> Traverse:
    """Each column of the gas filled in from its neighbouring positions, or dropped if nothing was read."""
    for name in _ALONG_THE_RAY:
        if name not in traverse.columns or (known := np.isfinite(traverse.columns[name])).all():
            continue
        if known.any():
            traverse = _fill_gaps(traverse, name, known)
            continue
        traverse = without_columns(traverse, [name])
        if name != "temperature_rms_K":
            instead = "; the stated value is used" if _is_stated(name, traverse.conditions) else ""
            traverse = remarked(traverse, f"No {name} was read at any position{instead}.")
    return traverse


def _is_stated(column: str, conditions: Conditions) -> bool:
    return getattr(conditions, column) is not None or column in conditions.wet_gas().fractions


def _with_temperature(traverse: Traverse, overridden: bool) -> Traverse:
    """A stated temperature is the gas's own, so it takes no thermocouple's correction."""
    stated_K = traverse.conditions.temperature_K
    if stated_K is None or ("temperature_K" in traverse.columns and not overridden):
        return traverse
    traverse = thermocouples.without_readings(traverse, "the stated temperature")
    columns = {**traverse.columns, "temperature_K": np.full(len(traverse.s_m), stated_K)}
    return replace(traverse, columns=columns, layer_shift_K=0.0)


def _fill_gaps(traverse: Traverse, name: str, known: np.ndarray) -> Traverse:
    s_m = traverse.s_m

    def filled(columns: Columns) -> Columns:
        return {**columns, name: np.interp(s_m, s_m[known], columns[name][known])} if name in columns else columns

    sources = tuple(replace(source, shifts=filled(source.shifts)) for source in traverse.sources)
    remark = f"No {name} at S = {listed_positions(s_m[~known])}; taken from the neighbouring positions."
    return remarked(replace(traverse, columns=filled(traverse.columns), sources=sources), remark)
