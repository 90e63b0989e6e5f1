"""The short plans of the fault campaign, which the tests of acquisition use too."""

STAGES = {
    "zaber": (
        'driver = "zaber", address = "COM4", microstep = "0.49609375 um"',
        'direction = "toward target"\nlimits = ["0 mm", "95 mm"]',
    ),
    "grbl": ('driver = "grbl", address = "COM6"', 'direction = "away from target"\nlimits = ["-95 mm", "0 mm"]'),
}
METERS = {
    "keithley": 'driver = "keithley-2182a", address = "GPIB0::7::INSTR", nplc = 1',
    "scanner": 'driver = "keysight-34970a", address = "GPIB0::9::INSTR"',
    "multimeter": 'driver = "keysight-34401a", address = "ASRL3::INSTR", nplc = 1',
    "adam": 'driver = "adam-4018", address = "COM5"',
    "plc": 'driver = "modbus", address = "tcp://plc.invalid"',
    "rtu": 'driver = "modbus", address = "COM7", baud = 19200',
    "daq": (
        'driver = "scpi", address = "GPIB0::16::INSTR", model = "DAQ6510", query = "ROUT:CLOS (@{input});:READ?", '
        """read_time = "0.08 s", setup = ["FUNC 'VOLT:DC', (@103,110)", "FUNC 'TEMP', (@101)", """
        """"TEMP:TRAN TC, (@101)", "TEMP:TC:TYPE B, (@101)", "TEMP:TC:RJUN:RSEL INT, (@101)", """
        """"TEMP:ODET ON, (@101)", "TEMP:UNIT CELS, (@101)", "FUNC 'FRES', (@102)", "VOLT:INP AUTO, (@110)"]"""
    ),
}
RADIOMETER_INPUTS = {"keithley": "input = 1", "scanner": "input = 110", "multimeter": "input = 1", "daq": "input = 110"}
TEMPERATURE_INPUTS = {
    "scanner": [f'input = {number}, thermocouple = "K"' for number in (101, 102, 103)],
    "adam": [f'input = {number}, thermocouple = "K"' for number in (0, 1, 2)],
    "plc": [f'input = {number}, format = "float32", unit = "degC"' for number in (0, 2, 4)],
    "rtu": [
        f'input = {number}, format = "int16", scale = 0.1, unit = "degC", fault_values = [-9999]'
        for number in (0, 1, 9)
    ],
    "daq": [
        'input = 101, thermocouple = "B", unit = "degC"',
        'input = 102, rtd = "Pt100", unit = "ohm"',
        'input = 103, shunt = "100 ohm", table = [["4 mA", "0 degC"], ["20 mA", "200 degC"]]',
    ],
}
"""Of the gas, the radiometer's body and the cooling water."""
RESOLUTIONS = {"adam": 0.051, "rtu": 0.051}
"""Half the last digit of the meters whose replies are that coarse, in their channels' unit."""
WIRINGS = (
    ("keithley", "scanner"),
    ("scanner", "scanner"),
    ("multimeter", "adam"),
    ("keithley", "plc"),
    ("multimeter", "rtu"),
    ("daq", "daq"),
)
"""The radiometer's meter, and that of the other channels."""
K_PER_M = 3.0
GAS_K = 1506.0
"""The simulator's own default."""
PLAN = """format_version = 1
[instruments]
stage = {{ {stage} }}
{meters}
[channels]
radiometer = {{ instrument = "{volts}", {radiometer}, role = "radiometer" }}
gas = {{ instrument = "{kelvin}", {inputs[0]}, role = "gas" }}
body = {{ instrument = "{kelvin}", {inputs[1]}, role = "radiometer_body" }}
water = {{ instrument = "{kelvin}", {inputs[2]}, role = "cooling_water" }}
[interlocks.water]
trip_above = "35 degC"
[traverse]
s_at_zero = "100 mm"
{geometry}
clearance = "5 mm"
park = "98 mm"
[sequence]
positions = [{positions}]
[settling]
time = "{settling}"
{sampling}
[calibration]
sensitivity = "40 uV/(kW/m2)"
[simulation]
k = "{k:g} 1/m"
cold_layer = "0 mm"
stage_start = "{start}"
{quickness}"""


def plan_text(stage="zaber", wiring=WIRINGS[0], *, quick=False, sweep=False):
    """A short traverse that runs up to its clearance. A `quick` one has a fast stage and sensors, for real time."""
    volts, kelvin = wiring
    positions_mm = range(5, 90, 12) if sweep else (5, 30, 50, 70, 90)
    speed = f'[sweep]\nspeed = "{6 if quick else 4} mm/s"'
    return PLAN.format(
        stage=STAGES[stage][0],
        geometry=STAGES[stage][1],
        meters="\n".join(f"{name} = {{ {METERS[name]} }}" for name in dict.fromkeys(wiring)),
        volts=volts,
        radiometer=RADIOMETER_INPUTS[volts],
        kelvin=kelvin,
        inputs=TEMPERATURE_INPUTS[kelvin],
        positions=", ".join(f'"{mm} mm"' for mm in positions_mm),
        settling="0.1 s" if quick else "2 s",
        sampling=f"[sampling]\nsamples = {2 if quick else 5}" + f"\n{speed}" * sweep,
        k=K_PER_M,
        start="1 mm" if stage == "zaber" else "-2 mm",
        quickness='stage_speed = "100 mm/s"\nlag = "0.01 s"\n' * quick,
    )
