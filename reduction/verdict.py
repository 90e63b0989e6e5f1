"""Which result to quote for this run, and why, in a few sentences."""

import math

import numpy as np

from .methods.grey.layer_method import LayerMethod, is_uniform
from .methods.grey.layers import Profile
from .methods.grey_or_real import Weighing, prior_log_odds, weigh_plateau
from .methods.spectral.assumptions import unstated_losses
from .methods.spectral.probe_ray import StatedProbe
from .methods.spectral.uniform_gas import Spectral
from .result import Result
from .text_tables import listed

_Verdict = tuple[str | None, str]
_NOTHING = "There is no k to quote from these readings: see the warnings."
_SAME_ANSWER = 0.03
"""Two methods that differ by less than this share give the same answer, whichever model is right."""
_LARGEST_U = 0.25
"""A fit more uncertain than this share of its value is no measurement, and its linear uncertainty is not sound."""
_LONGEST_REACH = 4.0
"""Over more than this many times the measured length, the emissivity is the gas model's rather than a measurement."""
_LARGEST_FACTOR = 10.0
"""No analysis is wrong by this much, and no furnace gas at the stated pressure is this much richer than a flue gas."""
_FALLS_TO = 0.2
"""No flame leaves the far readings below this share of the nearest ones, which see little but the cold target."""


def judge(result: Result) -> Result:
    """The result with `trusted`, `verdict` and `lower_bound` filled in."""
    if result.layer_method and "weighing" not in result.findings:
        result = result.adding(weighing=weigh_plateau(result.traverse, result.layer_method))
    trusted, why = _choose(result)
    losses = unstated_losses(result.traverse.conditions)
    if lower_bound := bool(losses) and _rests_on_gas_bands(result, trusted):
        why += (
            f" The emissivity is a lower bound until the probe's {listed(losses, 'and')} "
            f"{'are' if len(losses) > 1 else 'is'} stated: a real gas's radiation is lost there without a trace."
        )
        why += " (A window that was calibrated on a much cooler black body raises it instead.)" * (losses == ["window"])
    return result.adding(trusted=trusted, verdict=why, lower_bound=lower_bound)


def _choose(result: Result) -> _Verdict:
    traverse, method, fit = result.traverse, result.layer_method, result.spectral
    weighing = result.findings.get("weighing") or Weighing(prior_log_odds(traverse))
    if _runs_backwards(result):
        return None, (
            "Quote nothing: q falls as S grows. If the positions are counted from the port, add --position-scale -1 "
            "and give the target's distance from the port as --position-offset. If not, check the signal's sign."
        )
    if result.eq3 and result.eq3.stated and (fit is None or fit.composition_assumed):
        return "eq3", (
            f"Trust the single-layer equation as far as the stated ratio of absorptivity to emissivity, "
            f"{result.eq3.a_over_epsilon:g}, holds. The grey layer method takes it as 1."
        )
    if method and _is_grey(method, fit, weighing):
        return _for_grey(result, method, weighing)
    if fit and fit.fits and weighing.medium != "grey":
        return _for_real_gas(result, fit, weighing)
    if method:
        return None, _why_not_grey(result, method, weighing)
    if result.layers is not None and len(result.layers) > 2:
        return _for_layers(result, result.layers)
    if result.methods:
        return None, "There is no result from a thermocouple: see the methods that need none."
    return None, _NOTHING


def _runs_backwards(result: Result) -> bool:
    """Whether q falls with S as it does when S is counted from the wrong end."""
    if result.layer_method:
        return result.layer_method.k_per_m.value <= 0
    q, conditions = result.traverse.q_W_m2, result.traverse.conditions
    cold_target = conditions.target_temperature_K < np.min(result.traverse.temperature_K) / 2
    return bool(cold_target and len(q) > 2 and q[-1] < _FALLS_TO * q[0])


def _agree(method: LayerMethod, fit: Spectral) -> bool:
    return abs(method.emissivity.value / fit.emissivity.value - 1) < _SAME_ANSWER


def _is_grey(method: LayerMethod, fit: Spectral | None, weighing: Weighing) -> bool:
    """Whether a grey medium is the decisive explanation, or the likelier of two that give the same answer."""
    return weighing.medium == "grey" or bool(fit and weighing.log_odds < 0 and _agree(method, fit))


def _for_grey(result: Result, method: LayerMethod, weighing: Weighing) -> _Verdict:
    stated = result.traverse.conditions.medium == "grey"
    if not method.plateau:
        return None, (
            f"Quote no single value: the medium {'is stated to be' if stated else 'seems'} grey, but k does not level "
            "off beyond the target's cold layer. See the warnings, and k by layer."
        )
    ours, whole = method.emissivity, weighing.grey_emissivity
    if whole and abs(ours.value - whole.value) > max(_SAME_ANSWER * whole.value, 2 * math.hypot(ours.u, whole.u)):
        return None, (
            f"Do not quote the grey layer method: a grey fit of the whole traverse gives an emissivity of {whole}. "
            "That fit allows for the stated probe, the cold layer's tail and a bad reading, and the layer method "
            "does not."
        )
    if whole is None and StatedProbe.of(result.traverse.conditions).optics:
        return None, (
            "Do not quote the grey layer method unchecked: it does not allow for the stated window or air path. "
            "A fit of the whole traverse checks it, and needs --method all and six positions or more."
        )
    if stated:
        why = "the medium is stated to be grey, and k is level beyond the target's cold layer."
    elif weighing.medium is None:
        why = "k is level beyond the target's cold layer, and a real gas would give the same emissivity."
    else:
        why = (
            "this gas is grey. Its k is level beyond the target's cold layer, with no sign of the bands of CO₂ and H₂O."
        )
    return "layer_method", f"Trust the grey layer method: {why}"


def _for_real_gas(result: Result, fit: Spectral, weighing: Weighing) -> _Verdict:
    emissivity, method = fit.emissivity, result.layer_method
    grey = method.emissivity if method else weighing.grey_emissivity
    if reason := _beyond_the_fit(fit, result.traverse.s_m[-1], result.settings.path_m):
        return None, f"Quote no single value: {reason}"
    if weighing.medium is None and grey and abs(grey.value / emissivity.value - 1) > _SAME_ANSWER:
        return None, (
            "These readings cannot tell a grey medium from a real gas, so trust neither result alone: the emissivity "
            f"is {grey} if the medium is grey, and {emissivity} if it is a real gas. Measure longer or at more "
            "positions, or state gas.medium as grey or real."
        )
    why = f"Trust the real-gas fit, which refers to gas at {fit.temperature_K.value:.0f} K."
    if method is None:
        return "spectral", f"{why} It explains the readings, and the grey layer method has no stretch to work on."
    gap = method.emissivity.value / emissivity.value - 1
    return "spectral", (
        f"{why} This gas absorbs its own radiation {fit.a_over_epsilon.value:.1f} times as well as a grey one, so the "
        f"grey layer method comes out {abs(gap) * 100:.0f} % {'lower' if gap < 0 else 'higher'}."
    )


def _beyond_the_fit(fit: Spectral, longest_m: float, path_m: float) -> str | None:
    """Why a model that follows the readings still gives no emissivity to quote."""
    if fit.cold_layer_m.value > longest_m:
        return "the traverse ends inside the target's cold layer. Measure longer paths."
    if path_m > _LONGEST_REACH * longest_m:
        return "the chosen path is too far beyond the traverse. Choose a shorter --path."
    if fit.gas_factor.value > _LARGEST_FACTOR:
        return "the readings need far more gas than is stated. Check the pressure, the temperature and the calibration."
    if not fit.emissivity.u < _LARGEST_U * fit.emissivity.value:
        return f"the real-gas fit leaves the emissivity open, at {fit.emissivity}. Its budget shows why."
    return None


def _why_not_grey(result: Result, method: LayerMethod, weighing: Weighing) -> str:
    if result.spectral:
        return "Quote neither result: the readings are not those of a grey medium, and the real-gas model does not fit."
    remedy = "The real-gas fit gives the answer; it needs --method all and six positions or more."
    if method.plateau and weighing.medium is None:
        return (
            "These readings cannot tell a grey medium from a real gas, in which the grey layer method is up to half "
            f"too low. {remedy} If you know the medium to be grey, state gas.medium = grey."
        )
    return f"Do not quote the grey layer method: in a real gas, as this seems to be, it is up to half too low. {remedy}"


def _for_layers(result: Result, layers: Profile) -> _Verdict:
    if layers.flagged("no-spectral").any():
        return None, "Quote nothing: no flame at the listed temperatures gives these readings. See the warnings."
    temperature_K, why = result.traverse.temperature_K, "No single value describes this traverse"
    if not is_uniform(result.traverse):
        why += f", whose gas is not uniform ({temperature_K.min():.0f} to {temperature_K.max():.0f} K)"
    if "spectral_emissivity" in layers.values:
        return "layers", (
            f"{why}: trust each layer's real-gas emissivity within its uncertainty. Layers flagged smoothed rest on "
            "the smoothing. The flags near-black, uncertain and negative concern only k, which takes the medium as "
            "grey."
        )
    if layers.flagged("near-black", "cold-layer", "near-target").all():
        return None, _NOTHING
    return "layers", f"{why}: trust the unflagged layers, if the medium is grey."


def _rests_on_gas_bands(result: Result, trusted: str | None) -> bool:
    """Whether the trusted value is one that the probe's losses lower. They hardly touch a grey medium's."""
    if trusted == "layers":
        return "x_co2" in result.traverse.columns and result.traverse.conditions.medium != "grey"
    return trusted in ("spectral", "eq3")
