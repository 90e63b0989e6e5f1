"""`forecast`: what a plan will give, before the furnace is lit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..display.terminal import JsonFlag, print_json, print_table

if TYPE_CHECKING:
    from ...reduction.campaign.plan_forecast import PlanForecast

app = typer.Typer()


@app.command()
def forecast(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN")],
    want: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Suggest steps or a sweep for this u(k)/k, like 2%.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict a plan's duration, signal and uncertainty of k.

    It rehearses the plan on the simulator; no instrument is opened.
    The furnace is the plan's [simulation] table, and where that is silent its [gas].
    """
    from ...acquisition import load_plan
    from ...acquisition.run.rehearsal import Rehearsal
    from ...physics.units import parse_quantity
    from ...reduction.campaign.plan_forecast import forecast_plan

    wanted = None if want is None else parse_quantity(want, "1", where="--want")
    expected = forecast_plan(Rehearsal(load_plan(plan_path)), wanted)
    if as_json:
        print_json(expected.to_json())
    else:
        _show(expected)


def _show(expected: "PlanForecast") -> None:
    from ...physics.measurement import Measurement
    from ...report.summary import budget_table, mm, some_rows
    from ..display.results import print_tables, print_wrapped

    for sentence in expected.opening:
        print_wrapped(sentence)
        print()
    positions = expected.to_json()["positions"]
    print_table(
        ("S (mm)", "q +- scatter (kW/m2)", "signal (uV)"),
        (
            (mm(r["s_m"]), str(Measurement(r["q_W_m2"] / 1e3, r["scatter_W_m2"] / 1e3)), f"{r['signal_V'] * 1e6:.0f}")
            for r in (positions[row] for row in some_rows(len(positions))[0])
        ),
    )
    if budgeted := expected.found.budgeted:
        print_tables([budget_table(*budgeted)])
    print()
    for sentence in expected.expectations:
        print_wrapped(sentence)
    if expected.plan_lines:
        print("", *expected.plan_lines, sep="\n")
