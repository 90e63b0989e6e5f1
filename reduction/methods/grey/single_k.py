"""The layer method as a unit of the reduction: one k for the whole of a uniform gas."""

from typing import TYPE_CHECKING, Any

from ....physics.measurement import Measurement
from ...method import Headline, Method, Undetermined, budget_json
from ...text_tables import TextTable, mm
from .layer_method import is_uniform, layer_method, uniform_stretch

if TYPE_CHECKING:
    from ...result import Result

_IN_JSON = (
    *("k_per_m", "emissivity", "k_interval_95_per_m", "temperature_K", "plateau", "positions", "pairs"),
    *("pair_mean_k_per_m", "pair_rms_k_per_m"),
)


def _applies(result: "Result") -> bool:
    """Without a temperature it is tried all the same, so that a warning asks for one."""
    return "temperature_K" not in result.traverse.columns or is_uniform(result.traverse)


def _run(result: "Result") -> "Result":
    found = layer_method(result.traverse, result.settings.path_m, result.boundary_layer_m)
    return result.adding(layer_method=found, boundary_layer_m=found.boundary_layer_m)


def _headline(result: "Result") -> Headline | None:
    if not (found := result.layer_method):
        return None
    title = "Grey layer method"
    return Headline(title, "emissivity by eq. 4", found.emissivity, result.settings.path_m, found.temperature_K)


def _json(result: "Result") -> dict[str, Any]:
    if not (found := result.layer_method):
        return {"layer_method": None}
    record = {name: getattr(found, name) for name in _IN_JSON}
    return {"layer_method": record | {"k_budget": budget_json(found.k_per_m)}}


def _tables(result: "Result") -> list[TextTable]:
    if not (found := result.layer_method):
        return []
    low, high = found.k_interval_95_per_m
    places = len(str(found.k_per_m).partition(" ")[0].partition(".")[2])
    row = (
        mm(found.boundary_layer_m),
        str(found.k_per_m),
        f"{low:.{places}f} to {high:.{places}f}",
        f"{Measurement(found.pair_mean_k_per_m, found.pair_rms_k_per_m)} ({found.pairs} pairs)",
    )
    headings = ("target's cold layer (mm)", "k (1/m)", "95 % interval", "mean +- rms, as in the paper")
    title = "Attenuation coefficient k by the grey layer method" + ("" if found.plateau else ": NO PLATEAU")
    return [TextTable(title, headings, [row])]


def _caveats(result: "Result") -> list[str]:
    """What is wrong with k, or why there is none. Neither needs attention once another method has the answer."""
    if result.trusted in ("spectral", "layers"):
        return []
    if found := result.layer_method:
        return list(found.warnings)
    try:
        uniform_stretch(result.traverse)
    except Undetermined as reason:
        return [] if _applies(result) else [f"No single k: {reason}."]
    return []


LAYER_METHOD = Method("layer_method", "single k", _applies, _run, _headline, _json, _tables, caveats=_caveats)
