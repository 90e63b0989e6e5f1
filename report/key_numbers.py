"""The few numbers that a report leads with."""

from dataclasses import dataclass

import numpy as np

from ..physics.formatting import in_mm
from ..physics.measurement import Measurement
from ..reduction.method import Headline
from ..reduction.result import Result
from ..reduction.text_tables import shown
from .summary import answer

_PEAKS = ("temperature_K", "soot_volume_fraction", "char_kg_m3")
_LOWER_BOUND = "A lower bound: the probe's losses are not all stated"
_SEEN_BEYOND_U = 2.0
"""A peak within this many uncertainties of zero is not worth a headline."""


@dataclass(frozen=True)
class KeyNumber:
    """`standing` is "quote" for the trusted result, "doubt" for one that is not, and empty for a number beside them."""

    name: str
    value: str
    remark: str
    standing: str = ""


def key_numbers(result: Result) -> list[KeyNumber]:
    """A uniform gas's emissivity with k and Hottel beside it, or the peaks of a flame."""
    found = answer(result)
    numbers = [_emissivity(candidate, found.trusted, found.lower_bound) for candidate in found.candidates]
    if result.trusted == "layer_method" and result.layer_method:
        remark = "Grey layer method, beyond the target's cold layer"
        numbers.append(KeyNumber("Attenuation coefficient k (1/m)", str(result.layer_method.k_per_m), remark, "quote"))
    if result.trusted == "layers":
        numbers += _peaks(result)
    return numbers + _hottel(result)


def _emissivity(headline: Headline, trusted: bool, lower_bound: bool) -> KeyNumber:
    remarks = [headline.title + (f", gas at {headline.temperature_K.value:.0f} K" if headline.temperature_K else "")]
    if lower_bound:
        remarks.append(_LOWER_BOUND)
    if not trusted:
        remarks.append("Not to be quoted alone")
    name = f"Emissivity ε of {in_mm(headline.path_m, 1)}"
    return KeyNumber(name, str(headline.emissivity), ". ".join(remarks), "quote" if trusted else "doubt")


def _hottel(result: Result) -> list[KeyNumber]:
    if not (hottel := result.references.get("hottel")):
        return []
    if not hottel.in_range:
        remark = "Outside its range of validity"
    elif hottel.significant is None or not result.trusted:
        remark = "For the stated gas"
    else:
        remark = "Differs significantly" if hottel.significant else "Agrees within two uncertainties"
    return [KeyNumber("Hottel's ε", str(Measurement(hottel.emissivity, hottel.u)), remark)]


def _peaks(result: Result) -> list[KeyNumber]:
    """The highest value of each quantity among the layers that carry no flag."""
    layers, numbers = result.layers, []
    assert layers is not None
    sound = ~layers.flagged(*layers.flags)
    radiating = "spectral_path_emissivity" if "spectral_path_emissivity" in layers.values else "k_per_m"
    for name in (radiating, *_PEAKS):
        if name not in layers.values:
            continue
        values = layers.values[name]
        seen = sound & (values.value > _SEEN_BEYOND_U * values.u)
        if not seen.any():
            continue
        row = int(np.argmax(np.where(seen, values.value, -np.inf)))
        heading, factor = shown(name)
        where = f"Among the unflagged layers, at S = {in_mm(layers.middle_m[row], 0)}"
        if name == "spectral_path_emissivity":
            heading = f"ε of {in_mm(result.settings.path_m, 1)}"
            where += f". {_LOWER_BOUND}" if result.lower_bound else ""
        numbers.append(KeyNumber(f"Highest {heading}", str(values[row].scaled(factor)), where, "quote"))
    return numbers
