"""`calc gas` and `calc bead`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag
from .options import answer, kelvin, one_of, plus_minus, quantity, typed

if TYPE_CHECKING:
    from ...physics.gas_analysis import WetGas
    from ...runfile.conditions import Conditions

app = typer.Typer()

Pressure = Annotated[float, quantity("Pa", 1e3, 1e7, "Total pressure.")]
Fraction = Annotated[float | None, quantity("1", 0, 1, "Wet mole fraction, like 9%.")]
Partial = Annotated[float | None, quantity("Pa", 0, 1e7, "Partial pressure, like 0.0622at.")]
Dry = Annotated[float | None, quantity("1", 0, 1, "Dry mole fraction, as an analyser reads it.")]
_WAYS = "--p-co2 and --p-h2o, --x-co2 and --x-h2o, or --fuel with --excess-air, --o2-dry or --co2-dry"


def _conditions(pressure: float, **given: float | str | None) -> "Conditions":
    """By the same rules as a plan's [gas]."""
    from ...runfile.conditions import merge_conditions, parse_conditions

    gas = {key: f"{value} Pa" if key.startswith("p_") else value for key, value in given.items() if value is not None}
    stated = parse_conditions({"gas": gas}, "the command line") | {"pressure_Pa": pressure}
    return merge_conditions(stated, where="the command line")


def _wet_gas(pressure: float, **given: float | str | None) -> tuple["WetGas", list[str]]:
    """The gas, and warnings. A calculator may be asked about one gas alone, and says that it took it so."""
    gas = _conditions(pressure, **given).wet_gas()
    if gas.fractions:
        return gas, list(gas.doubts)
    stated = {name for name, value in given.items() if value is not None}
    if not stated or not stated <= {"p_co2", "p_h2o", "x_co2", "x_h2o", "x_co"}:
        raise InputError(f"give the gas: {_WAYS}")
    absent = [name for name in ("co2", "h2o") if not stated & {f"p_{name}", f"x_{name}"}]
    gas = _conditions(pressure, **given | {f"x_{name}": 0.0 for name in absent}).wet_gas()
    return gas, [f"No {name.upper()} is stated, so this is for a gas without any (--x-{name} 0)." for name in absent]


@app.command()
def gas(
    temperature: Annotated[float, kelvin("Like 1506K.")],
    path: Annotated[float, quantity("m", 1e-5, 1e3, "Like 250mm.")],
    p_co2: Partial = None,
    p_h2o: Partial = None,
    x_co2: Fraction = None,
    x_h2o: Fraction = None,
    x_co: Fraction = None,
    co2_dry: Dry = None,
    o2_dry: Dry = None,
    co_dry: Dry = None,
    x_o2: Fraction = None,
    fuel: Annotated[str | None, typer.Option(help='Like CH4, "CH4:92, H2:8" or "C:86, H:14 by mass".')] = None,
    fuel_moisture: Annotated[float | None, quantity("1", 0, 0.9, "Of the mass as fired.")] = None,
    excess_air: Annotated[float | None, quantity("1", 0, 50, "With --fuel, like 10%.")] = None,
    oxidiser: Annotated[str | None, typer.Option(metavar="air|oxygen|SHARE", help="Or its share of O2.")] = None,
    oxidiser_x_h2o: Fraction = None,
    recycle: Annotated[str | None, typer.Option(metavar="wet|dry", help="Of flue gas.")] = None,
    recycle_share: Annotated[float | None, quantity("1", 0, 0.95, "The share of the flue gas that returns.")] = None,
    recycle_x_h2o: Fraction = None,
    pressure: Pressure = typed("1atm"),
    as_json: JsonFlag = False,
) -> None:
    """Emissivity of CO2, H2O and CO by Hottel, Leckner, the grey gases and the band model."""
    from ...physics.gas import TITLES, emissivities

    wet = {"p_co2": p_co2, "p_h2o": p_h2o, "x_co2": x_co2, "x_h2o": x_h2o, "x_co": x_co, "x_o2": x_o2}
    dry = {"co2_dry": co2_dry, "o2_dry": o2_dry, "co_dry": co_dry}
    burnt = {"fuel": fuel, "fuel_moisture": fuel_moisture, "excess_air": excess_air}
    burnt |= {"oxidiser": oxidiser, "oxidiser_x_h2o": oxidiser_x_h2o}
    burnt |= {"recycle": recycle, "recycle_share": recycle_share, "recycle_x_h2o": recycle_x_h2o}
    found, warnings = _wet_gas(pressure, **wet, **dry, **burnt)
    co2, h2o, co = (float(found.fractions.get(name, 0.0)) for name in ("x_co2", "x_h2o", "x_co"))
    models = emissivities(temperature, co2 * pressure, h2o * pressure, path, pressure, co * pressure)
    warnings += [f"{TITLES[name]} is outside its range of validity." for name, m in models.items() if not m.in_range]
    composition = found.account or f"For {co2:.2%} CO2 and {h2o:.2%} H2O{f', with {co:.2%} CO' if co else ''}."
    answer(
        as_json,
        {name: vars(model) for name, model in models.items()}
        | {"p_co2_Pa": co2 * pressure, "p_h2o_Pa": h2o * pressure, "p_co_Pa": co * pressure}
        | {"x_co2": co2, "x_h2o": h2o, "x_co": co, "excess_air": found.excess_air},
        [
            (TITLES[name], plus_minus(m.emissivity, m.u), str(m.method), "" if m.in_range else "OUT OF RANGE")
            for name, m in models.items()
        ],
        warnings,
        headings=("model", "emissivity", "method", ""),
        note=f"{composition} Each +- is the model's own.",
    )


@app.command()
def bead(
    reading: Annotated[float, kelvin("What the thermocouple reads.")],
    diameter: Annotated[float, quantity("m", 1e-6, 0.05, "Of the bead or wire.")],
    velocity: Annotated[float, quantity("m/s", 0, 500, "Of the gas.")],
    surroundings: Annotated[float, kelvin("The temperature of what the bead sees.", low=1)],
    emissivity: Annotated[str, typer.Option(metavar="NUMBER|platinum")] = "platinum",
    shape: Annotated[str, typer.Option(metavar="bead|wire")] = "bead",
    rms: Annotated[str, typer.Option(metavar="QUANTITY", help="The reading's fluctuation.")] = "0K",
    x_co2: Fraction = None,
    x_h2o: Fraction = None,
    pressure: Pressure = typed("1atm"),
    as_json: JsonFlag = False,
) -> None:
    """A bare thermocouple's radiation correction. The gas is air, with any CO2 and H2O stated."""
    from ...physics.bead import Bead
    from ...physics.transport import flue_gas
    from ...runfile.conditions import KEYS, Conditions

    p_co2, p_h2o = _conditions(pressure, x_co2=x_co2, x_h2o=x_h2o).partial_pressures_Pa()
    around = flue_gas((p_co2 or 0.0) / pressure, (p_h2o or 0.0) / pressure, pressure)
    surface = KEYS["bead_emissivity"].parse(emissivity, "--emissivity")
    junction = Bead(diameter, velocity, surface, surroundings, one_of("--shape", shape, ("bead", "wire")), around)
    rms_K = KEYS["u_temperature_K"].parse(rms, "--rms")
    gas_K = float(junction.mean_gas_temperature_K(reading, rms_K) if rms_K else junction.gas_temperature_K(reading))
    if gas_K != gas_K:
        raise InputError(f"no gas could hold this {shape} at {reading:g} K in surroundings at {surroundings:g} K")
    u, alpha = Conditions.u_correction * abs(gas_K - reading), float(junction.heat_transfer_W_m2_K(reading, gas_K))
    answer(
        as_json,
        {"gas_temperature_K": gas_K, "u_gas_temperature_K": u, "heat_transfer_W_m2_K": alpha}
        | {"in_range": not (doubts := junction.doubts(reading))},
        [("Gas temperature (K)", plus_minus(gas_K, u)), ("Correction (K)", plus_minus(gas_K - reading, u))],
        [f"OUT OF RANGE: {doubt}." for doubt in doubts],
        note=f"The +- is {Conditions.u_correction:.0%} of the correction, without the thermocouple's own error.",
    )
