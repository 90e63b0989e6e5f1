"""`calc gas` and `calc bead`."""

from typing import Annotated

import typer

from ...physics.errors import InputError
from ..display.terminal import JsonFlag
from .options import answer, kelvin, one_of, plus_minus, quantity, typed

app = typer.Typer()

Pressure = Annotated[float, quantity("Pa", 1e3, 1e7, "Total pressure.")]
Fraction = Annotated[float | None, quantity("1", 0, 1, "Wet mole fraction, like 9%.")]
Partial = Annotated[float | None, quantity("Pa", 0, 1e7, "Partial pressure, like 0.0622at.")]


def _pressures_Pa(pressure: float, **given: float | str | None) -> tuple[float, float]:
    """By the same rules as a plan's [gas]."""
    from ...runfile.conditions import merge_conditions, parse_conditions

    gas = {key: f"{value} Pa" if key.startswith("p_") else value for key, value in given.items() if value is not None}
    stated = parse_conditions({"gas": gas}, "the command line") | {"pressure_Pa": pressure}
    p_co2, p_h2o = merge_conditions(stated, where="the command line").partial_pressures_Pa()
    return p_co2 or 0.0, p_h2o or 0.0


@app.command()
def gas(
    temperature: Annotated[float, kelvin("Like 1506K.")],
    path: Annotated[float, quantity("m", 1e-5, 1e3, "Like 250mm.")],
    p_co2: Partial = None,
    p_h2o: Partial = None,
    x_co2: Fraction = None,
    x_h2o: Fraction = None,
    fuel: Annotated[str | None, typer.Option(help='Like CH4, or "CH4:92, C2H6:5, N2:3".')] = None,
    excess_air: Annotated[float | None, quantity("1", 0, 50, "With --fuel, like 10%.")] = None,
    pressure: Pressure = typed("1atm"),
    as_json: JsonFlag = False,
) -> None:
    """Emissivity of CO2 and H2O by Hottel, Leckner and the grey-gas model."""
    from ...physics.gas import TITLES, emissivities

    stated = {"p_co2": p_co2, "p_h2o": p_h2o, "x_co2": x_co2, "x_h2o": x_h2o, "fuel": fuel, "excess_air": excess_air}
    if all(value is None for value in stated.values()):
        raise InputError("give the gas: --p-co2 and --p-h2o, --x-co2 and --x-h2o, or --fuel and --excess-air")
    co2_Pa, h2o_Pa = _pressures_Pa(pressure, **stated)
    models = emissivities(temperature, co2_Pa, h2o_Pa, path, pressure)
    answer(
        as_json,
        {name: vars(model) for name, model in models.items()} | {"p_co2_Pa": co2_Pa, "p_h2o_Pa": h2o_Pa},
        [
            (TITLES[name], plus_minus(m.emissivity, m.u), str(m.method), "" if m.in_range else "OUT OF RANGE")
            for name, m in models.items()
        ],
        [f"{TITLES[name]} is outside its range of validity." for name, model in models.items() if not model.in_range],
        headings=("model", "emissivity", "method", ""),
        note=f"For {co2_Pa / pressure:.2%} CO2 and {h2o_Pa / pressure:.2%} H2O. Each +- is the model's own.",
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

    around = flue_gas(*(partial / pressure for partial in _pressures_Pa(pressure, x_co2=x_co2, x_h2o=x_h2o)), pressure)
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
