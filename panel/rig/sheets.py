"""What a check, a forecast or a new zero has found, as a title and a row of sentences and tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...acquisition import NewZero, Plan, load_plan
from ...acquisition.rig.check import RigCheck
from ...acquisition.safety.interlocks import in_words
from ...acquisition.safety.preflight import summary
from ...physics.formatting import in_mm
from ...physics.units import parse_quantity


def _sentence(text: str, tone: str = "") -> dict[str, Any]:
    """`tone` is "good", "caution", "error", "hint", "code" or none."""
    return {"text": text, "tone": tone}


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> dict[str, Any]:
    return {"headings": headings, "rows": list(rows)}


def check_sheet(plan: Plan, found: RigCheck) -> dict[str, Any]:
    place = "The stage is not homed" if found.s_m is None else f"The probe is at S = {in_mm(found.s_m)}"
    keys = ("driver", "address", "model", "serial")
    channels = [
        (name, channel.role, reading.flag or in_words(reading.value, channel.unit), found.interlocks.get(name, ""))
        for name, reading in found.readings.items()
        for channel in [plan.channels[name]]
    ]
    parts = [
        *(_sentence(problem, "error") for problem in found.problems),
        *(_sentence(warning, "caution") for warning in found.warnings),
        _sentence(f"{place}. Nothing was moved."),
        _table(("Instrument", *map(str.title, keys)), [(n, *map(i.get, keys)) for n, i in found.identities.items()]),
        _table(("Channel", "Role", "One reading", "Interlock"), channels),
        *(_sentence(line, "hint") for line in summary(plan)),
    ]
    verdict = "The check found problems" if found.problems else "The rig is ready"
    return {"title": verdict + " (SIMULATED)" * found.simulated, "parts": parts}


def forecast_sheet(plan_path: Path, text: str, want: str) -> dict[str, Any]:
    """Rehearses the plan that has this text. `want` is empty, or a share of k like "2 %"."""
    from ...acquisition.run.rehearsal import Rehearsal
    from ...reduction.campaign.plan_forecast import forecast_plan
    from ...reduction.text_tables import budget_table

    wanted = parse_quantity(want, "1", where="the wanted uncertainty") if want.strip() else None
    plan = replace(load_plan(plan_path, text=text), where=plan_path.name)
    expected = forecast_plan(Rehearsal(plan), wanted)
    rests_on, *duration = expected.opening
    parts = [_sentence(line) for line in (*duration, *expected.expectations)]
    if expected.plan_lines:
        parts.append(_sentence("\n".join(expected.plan_lines), "code"))
    if budgeted := expected.found.budgeted:
        budget = budget_table(*budgeted)
        parts.append(_table((budget.title, *budget.headings[1:]), budget.rows))
    return {"title": "Forecast (SIMULATED)", "parts": [*parts, _sentence(rests_on, "hint")]}


def zero_sheet(new: NewZero, shown_m: float) -> dict[str, Any]:
    """`shown_m` comes back with the request to write, which is refused if the probe has moved since."""
    parts = [_sentence(new.summary)]
    if new.problem:
        parts.append(_sentence(f"With that, the plan would need mending: {new.problem}", "caution"))
    return {"title": "S from a measured distance", "parts": parts, "shown_m": shown_m}
