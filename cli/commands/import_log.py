"""`import`: a logger export becomes a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...physics.errors import FlameprobeError, InputError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, print_table, printable, say

if TYPE_CHECKING:
    from ...reduction.readers.importing import Imported

app = typer.Typer()
_MOST_ROWS = 60


def _flag(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command("import")
def import_(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="An export, or the parts of a split one.")],
    signal: Annotated[str | None, _flag("COL", "The radiometer's voltage.")] = None,
    temperature: Annotated[str | None, _flag("COL|T", "The gas: a channel, or a value like 1506K.")] = None,
    position: Annotated[str | None, _flag("COL", "The channel that gives S.")] = None,
    schedule: Annotated[Path | None, _flag("FILE", "In place of --position: a table of start, end and S.")] = None,
    sensitivity: Annotated[str | None, _flag("Q", 'Like "40 uV/(kW/m2)".')] = None,
    offset: Annotated[str | None, _flag("V", "The signal at no net exchange, like 2uV. [default: 0V]")] = None,
    calibration: Annotated[Path | None, _flag("FILE", "In place of --sensitivity and --offset.")] = None,
    sensor_temperature: Annotated[str | None, _flag("COL|T", "The radiometer's body: a channel, or like 295K.")] = None,
    out: Annotated[Path | None, _flag("RUN.h5", "[default: LOG's name with .h5, in this folder]")] = None,
    settle: Annotated[
        str | None, _flag("TIME", "Set aside at the start of each stay. [default: by the signal]")
    ] = None,
    min_stay: Annotated[str | None, _flag("TIME", "The shortest stay. [default: a tenth of the usual]")] = None,
    position_tolerance: Annotated[str | None, _flag("LENGTH", "Of a still probe. [default: by its noise]")] = None,
    position_scale: Annotated[str | None, _flag("SCALE", 'S = offset + scale x channel: "100 mm/V", or -1.')] = None,
    position_offset: Annotated[str | None, _flag("LENGTH", "S where the position channel reads zero.")] = None,
    clock_offset: Annotated[str | None, _flag("TIME", "Added to the logger's clock to give the schedule's.")] = None,
    date_order: Annotated[str | None, _flag("dmy|mdy|ymd", "Where the files leave it open.")] = None,
    time: Annotated[str | None, _flag("COL", "The column of times, if it is not found.")] = None,
    interval: Annotated[str | None, _flag("TIME", "Between readings, for a log without times.")] = None,
    unit: Annotated[list[str] | None, _flag("COL=UNIT", "A channel's unit, like 101=mV. Repeatable.")] = None,
    decimal: Annotated[str | None, _flag("point|comma", "The decimal mark, if it is ambiguous.")] = None,
    sheet: Annotated[str | None, _flag("NAME", "A workbook's sheet.")] = None,
    title: Annotated[str, _flag("TEXT", "The run's title. [default: LOG's name]")] = "",
    simulated: Annotated[bool, typer.Option("--simulated", help="Mark the run as not measured.")] = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
    column: Annotated[list[str] | None, _flag("QUANTITY=COL", "A further channel, like O2_dry=104.")] = None,
    heading_line: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The line of the channels' names; 0 if there is none.")
    ] = None,
    missing: Annotated[list[str] | None, _flag("TEXT", "What the logger writes for no reading, like -999.")] = None,
    sweep: Annotated[
        bool | None, typer.Option("--sweep/--no-sweep", help="Whether the probe kept moving. [default: by its path]")
    ] = None,
    radiometer_lag: Annotated[str | None, _flag("TIME", "For a sweep: the radiometer's time constant.")] = None,
    thermocouple_lag: Annotated[str | None, _flag("TIME", "For a sweep: the thermocouple's time constant.")] = None,
) -> None:
    """Turn a logger export into a run file. With no channel flags, list its channels.

    COL is a channel's number or name. signal = sensitivity x (q - sigma T_sensor^4) + offset.
    """
    from .reduce_options import pairs

    flags: dict[str, Any] = {"signal": signal, "temperature": temperature, "position": position, "schedule": schedule}
    flags |= {"sensitivity": sensitivity, "offset": offset, "calibration": calibration, "title": title}
    flags |= {"sensor_temperature": sensor_temperature, "simulated": simulated, "clock_offset": clock_offset}
    flags |= {"settle": settle, "min_stay": min_stay, "position_tolerance": position_tolerance, "sweep": sweep}
    flags |= {"position_scale": position_scale, "position_offset": position_offset}
    flags |= {"radiometer_lag": radiometer_lag, "thermocouple_lag": thermocouple_lag}
    flags |= {"date_order": date_order, "time": time, "interval": interval, "decimal": decimal, "sheet": sheet}
    flags |= {"heading_line": heading_line, "missing": missing}
    try:
        flags |= {"units": pairs("--unit", unit), "columns": pairs("--column", column)}
        _list_or_import(logs, out, flags, overwrite=overwrite, as_json=as_json)
    except (FlameprobeError, OSError) as error:
        if as_json:
            print_json({"input": str(logs[0]), "error": str(error)})
        raise


def _list_or_import(
    logs: list[Path], out: Path | None, flags: Mapping[str, Any], *, overwrite: bool, as_json: bool
) -> None:
    from ...reduction.readers.import_settings import import_settings, log_options
    from ...reduction.readers.importing import describe_log, import_log

    if any(flags[name] for name in ("signal", "temperature", "position", "schedule", "columns")):
        out = out or Path(f"{logs[0].stem}.h5")
        _show(import_log(logs, out, import_settings(flags), overwrite=overwrite), logs[0], out, as_json)
        return
    if out is None or not as_json:
        _list_channels(describe_log(logs, log_options(flags)), as_json)
    if out is not None:
        raise InputError(f"{out} was not written: choose channels with --signal, --temperature and --position")


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {what}" for what, count in counts.items())


def _list_channels(found: Mapping[str, Any], as_json: bool) -> None:
    for warning in found["warnings"]:
        say(f"warning: {warning}")
    for note in found["notes"]:
        say(f"note: {note}")
    if as_json:
        print_json(found)
        return
    started = f" from {found['started']}" if found["started"] else ""
    print(printable(f"{found['input']}: {found['format']}, {found['duration_s']:.6g} s{started}\n"))
    rows = []
    for channel in found["channels"]:
        span = [f"{channel[end]:.6g}" if channel["readings"] else "" for end in ("min", "max")]
        about = [str(channel[name]) for name in ("number", "name", "unit", "readings")]
        rows.append([*about, *span, _counted(channel["flagged"])])
    print_table(["channel", "name", "unit", "readings", "min", "max", "flagged"], rows)
    say("\nTo import it, add --signal, --temperature, --position or --schedule, --sensitivity, --sensor-temperature.")


def _show(imported: "Imported", log: Path, out: Path, as_json: bool) -> None:
    header, source = imported.header, imported.header.source
    counts = source["counts"]
    for kind, messages in (("warning", imported.warnings), ("note", imported.notes)):
        for message in messages:
            say(f"{kind}: {message}")
    if as_json:
        record = {"input": str(log), "run": str(out), "format": source["format"], "started": header.started}
        record |= {"simulated": header.simulated, "sweep": source["sweep"], "points": len(imported.stays), **counts}
        print_json(record | {"s_m": [s_m for s_m, _, _ in imported.stays], "warnings": list(imported.warnings)})
        return
    roles = ", ".join(f"{channel.role} = {channel.name}" for channel in header.channels if channel.role != "monitor")
    print(printable(f"{'SIMULATED ' * header.simulated}{log}: {source['format']}; {roles}\n"))
    rows = [
        [f"{s_m * 1e3:.1f}", str(count), f"{volts * 1e3:.5g}" if count else ""] for s_m, count, volts in imported.stays
    ]
    print_table(["S (mm)", "readings", "raw mean (mV)"], rows[:_MOST_ROWS] + [["..."] * 3] * (len(rows) > _MOST_ROWS))
    reasons = f" ({_counted(counts['set_aside_reasons'])})" if counts["set_aside"] else ""
    parts = "stretches of a sweep" if source["sweep"] else "stays"
    print(f"\n{counts['in_stays']} readings in {len(rows)} {parts}; {counts['set_aside']} set aside{reasons}.")
    for name, flagged in counts["flagged"].items():
        print(printable(f"Flagged in {name}: {_counted(flagged)}."))
    print(printable(f"Wrote {out}. Next: flameprobe reduce {out}"))
