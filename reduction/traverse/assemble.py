"""From rows as they were read to one row a position, with every stated value and uncertainty attached."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ...physics.constants import Array
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile import limits
from ..methods.grey.layers import layer_temperature_K
from .calibrated import VIEW_COLUMNS, Columns, Source, Traverse
from .stated import GAIN, OFFSET, SCATTER, TEMPERATURE_SCATTER, THERMOCOUPLE, ZERO, add_stated_uncertainties

__all__ = ["GAIN", "OFFSET", "SCATTER", "TEMPERATURE_SCATTER", "THERMOCOUPLE", "ZERO"]
_EXCLUDE_WITHIN_M = 5e-4
_GAS = ("temperature_K", "x_co2", "x_h2o")
_ALSO_ALONG_THE_RAY = ("x_co", "temperature_rms_K")


def assemble(
    rows: Traverse,
    overrides: Mapping[str, float] = {},
    exclude_m: Sequence[float] = (),
    profile: Columns | None = None,
    where: object = "the traverse",
) -> Traverse:
    """`overrides` replace gas columns by constants; `rows.conditions` supply those that are missing."""
    traverse = _merge_repeats(_exclude(_share_hot_target(rows), exclude_m, where))
    unread = ~np.isfinite(traverse.q_W_m2)
    if unread.all():
        raise InputError(f"{where}: no position has a usable reading of q against the cold target")
    if unread.any():
        remark = f"No usable reading at S = {listed_positions(traverse.s_m[unread])}; left out."
        traverse = remarked(_take(traverse, ~unread), remark)
    limits.refuse_above(len(traverse.s_m), limits.POSITIONS, "positions", where)
    if profile is not None:
        traverse = _apply_profile(traverse, profile, where)
    return add_stated_uncertainties(_complete_gas(traverse, overrides, where))


def listed_positions(s_m: Array) -> str:
    """The first few positions in millimetres, for a message."""
    shown = ", ".join(f"{s * 1e3:.4g}" for s in s_m[:8])
    return f"{shown} mm" if len(s_m) <= 8 else f"{shown} mm and {len(s_m) - 8} more"


def remarked(traverse: Traverse, remark: str) -> Traverse:
    return replace(traverse, remarks=(*traverse.remarks, remark))


def _take(traverse: Traverse, rows: np.ndarray) -> Traverse:
    def cut(columns: Columns) -> Columns:
        return {name: column[rows] for name, column in columns.items()}

    sources = tuple(Source(source.name, cut(source.shifts), source.common) for source in traverse.sources)
    return replace(traverse, columns=cut(traverse.columns), sources=sources)


def _without_sources(traverse: Traverse, name: str) -> tuple[Source, ...]:
    kept = (replace(s, shifts={k: v for k, v in s.shifts.items() if k != name}) for s in traverse.sources)
    return tuple(source for source in kept if source.shifts)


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
    return _take(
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
    return rows if keep.all() else _take(rows, keep)


def _same_within_m(s_m: Array) -> float:
    """Repeats read back a little differently; a fiftieth of the rows' mean spacing is still the same position."""
    return min(5e-4, max(0.02 * float(np.ptp(s_m)) / len(s_m), 2e-5))


def _merge_repeats(rows: Traverse) -> Traverse:
    if (np.diff(rows.s_m) < 0).any():
        rows = _take(rows, np.argsort(rows.s_m, kind="stable"))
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


def _apply_profile(traverse: Traverse, profile: Columns, where: object) -> Traverse:
    """Take the gas from a separate table, which may be finer or coarser than the traverse."""
    from scipy.interpolate import PchipInterpolator

    known = np.isfinite(profile["temperature_K"])
    scatter = np.nan_to_num(profile.get("u_temperature_K", 0 * profile["s_m"]))
    gas = {name: profile[name] for name in ("s_m", *_GAS, *_ALSO_ALONG_THE_RAY) if name in profile} | {
        "q_W_m2": 0 * scatter
    }
    table = _merge_repeats(_take(Traverse(gas, (Source("", {"temperature_K": scatter}, False),)), known))
    s_m = traverse.s_m
    if len(table.s_m) < 2 or s_m[0] < table.s_m[0] - 1e-3 or s_m[-1] > table.s_m[-1] + 1e-3:
        raise InputError(f"{where}: the profile must cover the traverse, {s_m[0] * 1e3:g} to {in_mm(s_m[-1])}")
    temperature = PchipInterpolator(table.s_m, table.temperature_K)
    columns = {**traverse.columns, "temperature_K": np.asarray(temperature(s_m))}
    for name in (*_GAS[1:], *_ALSO_ALONG_THE_RAY):
        if name in table.columns and (given := np.isfinite(table.columns[name])).any():
            columns[name] = np.interp(s_m, table.s_m[given], table.columns[name][given])
    fine = temperature(s_m[:-1, None] + np.diff(s_m)[:, None] * (np.arange(32) + 0.5) / 32)
    shift = np.mean(fine**4, axis=1) ** 0.25 - layer_temperature_K(s_m, columns["temperature_K"])
    u = np.interp(s_m, table.s_m, table.scatter("temperature_K"))
    sources = (*_without_sources(traverse, "temperature_K"), Source(TEMPERATURE_SCATTER, {"temperature_K": u}, False))
    return replace(traverse, columns=columns, sources=sources, layer_shift_K=shift)


def stated_gas(temperature_K: float | None, pressures_Pa: Sequence[float | None], total_Pa: float) -> dict[str, float]:
    values = (temperature_K, *(None if partial is None else partial / total_Pa for partial in pressures_Pa))
    return {name: value for name, value in zip(_GAS, values, strict=True) if value is not None}


def _complete_gas(traverse: Traverse, overrides: Mapping[str, float], where: object) -> Traverse:
    conditions, s_m = traverse.conditions, traverse.s_m
    stated = stated_gas(conditions.temperature_K, conditions.partial_pressures_Pa(), conditions.pressure_Pa)
    if conditions.x_co is not None:
        stated["x_co"] = conditions.x_co
    for name in (*_GAS, *_ALSO_ALONG_THE_RAY):
        known = np.isfinite(traverse.columns.get(name, s_m * np.nan))
        if name not in overrides and known.any():
            traverse = traverse if known.all() else _fill_gaps(traverse, name, known)
            continue
        columns = {key: column for key, column in traverse.columns.items() if key != name}
        if name in overrides or name in stated:
            columns[name] = np.full(len(s_m), overrides.get(name, stated.get(name)))
        if name in traverse.columns:
            if name not in overrides and name in stated:
                traverse = remarked(traverse, f"No {name} was read at any position; the stated value is used.")
            traverse = replace(traverse, sources=_without_sources(traverse, name))
        traverse = replace(traverse, columns=columns, layer_shift_K=traverse.layer_shift_K * (name != _GAS[0]))
    if len(missing := [name for name in _GAS[1:] if name not in traverse.columns]) == 1:
        traverse = replace(traverse, columns={**traverse.columns, missing[0]: np.zeros(len(s_m))})
        traverse = remarked(traverse, f"No {missing[0][2:].upper()} is stated; it is taken as absent.")
    if not missing and (traverse.columns["x_co2"] + traverse.columns["x_h2o"]).max() > 1.001:
        raise InputError(f"{where}: CO2 and H2O add up to more than the total pressure")
    return traverse


def _fill_gaps(traverse: Traverse, name: str, known: np.ndarray) -> Traverse:
    s_m = traverse.s_m

    def filled(columns: Columns) -> Columns:
        return {**columns, name: np.interp(s_m, s_m[known], columns[name][known])} if name in columns else columns

    sources = tuple(replace(source, shifts=filled(source.shifts)) for source in traverse.sources)
    remark = f"No {name} at S = {listed_positions(s_m[~known])}; taken from the neighbouring positions."
    return remarked(replace(traverse, columns=filled(traverse.columns), sources=sources), remark)
