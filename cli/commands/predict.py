"""`predict`: what the probe would read of a model's profile, and how a measurement differs from that."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import FlameprobeError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, say, unused_name
from .reduce_options import Assignments, SettingsFile, chosen_settings, pairs

if TYPE_CHECKING:
    from ...reduction.prediction.predicting import Prediction

app = typer.Typer()


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command()
def predict(
    profile: Annotated[Path, typer.Argument(metavar="PROFILE", help="A table of T, gas and soot along the ray.")],
    positions: Annotated[str | None, _option("LIST", "Like 100mm,200mm. [default: along the whole ray]")] = None,
    against: Annotated[Path | None, _option("TRAVERSE", "A measured run or table to test the model against.")] = None,
    spectrum_at: Annotated[str | None, _option("S", "Where to give the spectrum. [default: the last position]")] = None,
    out: Annotated[
        Path | None, _option("DIR", "For the page, tables and figures. [default: PROFILE-prediction]")
    ] = None,
    as_json: JsonFlag = False,
    boundary_layer: Annotated[
        str | None, _option("LENGTH", "The target's cold layer, if the profile lacks it.")
    ] = None,
    pressure: Annotated[str | None, _option("P", "Total pressure. [default: the profile's, or 1atm]")] = None,
    fractions: Annotated[str | None, _option("mass|mole", "For gases whose headings do not say.")] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="The target is at the line's other end.")] = False,
    start: Annotated[str, _option("LENGTH", "From the target to the line's nearer end.")] = "0mm",
    column: Annotated[list[str] | None, _option("NAME=HEADING", "A column of the profile, like Y_CO2=co2.")] = None,
    unit: Annotated[list[str] | None, _option("COLUMN=UNIT", "A unit in the profile, like x=mm. [default: SI]")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The profile's decimal mark, if it is ambiguous.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The profile's sheet in a workbook.")] = None,
    settings_file: SettingsFile = None,
    assignments: Assignments = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Predict the readings from a model's profile, and test the model against a measurement.

    The profile may be a line as Fluent, OpenFOAM or ParaView export it. State the probe and the target with --set or
    --settings; with --against, those of the run serve. With --json and no --out, no file is written.
    """
    from ...physics.units import parse_quantity
    from ...reduction.prediction.predicting import predict as predict_readings
    from ...report.prediction import write_prediction

    def length_m(text: str, flag: str) -> float:
        return parse_quantity(text, "m", where=flag)

    flags = {"reduce.boundary_layer": boundary_layer, "gas.pressure": pressure}
    if out is None and not as_json:
        out = Path(f"{profile.stem}-prediction")
        out = out if overwrite else unused_name(out)
    try:
        prediction = predict_readings(
            profile,
            None if positions is None else [length_m(text, "--positions") for text in positions.split(",")],
            against,
            spectrum_at_m=None if spectrum_at is None else length_m(spectrum_at, "--spectrum-at"),
            fractions=fractions,
            reverse=reverse,
            start_m=length_m(start, "--start"),
            columns=pairs("--column", column),
            units=pairs("--unit", unit),
            sheet=sheet,
            decimal=decimal,
            settings=chosen_settings(settings_file, assignments, flags),
        )
        page = write_prediction(prediction, out, overwrite=overwrite) if out else None
    except (FlameprobeError, OSError) as error:
        if as_json:
            print_json({"input": str(profile), "error": str(error)})
        raise
    if as_json:
        print_json(prediction.to_json())
    else:
        _print(prediction)
    if page:
        say(f"Report: {page}")


def _print(prediction: "Prediction") -> None:
    from ...report.prediction import prediction_headline, prediction_tables
    from ..display.results import legible, print_tables, print_wrapped

    print_wrapped(f"{'SIMULATED ' * prediction.simulated}{prediction.input}: {prediction_headline(prediction)}")
    print_tables(prediction_tables(prediction))
    if prediction.against:
        print()
        print_wrapped(prediction.against.verdict)
    print(end="", flush=True)
    for warning in prediction.warnings:
        say(f"warning: {legible(warning)}")
