"""A results file's own result, where repeating its reduction with today's methods gives another."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..physics.measurement import Measurement
from .derived.particle_loading import Loading
from .derived.references import Reference
from .methods.eq3 import Eq3
from .methods.grey.layers import FLAGS, Profile
from .result import Result
from .text_tables import HEADINGS
from .uncertainty.propagation import Estimates

Record = Mapping[str, Any]
"""A result as `reduce --json` prints it."""
_SAME_WITHIN = 0.1
"""A value or an uncertainty that moves by less than this share of the uncertainty is the same; rounding does that."""


def beside_the_stored(repeated: Result, stored: Record) -> Result:
    """The repeated result if it is the stored one, or if it is asked for. Otherwise the stored one, with a warning."""
    now = repeated.to_json()
    if stored["trusted"] == now["trusted"] and not any(_changes(stored, now)):
        return repeated
    then, today = _in_words(stored), _in_words(now)
    if repeated.settings.repeat:
        return repeated.adding([f"This repeats the reduction with today's methods. The file itself holds {then}."])
    warning = (
        f"This is the result as it was stored: {then}. Repeating the reduction with today's methods gives "
        f"{today if today != then else 'the same, but changes other values'}. Add --repeat to see that result, whose "
        "fitted curves any figure shows."
    )
    result = _restored(repeated, stored).adding([warning] * (warning not in stored["warnings"]))
    return result.adding(stored={**stored, "input": repeated.input, "warnings": result.warnings, "repeated": now})


def _is_measurement(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"value", "u"}


def _changes(then: Any, now: Any) -> Iterator[bool]:
    """For each measurement in the stored record, whether it has changed."""
    if _is_measurement(then):
        allowed = _SAME_WITHIN * then["u"] + 1e-9 * abs(then["value"])
        yield not _is_measurement(now) or any(abs(then[key] - now[key]) > allowed for key in then)
    elif isinstance(then, Mapping):
        for key in then.keys() - {"repeated"}:
            yield from _changes(then[key], now.get(key) if isinstance(now, Mapping) else None)
    elif isinstance(then, list):
        for row, item in enumerate(then):
            yield from _changes(item, now[row] if isinstance(now, list) and row < len(now) else None)


def _in_words(record: Record) -> str:
    trusted = record["trusted"]
    if trusted in (None, "layers"):
        return "no trusted value" if trusted is None else "values by layer"
    method = {"layer_method": "grey layer method", "spectral": "real-gas fit"}.get(trusted, "single-layer equation")
    return f"an emissivity of {Measurement(**record[trusted]['emissivity'])} by the {method}"


def _values(record: Record | None) -> dict[str, Any]:
    """The record's entries, with a Measurement for each value that has an uncertainty."""
    return {key: Measurement(**x) if _is_measurement(x) else x for key, x in (record or {}).items()}


def _overlaid(found: Any, record: Record | None, budget_of: str, budget: str) -> Any:
    """Today's finding with the stored values in the fields that they share."""
    if not (found and record):
        return None
    values = {key: x for key, x in _values(record).items() if key in {item.name for item in fields(found)}}
    values[budget_of] = replace(values[budget_of], budget=tuple((row["source"], row["u"]) for row in record[budget]))
    if "a_over_epsilon" in values:
        values["a_over_epsilon"] = Measurement(record["a_over_epsilon"], record["u_a_over_epsilon"])
    return replace(found, **values)


def _restored(repeated: Result, stored: Record) -> Result:
    eq3, wall = _values(stored["eq3"]), _values(stored["wall"])
    return replace(
        repeated,
        boundary_layer_m=stored["boundary_layer_m"],
        trusted=stored["trusted"],
        verdict=stored["verdict"],
        warnings=tuple(stored["warnings"]),
        layer_method=_overlaid(repeated.layer_method, stored["layer_method"], "k_per_m", "k_budget"),
        spectral=_overlaid(repeated.spectral, stored["spectral"], "emissivity", "emissivity_budget"),
        eq3=Eq3(**{"path_emissivity": eq3["emissivity"]} | eq3) if eq3 else None,
        references={name: Reference(**record) for name, record in stored["references"].items()},
        layers=repeated.layers and _layers(repeated.layers, stored["layers"]),
        loading=stored["particles"] and Loading(**_values(stored["particles"])),
        wall={name: x for name, x in wall.items() if isinstance(x, Measurement)},
        monte_carlo={name: x for name, x in _values(stored["monte_carlo"]).items() if isinstance(x, Measurement)},
        findings={"wall_sees": (wall.get("medium", "gas"), 0.0, wall.get("depth_m", np.ptp(repeated.traverse.s_m)))},
        assumptions=(),
        lower_bound=stored.get("lower_bound", False),
    )


def _layers(repeated: Profile, rows: list[Record]) -> Profile:
    values = {"temperature_K": repeated.values["temperature_K"]}
    for name in HEADINGS:
        if name not in values and (name in ("k_per_m", "emissivity") or any(row.get(name) for row in rows)):
            cells = [row.get(name) or {"value": np.nan, "u": np.nan} for row in rows]
            values[name] = Estimates(*(np.array([cell[key] for cell in cells], float) for key in ("value", "u")))
    flags = {name: np.array([name in row["flags"] for row in rows]) for name in FLAGS}
    return Profile(repeated.s_from_m, repeated.s_to_m, values, flags)
