"""`compare` and `map`: several traverses together."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, say, unused_name
from .reduce_options import Assignments, BoundaryLayer, Inputs, PathLength, SettingsFile, chosen_settings

if TYPE_CHECKING:
    from ...reduction.result import Result

app = typer.Typer()
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="For the page, the table and the figure.")]
_MOST_INPUTS = 50


def _results(
    inputs: list[Path],
    path: str | None,
    boundary_layer: str | None,
    settings_file: Path | None,
    assignments: list[str] | None,
) -> list["Result"]:
    from ...reduction import reduce
    from ...reduction.campaign.batch import find_inputs

    settings = chosen_settings(
        settings_file, assignments, {"reduce.path": path, "reduce.boundary_layer": boundary_layer}
    )
    files = find_inputs(inputs)
    if not 2 <= len(files) <= _MOST_INPUTS:
        raise InputError(f"give 2 to {_MOST_INPUTS} different inputs, not {len(files)}; `reduce` takes any number")
    results = [reduce(file, **settings) for file in files]
    for result in results:
        for warning in result.warnings:
            say(f"warning: {result.input}: {warning}")
    return results


@app.command()
def compare(
    inputs: Inputs,
    out: Out = None,
    as_json: JsonFlag = False,
    path: PathLength = None,
    boundary_layer: BoundaryLayer = None,
    settings_file: SettingsFile = None,
    assignments: Assignments = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Overlay runs, and say whether they differ significantly."""
    from ...report.comparison import comparison_json, comparison_tables, write_comparison
    from ..display.results import print_tables

    results = _results(inputs, path, boundary_layer, settings_file, assignments)
    folder = out or (None if as_json else unused_name(Path("comparison")))
    page = folder and write_comparison(results, folder, overwrite=overwrite)
    if as_json:
        print_json(comparison_json(results))
    else:
        print_tables(comparison_tables(results))
    if page:
        say(f"Report: {page}")


@app.command("map")
def map_ports(
    inputs: Inputs,
    out: Out = None,
    heights: Annotated[
        str | None, typer.Option(metavar="LIST", help="Like 0.2m,0.6m, in place of each plan's port.height.")
    ] = None,
    path: PathLength = None,
    boundary_layer: BoundaryLayer = None,
    settings_file: SettingsFile = None,
    assignments: Assignments = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Combine traverses at several heights into 2-D maps."""
    from ...physics.units import parse_quantity
    from ...reduction.campaign.maps import field_map
    from ...report.maps import write_map

    heights_m = [parse_quantity(height, "m", where="--heights") for height in heights.split(",")] if heights else None
    results = _results(inputs, path, boundary_layer, settings_file, assignments)
    page = write_map(field_map(results, heights_m), results, out or unused_name(Path("map")), overwrite=overwrite)
    say(f"Report: {page}")
