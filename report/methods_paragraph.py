"""What was done to these readings, in sentences fit for a paper, with numbered references."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..physics.formatting import in_mm
from ..physics.measurement import Measurement
from ..reduction.result import Result
from ..reduction.text_tables import listed
from ..reduction.traverse.thermocouples import CORRECTION
from ..runfile.conditions import Conditions
from ..runfile.records import software_version

_SOURCES = {
    "pikashov": "V. S. Pikashov, M. A. Glinkov, L. I. Nazarenko and G. V. Ryabchenko, Teplofiz. Vys. Temp. 6(1), 127 "
    "(1968).",
    "bands": "Ph. Rivière and A. Soufiani, Int. J. Heat Mass Transfer 55, 3349 (2012).",
    "bordbar": "Bordbar, Węcel and Hyppänen, Combust. Flame 161, 2435 (2014).",
    "hottel": "Hottel, Noble and Sarofim, in Perry's Chemical Engineers' Handbook, section 5.",
    "gum": "JCGM 100:2008, Evaluation of measurement data: Guide to the expression of uncertainty in measurement.",
}
_THERMOCOUPLE_CORRECTIONS = {
    "bead": "by the heat balance of a bead",
    "wire": "by the heat balance of a wire",
    "two-bead": "from two beads of different sizes",
    "suction": "by the efficiency of the suction pyrometer",
}


@dataclass(frozen=True)
class MethodsParagraph:
    text: str
    references: list[str]


def methods_paragraph(result: Result) -> MethodsParagraph:
    """Says only what this reduction did. References are numbered in the order in which the text cites them."""
    parts = (_readings, _corrections, _grey_method, _real_gas_fit, _layers, _other_methods, _probe, _outcome, _closing)
    text = " ".join(sentence for part in parts for sentence in part(result))
    cited = list(dict.fromkeys(re.findall(r"\[(\w+)\]", text)))
    numbered = re.sub(r"\[(\w+)\]", lambda key: f"[{cited.index(key[1]) + 1}]", text)
    return MethodsParagraph(numbered, [_SOURCES[key] for key in cited])


def _readings(result: Result) -> list[str]:
    traverse, s_m = result.traverse, result.traverse.s_m
    span = f"{len(s_m)} distances S from {in_mm(s_m[0], 1)} to {in_mm(s_m[-1], 1)}"
    if len(s_m) == 1:
        span = f"a distance of {in_mm(s_m[0], 1)}"
    sentences = ["The readings are simulated; no furnace was measured."] if traverse.simulated else []
    sentences.append(
        f"The radiation q reaching a narrow-angle radiometer was recorded at {span} from a target at "
        f"{traverse.conditions.target_temperature_K:.0f} K."
    )
    if "sweep" in traverse.about:
        sentences.append("The probe moved continuously, and its samples were grouped by position.")
    return sentences


def _corrections(result: Result) -> list[str]:
    traverse, sentences = result.traverse, []
    drift = traverse.about.get("drift") or {}
    if drift.get("zero"):
        sentences.append("The radiometer's zero was followed with capped readings, and subtracted.")
    if (drift.get("reference") or {}).get("corrected"):
        sentences.append("The furnace's drift was followed by returning to a reference position, and corrected.")
    if any(source.name == CORRECTION for source in traverse.sources):
        how = _THERMOCOUPLE_CORRECTIONS[traverse.conditions.thermocouple]
        sentences.append(f"The gas thermocouple was corrected for radiation {how}.")
    return sentences


def _grey_method(result: Result) -> list[str]:
    if not (method := result.layer_method):
        return []
    return [
        "The attenuation coefficient k was found by the layer method [pikashov], which takes the medium as grey and "
        f"differences readings at two distances, from the {method.positions} positions beyond the target's cold "
        f"layer of {in_mm(method.boundary_layer_m, 0)}."
    ]


def _gas_model(conditions: Conditions) -> str:
    if conditions.gas_model == "bands":
        return "a band model of H₂O, CO₂ and CO that is fitted to published narrow-band parameters [bands]"
    return "a weighted sum of grey gases [bordbar]"


def _real_gas_fit(result: Result) -> list[str]:
    if not (fit := result.spectral):
        return []
    sentences = [
        f"The transfer equation was fitted to the whole traverse with {_gas_model(result.traverse.conditions)}; "
        "the amount of radiating gas, the particle load, and the thickness and shape of the cold layer were free."
    ]
    if fit.composition_assumed:
        sentences.append("The composition was not known, so a typical ratio of H₂O to CO₂ was assumed.")
    return sentences + _set_aside(fit.set_aside_m)


def _layers(result: Result) -> list[str]:
    if result.trusted != "layers" or result.layers is None:
        return []
    sentences = [
        "The attenuation coefficient k of each layer between neighbouring positions was found by the layer method "
        "[pikashov], which takes the medium as grey."
    ]
    if not (flame := result.findings.get("flame")):
        return sentences
    readings = "all readings and both narrow bands" if flame.narrow_bands_used else "all readings"
    sentences.append(
        f"For the real gas, non-negative profiles of the particles and of a factor on the stated gas were fitted to "
        f"{readings} together, with {_gas_model(result.traverse.conditions)}. Their smoothness came from "
        "Gaussian-process priors, averaged by their marginal likelihood."
    )
    if flame.fluctuations_add:
        sentences.append("The temperature's fluctuations were allowed for in the emission.")
    return sentences + _set_aside(flame.set_aside_m)


def _set_aside(positions_m: Sequence[float]) -> list[str]:
    if not positions_m:
        return []
    places = listed([in_mm(s_m, 1) for s_m in positions_m], "and")
    return [f"That fit set aside what was read at {places}, which the other readings contradict."]


def _other_methods(result: Result) -> list[str]:
    sentences = {
        "schmidt": "Emissivity and radiation temperature were found by Schmidt's method, from readings against a cold "
        "and a hot target [pikashov].",
        "mirror": "Emissivity and radiation temperature were found from readings against a cold target and a mirror "
        "[pikashov].",
        "two_colour": "The soot's temperature and volume fraction were found by two-colour pyrometry.",
    }
    return [sentence for name, sentence in sentences.items() if name in result.methods]


def _probe(result: Result) -> list[str]:
    """The probe's losses matter only where a real gas's result is quoted."""
    is_real_gas = result.layers is not None and "spectral_emissivity" in result.layers.values
    if result.trusted != "spectral" and not (result.trusted == "layers" and is_real_gas):
        return []
    stated = result.traverse.conditions
    lengths_m = {"cold gas on the probe's nose": stated.probe_layer_m, "purge": stated.purge_length_m}
    lengths_m["room air"] = stated.air_path_m
    losses = [f"{in_mm(length_m, 0)} of {name}" for name, length_m in lengths_m.items() if length_m]
    losses += ["the window's transmittance"] if stated.probe_window not in (None, "none") else []
    return [f"The model allowed for {listed(losses, 'and')}."] if losses else []


def _outcome(result: Result) -> list[str]:
    sentences = []
    if headline := result.headlines.get(result.trusted or ""):
        gas = f" at {headline.temperature_K.value:.0f} K" if headline.temperature_K else ""
        k = f", with k = {result.layer_method.k_per_m} m⁻¹" if result.layer_method else ""
        sentences.append(
            f"The emissivity of {in_mm(headline.path_m, 1)} of the gas{gas} is {headline.emissivity} "
            f"({headline.title.partition(' (')[0].lower()}){k if result.trusted == 'layer_method' else ''}."
        )
    elif not result.trusted and result.headlines:
        sentences.append("The readings did not establish a single emissivity.")
    if result.lower_bound:
        sentences.append("The emissivity is a lower bound, because not every loss in the probe was known.")
    if hottel := result.references.get("hottel"):
        form = "correlation [hottel]" if hottel.method == "mixture correlation" else "charts, through a curve fit,"
        verb = "gives" if hottel.method == "mixture correlation" else "give"
        outside = "" if hottel.in_range else ", outside the range of validity"
        sentences.append(f"Hottel's {form} {verb} {Measurement(hottel.emissivity, hottel.u)}{outside}.")
    return sentences


def _closing(result: Result) -> list[str]:
    left_out = result.traverse.left_out
    without = f"; they leave out {listed(list(left_out), 'and')}, for which none was given" if left_out else ""
    return [
        f"Uncertainties are standard uncertainties, propagated after the GUM [gum]{without}.",
        f"The reduction was made with flameprobe {software_version()}.",
    ]
