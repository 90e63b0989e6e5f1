"""A plan's forecast as it is handed over: as JSON, and in sentences."""

from dataclasses import dataclass
from typing import Any

from ...physics.errors import InputError
from ...physics.formatting import json_safe
from .advice import Advice, Suggestion, advise
from .forecast import Forecast, Rehearsable, rehearsed


@dataclass(frozen=True)
class PlanForecast:
    rehearsal: Rehearsable
    found: Forecast
    advice: Advice | None

    def to_json(self) -> dict[str, Any]:
        """What `forecast --json` prints."""
        found = self.found
        rows = zip(found.s_m.tolist(), found.q_W_m2.tolist(), found.scatter_W_m2.tolist(), strict=True)
        record = {
            "plan": self.rehearsal.where,
            "simulated": True,
            "duration_s": found.duration_s,
            "positions": [
                {"s_m": s_m, "q_W_m2": q, "scatter_W_m2": scatter, "signal_V": self.rehearsal.signal_V(q)}
                for s_m, q, scatter in rows
            ],
            "boundary_layer_m": found.boundary_layer_m,
            "k_per_m": found.k_per_m,
            "k_budget": [{"source": name, "u": u} for name, u in (found.k_per_m.budget if found.k_per_m else ())],
            "repeatability_per_m": found.repeatability_per_m,
            "spectral_emissivity": found.spectral_emissivity,
            "layer_uncertainty": found.layer_uncertainty,
            "suggestion": self.advice and self.advice.to_json(),
        }
        return json_safe(record)

    @property
    def opening(self) -> list[str]:
        """What the forecast rests on, and how long the traverse takes."""
        return [
            f"SIMULATED forecast for {self.rehearsal.where}, in {self.rehearsal.furnace}. "
            "It is as good as these: set them under [simulation].",
            f"The traverse takes {self.found.duration_s / 60:.1f} min, without the operator's time.",
        ]

    @property
    def expectations(self) -> list[str]:
        """The results to expect, and what would reach the wanted uncertainty."""
        found, sentences = self.found, []
        if emissivity := found.spectral_emissivity:
            sentences.append(f"Expect a real-gas emissivity of {emissivity} ({emissivity.u / emissivity.value:.1%}).")
        elif (k := found.k_per_m) and found.repeatability_per_m is not None:
            repeatable = found.repeatability_per_m / k.value
            sentences.append(f"Expect k = {k} 1/m ({k.u / k.value:.1%}), repeatable to {repeatable:.2%}.")
        if found.layer_uncertainty is not None:
            sentences.append(f"Expect each layer's own k to {found.layer_uncertainty:.1%} (the median).")
        return [*sentences, found.verdict, *self._advice()]

    @property
    def plan_lines(self) -> list[str]:
        """The quickest suggestion, as lines of a plan."""
        return self.advice.quickest.plan_lines() if self.advice and self.advice.quickest else []

    def _advice(self) -> list[str]:
        advice, k = self.advice, self.found.k_per_m
        if advice is None or k is None:
            return []
        caveat = ["--want aims at the grey k, which is not the result to quote in this gas."]
        caveat *= self.found.spectral_emissivity is not None
        if advice.quickest is None:
            return [
                *caveat,
                f"No dwell reaches {advice.wanted:.2%}: {advice.floor_per_m / k.value:.2%} remains however long "
                f"it is. The largest term of the budget is the {k.budget[0][0]}.",
            ]
        ways = sorted(filter(None, (advice.steps, advice.sweep)), key=lambda way: way.duration_s)
        return [
            *caveat,
            " ".join(map(_reaches, ways)) + (" These lines give the quicker way:" if len(ways) > 1 else ""),
        ]


def _reaches(way: Suggestion) -> str:
    name = "A sweep" if way.speed_m_s else "A traverse in steps"
    return f"{name} reaches {way.k_per_m.u / way.k_per_m.value:.2%} in {way.duration_s / 60:.1f} min."


def forecast_plan(rehearsal: Rehearsable, wanted: float | None = None) -> PlanForecast:
    """Rehearse a plan: `forecast_plan(Rehearsal(plan))`. With `wanted`, a u(k)/k, search for a way to reach that."""
    if wanted is not None and not 0 < wanted < 1:
        raise InputError(f"--want: {wanted:.4g} must be a share of k between 0 and 100 %, like 2%")
    found = rehearsed(rehearsal)
    return PlanForecast(rehearsal, found, None if wanted is None else advise(rehearsal, found, wanted))
