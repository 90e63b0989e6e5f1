"""Which result to quote for this run, and why, in a sentence."""

from .methods.eq3 import Eq3
from .methods.grey.layer_method import LayerMethod
from .methods.grey.layers import Profile
from .methods.spectral.uniform_gas import Spectral
from .result import Result

_GREY_ENOUGH = 2.5
"""Below this a/eps, particles or a grey medium govern the radiation."""


def judge(result: Result) -> Result:
    """The result with `trusted` and `verdict` filled in."""
    trusted, why = _verdict(result.layer_method, result.spectral, result.eq3, result.layers, bool(result.methods))
    return result.adding(trusted=trusted, verdict=why)


def _verdict(
    method: LayerMethod | None, fit: Spectral | None, eq3: Eq3 | None, layers: Profile | None, others: bool
) -> tuple[str | None, str]:
    """`others` says that a method without a thermocouple has results."""
    if fit is not None and method is not None:
        return _between(method, fit)
    if fit is not None and fit.fits:
        return "spectral", "Trust the spectral result: its model fits, and eq. 4 has no stretch to work on."
    if method is not None and eq3 is not None:
        return "eq3", f"Trust eq. 3 as far as the stated a/eps of {eq3.a_over_epsilon:g} holds: eq. 4 assumes 1."
    if method is not None and method.plateau:
        return "layer_method", (
            "Trust eq. 4 if the medium is grey, as the level k suggests; "
            "in clean CO2 and H2O it reads up to 40 % low, which only the spectral fit can show."
        )
    if method is not None:
        return None, (
            "Do not quote eq. 4: k does not level off, as in a real gas, where it reads up to 40 % low; "
            "the spectral fit, which needs the composition, gives the answer."
        )
    if layers is not None and len(layers) > 2 and not layers.flagged("near-black", "cold-layer", "near-target").all():
        if "spectral_emissivity" in layers.values:
            return "layers", (
                "No single value describes this traverse: trust each unflagged layer's spectral emissivity, "
                "since k by eq. 6 assumes a grey medium."
            )
        return "layers", "No single value describes this traverse: trust the unflagged layers, if the medium is grey."
    if others:
        return None, "There is no result from a thermocouple: see the methods that need none."
    return None, "There is no k to quote from these readings: see the warnings."


def _between(method: LayerMethod, fit: Spectral) -> tuple[str | None, str]:
    ratio = fit.a_over_epsilon.value
    if method.plateau and (not fit.fits or (ratio < _GREY_ENOUGH and _gas_is_missing(fit))):
        why = "the real-gas model does not fit" if not fit.fits else "the readings show no bands of CO2 and H2O"
        return "layer_method", f"Trust eq. 4: k is level beyond the boundary layer, as in a grey medium, and {why}."
    if not fit.fits:
        return None, "Quote neither result: k does not level off, and the spectral model does not fit either."
    gap = method.emissivity.value / fit.emissivity.value - 1
    return "spectral", (
        f"Trust the spectral result: it fits the readings with a/eps = {fit.a_over_epsilon}, "
        f"while eq. 4 assumes 1 and comes out {abs(gap) * 100:.0f} % {'lower' if gap < 0 else 'higher'}."
    )


def _gas_is_missing(fit: Spectral) -> bool:
    return fit.gas_factor.value < 0.5
