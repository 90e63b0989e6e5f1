"""A table's volts or net fluxes as the flux that arrives at the probe."""

from collections.abc import Mapping

from ....physics.constants import Array
from ....physics.errors import InputError
from ....physics.planck import black_W_m2
from ....runfile.calibration import Calibration
from .columns import Column
from .quantities import FLUX, NET_FLUX, SENSOR_TEMPERATURE


def as_incident_flux(
    where: str,
    columns: Mapping[str, Column],
    values: Mapping[str, Array],
    calibration: Calibration | None,
    sensor_K: float | None,
) -> dict[str, Array]:
    """`values` with every flux in W/m2: q = (signal - offset) / sensitivity + sigma T_sensor^4.

    `sensor_K` counts for more than a column of the sensor's temperature.
    """
    values = dict(values)
    logged_K = values.pop(SENSOR_TEMPERATURE.name, None)
    body_K = logged_K if sensor_K is None else sensor_K
    in_volts = [name for name, column in columns.items() if column.quantity.unit == "V" and name in values]
    net = [name for name in in_volts if not columns[name].quantity.spread_of]
    if calibration is not None and not in_volts:
        raise InputError(f"{where}: a table holds q or volts; this one holds q, so no calibration can be applied to it")
    if calibration is None and in_volts:
        flags = '--sensitivity "40 uV/(kW/m2)"' + " --sensor-temperature 295K" * (body_K is None)
        label = columns[in_volts[0]].heading.label
        raise InputError(f"{where}: column {label} is a signal, not yet q; add your radiometer's values, like {flags}")
    if calibration is not None:
        typed_beside = [f"u_{name}" for name in net if f"u_{name}" in values and f"u_{name}" not in columns]
        for name in (*in_volts, *typed_beside):
            as_spread = values[name] / abs(calibration.sensitivity_V_per_W_m2)
            values[name] = calibration.net_flux_W_m2(values[name]) if name in net else as_spread
    if columns[FLUX.name].quantity.symbol == NET_FLUX.symbol and FLUX.name not in net:
        net.append(FLUX.name)
    for name in net:
        if body_K is None:
            raise InputError(
                f"{where}: column {columns[name].heading.label} is the net exchange with the radiometer; "
                "add the temperature of its body, like --sensor-temperature 295K"
            )
        values[name] = values[name] + black_W_m2(body_K)
    return values
