"""`reduce`: from run files and tables to results."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...physics.errors import FlameprobeError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, say, unused_name
from .reduce_options import Assignments, BoundaryLayer, Inputs, PathLength, SettingsFile, chosen_settings, pairs

app = typer.Typer()


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command()
def reduce(
    inputs: Inputs,
    out: Annotated[Path | None, _text("DIR", "For the report, tables and figures. [default: INPUT-results]")] = None,
    as_json: JsonFlag = False,
    path: PathLength = None,
    boundary_layer: BoundaryLayer = None,
    method: Annotated[str | None, _text("all|layer", "layer keeps to the grey layer method. [default: all]")] = None,
    temperature: Annotated[str | None, _text("T", "Gas temperature, like 1506K.")] = None,
    p_co2: Annotated[str | None, _text("P", "Partial pressure of CO2, like 0.0622at.")] = None,
    p_h2o: Annotated[str | None, _text("P", "Partial pressure of H2O.")] = None,
    pressure: Annotated[str | None, _text("P", "Total pressure. [default: 1atm]")] = None,
    fuel: Annotated[str | None, _text("FUEL", "Like CH4; with --excess-air or a dry analysis.")] = None,
    excess_air: Annotated[str | None, _text("SHARE", "Like 10%.")] = None,
    o2_dry: Annotated[str | None, _text("SHARE", "With --fuel: O2 in the dry flue gas, like 3%.")] = None,
    co2_dry: Annotated[str | None, _text("SHARE", "With --fuel: CO2 in the dry flue gas.")] = None,
    medium: Annotated[
        str | None, _text("grey|real", "If you know which it is. [default: as the readings show]")
    ] = None,
    a_over_epsilon: Annotated[str | None, _text("RATIO", "Absorptivity over emissivity, for a single layer.")] = None,
    profile: Annotated[str | None, _text("FILE", "A table of T, and composition, against S.")] = None,
    calibration: Annotated[str | None, _text("FILE", "Replaces a run's calibration.")] = None,
    exclude: Annotated[list[str] | None, _text("S", "Positions to leave out, like 200mm,350mm.")] = None,
    no_drift: Annotated[bool, typer.Option("--no-drift", help="Do not correct drift.")] = False,
    repeat: Annotated[bool, typer.Option("--repeat", help="Reduce a results file anew, by today's methods.")] = False,
    monte_carlo: Annotated[str | None, _text("DRAWS", "Cross-check the uncertainties, like 100000.")] = None,
    seed: Annotated[str | None, _text("N", "Of the Monte Carlo draws. [default: 0]")] = None,
    unit: Annotated[list[str] | None, _text("COLUMN=UNIT", "A table's unit, like q=kW/m2.")] = None,
    decimal: Annotated[str | None, _text("point|comma", "A table's decimal mark, if it is ambiguous.")] = None,
    sheet: Annotated[str | None, _text("NAME", "A workbook's sheet.")] = None,
    column: Annotated[
        list[str] | None, _text("QUANTITY=COL", "A table's column, by heading or number, like S=2.")
    ] = None,
    heading_line: Annotated[str | None, _text("N", "The line of a table's headings; 0 if it has none.")] = None,
    position_offset: Annotated[str | None, _text("LENGTH", "For a table: S = offset + scale x its positions.")] = None,
    position_scale: Annotated[
        str | None, _text("SCALE", 'Like -1 for positions counted from the port, or "100 mm/V".')
    ] = None,
    sensitivity: Annotated[
        str | None, _text("Q", 'For a table of volts, like "40 uV/(kW/m2)". Replaces a run\'s calibration.')
    ] = None,
    offset: Annotated[str | None, _text("V", "With --sensitivity: the signal at no net exchange.")] = None,
    sensor_temperature: Annotated[str | None, _text("T", "The radiometer's body, like 295K.")] = None,
    settings_file: SettingsFile = None,
    assignments: Assignments = None,
    with_pairs: Annotated[bool, typer.Option("--pairs", help="Also write the table of all pairs.")] = False,
    summary_only: Annotated[bool, typer.Option("--summary-only", help="Write no report for each input.")] = False,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes. [default: as pays]")] = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Reduce runs and tables to k and emissivity, with a report.

    Flags and settings override what an input states, and never change it. With --json and no --out, no file is written.
    """
    from ...reduction.campaign.batch import find_inputs

    steering = {"path": path, "boundary_layer": boundary_layer, "method": method, "profile": profile, "sheet": sheet}
    steering |= {"monte_carlo": monte_carlo, "seed": seed, "decimal": decimal, "heading_line": heading_line}
    steering |= {"position_offset": position_offset, "position_scale": position_scale, "repeat": repeat or None}
    steering |= {"exclude": ",".join(exclude) if exclude else None, "drift": "false" if no_drift else None}
    gas = {"temperature": temperature, "p_co2": p_co2, "p_h2o": p_h2o, "pressure": pressure, "fuel": fuel}
    gas |= {
        "excess_air": excess_air,
        "o2_dry": o2_dry,
        "co2_dry": co2_dry,
        "medium": medium,
        "a_over_epsilon": a_over_epsilon,
    }
    tables = {"reduce": steering, "gas": gas, "units": pairs("--unit", unit), "columns": pairs("--column", column)}
    tables["calibration"] = {"file": calibration, "sensitivity": sensitivity, "offset": offset}
    tables["probe"] = {"temperature": sensor_temperature}
    flags = {f"{section}.{key}": value for section, table in tables.items() for key, value in table.items()}
    settings, files = chosen_settings(settings_file, assignments, flags), find_inputs(inputs)
    single = len(files) == 1 and not inputs[0].is_dir() and not summary_only
    if out is None and not as_json:
        out = Path(f"{files[0].stem}-results" if single else "results")
        out = out if overwrite else unused_name(out)
    if single:
        reduce_and_show(files[0], out, settings, as_json=as_json, overwrite=overwrite, pairs=with_pairs)
        return
    from ..reduce_batch import ReductionJob, run_campaign

    if run_campaign(
        files, out, ReductionJob(settings, as_json, overwrite, with_pairs), reports=not summary_only, jobs=jobs
    ):
        raise typer.Exit(1)


def reduce_and_show(path: Path, out: Path | None, settings: dict[str, Any], *, as_json: bool, **writing: bool) -> None:
    from ... import reduction, report
    from ..display.results import print_result

    try:
        result = reduction.reduce(path, **settings)
        page = report.write_report(result, out, **writing) if out else None
    except (FlameprobeError, OSError) as error:
        if as_json:
            print_json({"input": str(path), "error": str(error)})
        raise
    if as_json:
        print_json(result.to_json())
    else:
        print_result(result)
    if page:
        say(f"Report: {page}")
