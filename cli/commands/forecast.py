"""`forecast`: what a plan will give, before the furnace is lit."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, print_json, print_table, say

if TYPE_CHECKING:
    from ...acquisition import Plan
    from ...physics.measurement import Measurement
    from ...reduction.campaign.forecast import Forecast

app = typer.Typer()


@app.command()
def forecast(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN")],
    want: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Suggest positions and dwell for this u(k)/k, like 2%.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict a plan's duration, signal and uncertainty of k.

    It rehearses the plan on the simulator; no instrument is opened.
    The furnace is the plan's [simulation] table, and where that is silent its [gas].
    """
    from ...acquisition import load_plan
    from ...acquisition.run.rehearsal import as_expected
    from ...physics.units import parse_quantity

    wanted = None if want is None else parse_quantity(want, "1", where="--want")
    if wanted is not None and not 0 < wanted < 1:
        raise InputError(f"--want: {want!r} must be a share of k between 0 and 100 %, like 2%")
    plan = as_expected(load_plan(plan_path))
    found, duration_s = _rehearsed(plan)
    record = _record(plan, found, duration_s) | {"suggestion": wanted and _suggestion(plan, found, wanted)}
    if as_json:
        print_json(record)
    else:
        _show(plan, found, record)


def _rehearsed(plan: "Plan") -> tuple["Forecast", float]:
    from ...acquisition.run.rehearsal import rehearse
    from ...reduction import reduce
    from ...reduction.campaign.forecast import forecast
    from ...runfile.reader import read_run

    with tempfile.TemporaryDirectory() as folder:
        runs = rehearse(plan, Path(folder))
        duration_s = sum(read_run(run).duration_s for run in runs) / len(runs)
        return forecast([reduce(run) for run in runs]), duration_s


def _pair(measurement: "Measurement | None") -> dict[str, float] | None:
    return measurement and {"value": measurement.value, "u": measurement.u}


def _record(plan: "Plan", found: "Forecast", duration_s: float) -> dict[str, Any]:
    assert plan.calibration is not None
    volts = plan.calibration.signal_V(found.q_W_m2, plan.simulation.body_temperature)
    columns = {"s_m": found.s_m, "q_W_m2": found.q_W_m2, "scatter_W_m2": found.scatter_W_m2, "signal_V": volts}
    return {
        "plan": plan.where,
        "simulated": True,
        "duration_s": duration_s,
        "positions": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "boundary_layer_m": found.boundary_layer_m,
        "k_per_m": _pair(found.k_per_m),
        "k_budget": [{"source": name, "u": u} for name, u in (found.k_per_m.budget if found.k_per_m else ())],
        "repeatability_per_m": found.repeatability_per_m,
        "spectral_emissivity": _pair(found.spectral_emissivity),
        "layer_uncertainty": found.layer_uncertainty,
    }


def _suggestion(plan: "Plan", found: "Forecast", wanted: float) -> dict[str, Any]:
    """New positions are rehearsed to find their dwell, and then again with it, so that the promise is a tried one."""
    from ...acquisition.run.rehearsal import revised
    from ...reduction.campaign.forecast import floor_per_m, samples_for, suggest_positions

    positions_m, samples = suggest_positions(found), plan.tables.sampling.samples
    tried, _ = _rehearsed(revised(plan, positions_m, samples))
    floor = {"wanted": wanted, "floor_per_m": floor_per_m(tried)}
    for _ in range(3):
        if (samples := samples_for(tried, samples, wanted)) is None:
            break
        better = revised(plan, positions_m, samples)
        tried, duration_s = _rehearsed(better)
        if tried.k_per_m and tried.k_per_m.u <= wanted * tried.k_per_m.value:
            dwell = {"samples": samples, "dwell_s": samples * plan.sample_time_s, "duration_s": duration_s}
            route = {"positions_m": better.tables.sequence.positions, "k_per_m": _pair(tried.k_per_m)}
            return floor | {"reachable": True} | route | dwell
    return floor | {"reachable": False}


def _show(plan: "Plan", found: "Forecast", record: dict[str, Any]) -> None:
    from ...physics.measurement import Measurement
    from ...report.summary import budget_table, mm, some_rows
    from ..display.results import print_tables, print_wrapped

    furnace = plan.simulation
    print_wrapped(
        f"SIMULATED forecast for {plan.where}, in a {furnace.medium.replace('-', ' ')} medium at up to "
        f"{max(furnace.temperature.values):.0f} K with {max(furnace.flicker.values):.1%} flicker and "
        f"{furnace.noise * 1e6:g} uV of noise. It is as good as these: set them under [simulation]."
    )
    print(f"\nThe traverse takes {record['duration_s'] / 60:.1f} min, without the operator's time.\n")
    rows = [record["positions"][row] for row in some_rows(len(found.s_m))[0]]
    print_table(
        ("S (mm)", "q +- scatter (kW/m2)", "signal (uV)"),
        (
            (mm(r["s_m"]), str(Measurement(r["q_W_m2"] / 1e3, r["scatter_W_m2"] / 1e3)), f"{r['signal_V'] * 1e6:.0f}")
            for r in rows
        ),
    )
    if (k := found.k_per_m) and found.repeatability_per_m is not None:
        print_tables([budget_table("k", k)])
        print(f"\nExpect k = {k} 1/m ({k.u / k.value:.1%}), repeatable to {found.repeatability_per_m / k.value:.2%}.")
    if found.spectral_emissivity:
        print(f"Expect a spectral emissivity of {found.spectral_emissivity}.")
    if found.layer_uncertainty is not None:
        print(f"Expect each layer's own k to {found.layer_uncertainty:.1%} (the median).")
    print_wrapped(found.verdict)
    if (advice := record["suggestion"]) and k:
        _show_advice(advice, k)


def _show_advice(advice: dict[str, Any], k: "Measurement") -> None:
    from ...report.summary import mm

    if not advice["reachable"]:
        say(
            f"\nNo dwell reaches {advice['wanted']:.2%}: {advice['floor_per_m'] / k.value:.2%} remains however long "
            f"it is. The largest term of the budget is the {k.budget[0][0]}."
        )
        return
    reached = advice["k_per_m"]["u"] / advice["k_per_m"]["value"]
    print(f"\nThis reaches {reached:.2%} in {advice['duration_s'] / 60:.1f} min:\n\n[sequence]")
    print("positions = [" + ", ".join(f'"{mm(s_m)} mm"' for s_m in advice["positions_m"]) + "]")
    print(f"[sampling]\nsamples = {advice['samples']}  # {advice['dwell_s']:.0f} s at each position")
