"""The layout of a results file: the input's checksum, the settings, the traverse as reduced, and every table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..physics.constants import Array
from ..physics.errors import InputError
from . import hdf5, limits
from .records import software_version

RESULTS_VERSION = 1


@dataclass(frozen=True)
class Stored:
    """What it takes to repeat a reduction: a JSON `recipe`, and the arrays that it refers to by their place."""

    recipe: Mapping[str, Any]
    arrays: list[Array]
    result: Mapping[str, Any] = field(default_factory=dict)
    """What the reduction gave then, as JSON, when it is read back."""


def write_results(
    path: Path,
    stored: Stored,
    result: Mapping[str, Any],
    tables: Mapping[str, Mapping[str, Array]],
    attributes: Mapping[str, Any],
) -> None:
    """`tables` are for viewers; the first two columns of the first one are the default plot."""
    with hdf5.replacing(path) as file:
        file.attrs.update(NX_class="NXroot", default="entry", results_version=RESULTS_VERSION, **attributes)
        entry = hdf5.nexus_group(file, "entry", "NXentry", default=next(iter(tables)))
        hdf5.write_text(entry, "program_name", f"flameprobe {software_version()}")
        hdf5.write_json(entry, "result", result)
        hdf5.write_json(entry, "recipe", stored.recipe)
        entry["recipe_values"] = np.concatenate(stored.arrays)
        entry["recipe_lengths"] = np.array([len(array) for array in stored.arrays])
        for name, columns in tables.items():
            axis, signal, *_ = columns
            group = hdf5.nexus_group(entry, name, "NXdata", axes=axis, signal=signal)
            group.update(columns)


def read_results(path: Path) -> Stored:
    with hdf5.reading(path) as file:
        if file.attrs["results_version"] != RESULTS_VERSION:
            raise InputError(f"{path}: these results are in a newer format; upgrade flameprobe")
        entry = hdf5.member(file, "entry")
        lengths = hdf5.read_array(entry, "recipe_lengths", np.int64)
        limits.refuse_above(len(lengths), limits.POINTS, "arrays", path)
        values = hdf5.read_array(entry, "recipe_values", float)
        recipe, result = (dict(hdf5.read_json(entry, name)) for name in ("recipe", "result"))
        return Stored(recipe, np.split(values, np.cumsum(lengths)[:-1]), result)
