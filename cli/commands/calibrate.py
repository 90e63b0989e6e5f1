"""calibrate."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...physics.errors import FlameprobeError, InputError
from ..display.terminal import JsonFlag, OverwriteFlag, print_json, print_table, say
from .rig_options import SeedOption, SimulateFlag, SpeedOption, dated_path, quoted, refuse_existing, write_new

if TYPE_CHECKING:
    from ...reduction.calibration_fit import CalibrationFit

app = typer.Typer()


@app.command()
def calibrate(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, or a calibration's own run to fit again.")],
    simulate: SimulateFlag = False,
    speed: SpeedOption = None,
    seed: SeedOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="[default: a dated name in runs/]")] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="With --simulate, ask for no set point.")] = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate the radiometer on a black body. Moves nothing."""
    from ...acquisition import load_plan
    from ...acquisition.calibration.black_body import read_set_points
    from ...acquisition.calibration.set_points import record_calibration
    from ...acquisition.rig.connections import open_connections
    from ...reduction.calibration_fit import fit_calibration
    from ..display.run_progress import Terminal

    recorded = plan.suffix in (".h5", ".journal")
    run = plan if recorded else dated_path("calibration" + "_simulated" * simulate)
    out = out or run.with_suffix(".toml")
    refuse_existing(out, overwrite=overwrite)
    if out.resolve() == plan.resolve():
        raise InputError(f"{out} is the plan itself; name another file for the calibration")
    if not recorded:
        loaded = load_plan(plan, calibrated=False)
        with (
            Terminal(yes=yes, simulate=simulate, as_json=as_json) as terminal,
            open_connections(loaded, simulate=simulate, speed=speed, seed=seed) as connections,
        ):
            outcome = record_calibration(loaded, run, connections, terminal)
        run = outcome.path
        if outcome.status != "complete":
            raise FlameprobeError(f"the calibration stopped; fit what it has with: flameprobe calibrate {quoted(run)}")
    fit = fit_calibration(read_set_points(run))
    write_new(out, fit.as_text(), overwrite=overwrite)
    if as_json:
        fields = asdict(fit)
        calibration = fields.pop("calibration")
        calibration["calibration_temperature_K"] = calibration.pop("temperature_K")
        print_json({"file": str(out), "run": str(run), **calibration, **fields})
    else:
        _print_fit(fit)
    for warning in fit.warnings:
        say(f"warning: {warning}")
    say(f"Wrote {out}; the raw readings are in {run}. Name the file in a plan's [calibration], or to reduce.")


def _print_fit(fit: "CalibrationFit") -> None:
    columns = (fit.temperature_K, fit.flux_W_m2, fit.signal_V, fit.residual_W_m2, fit.u_residual_W_m2)
    print_table(
        ("Black body (K)", "Net flux (kW/m2)", "Signal (mV)", "Residual (W/m2)"),
        [
            (f"{kelvin:.1f}", f"{flux / 1e3:.3f}", f"{volts * 1e3:.5f}", f"{residual:+.1f} +- {u:.1f}")
            for kelvin, flux, volts, residual, u in zip(*columns, strict=True)
        ],
    )
    found = fit.calibration
    gain, u_gain = found.sensitivity_V_per_W_m2 * 1e9, (found.u_sensitivity_V_per_W_m2 or 0) * 1e9
    offset, u_offset = found.offset_V * 1e6, (found.u_offset_V or 0) * 1e6
    print(f"\n{'SIMULATED ' if found.simulated else ''}sensitivity {gain:.5g} +- {u_gain:.2g} uV/(kW/m2)")
    if found.temperature_K:
        print(f"  through the probe's window and air path, for a black body at {found.temperature_K:.0f} K")
    print(f"offset {offset:.2f} +- {u_offset:.2f} uV, correlation {found.correlation:.2f}")
    print(f"chi-squared {fit.chi_squared:.1f} for {len(fit.flux_W_m2) - 2} degrees of freedom")
