"""A reduction's traverse and settings, in the form that a results file keeps them."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.constants import Array
from ...physics.errors import InputError
from ...runfile.calibration import Calibration
from ...runfile.conditions import Conditions, merge_conditions
from ...runfile.journal import MALFORMED
from ...runfile.results import Stored, read_results
from ..settings import Settings
from .calibrated import Columns, Source, Traverse

_CAN_CHANGE = {"path_m", "boundary_layer_m", "method", "monte_carlo", "seed", "repeat"}
_AS_JSON = ("remarks", "wavelengths_m", "left_out")


def to_stored(traverse: Traverse, settings: Settings) -> Stored:
    arrays: list[Array] = []

    def places(columns: Columns) -> dict[str, int]:
        arrays.extend(columns.values())
        return {name: place for place, name in enumerate(columns, len(arrays) - len(columns))}

    shift = traverse.layer_shift_K + np.zeros(len(traverse.s_m) - 1)
    recipe = {
        "settings": asdict(settings),
        "conditions": traverse.conditions.stated_values(),
        "only_stated": True,
        "columns": places(traverse.columns),
        "sources": [{"name": s.name, "common": s.common, "shifts": places(s.shifts)} for s in traverse.sources],
        "history": places(traverse.history),
        "others": places({"layer_shift_K": shift, **traverse.optical_table}),
        **{name: getattr(traverse, name) for name in ("simulated", "about", *_AS_JSON)},
    }
    return Stored(recipe, arrays)


def from_results(path: Path, changes: Mapping[str, Any]) -> tuple[Traverse, Settings, Mapping[str, Any]]:
    """The traverse and settings of an earlier reduction, with some settings changed; and its result, if none is."""
    if baked := sorted(changes.keys() - _CAN_CHANGE):
        raise InputError(f"{path}: a results file holds calibrated readings; to change {baked[0]}, reduce its input")
    stored = read_results(path)
    recipe = stored.recipe

    def columns(places: Mapping[str, int]) -> dict[str, Array]:
        return {name: stored.arrays[place] for name, place in places.items()}

    try:
        settings, others = dict(recipe["settings"]), columns(recipe["others"])
        settings["calibration"] = settings["calibration"] and Calibration(**settings["calibration"])
        settings["exclude_m"] = tuple(settings["exclude_m"])
        traverse = Traverse(
            columns(recipe["columns"]),
            tuple(Source(source["name"], columns(source["shifts"]), source["common"]) for source in recipe["sources"]),
            merge_conditions(_stated_conditions(recipe), where=path),
            bool(recipe["simulated"]),
            layer_shift_K=others.pop("layer_shift_K"),
            optical_table=others,
            about=dict(recipe["about"]),
            history=columns(recipe["history"]),
            **{name: tuple(recipe[name]) for name in _AS_JSON},
        )
        sized = [traverse.q_W_m2, *traverse.columns.values(), *(x for s in traverse.sources for x in s.shifts.values())]
        if any(len(column) != len(traverse.s_m) for column in sized) or not (np.diff(traverse.s_m) > 0).all():
            raise ValueError("its columns are inconsistent")
        before = replace(Settings(**settings), repeat=False)
        after = replace(before, **changes)
        return traverse, after, stored.result if replace(before, repeat=after.repeat) == after else {}
    except InputError:
        raise
    except MALFORMED as error:
        raise InputError(f"{path}: the stored reduction is damaged ({error!s:.80})") from None


def _stated_conditions(recipe: Mapping[str, Any]) -> Mapping[str, Any]:
    """Files of version 0.1.0 hold the defaults too, which would pass for a probe that is stated to have no losses."""
    if recipe.get("only_stated"):
        return recipe["conditions"]
    return {name: value for name, value in recipe["conditions"].items() if value != getattr(Conditions, name, None)}
