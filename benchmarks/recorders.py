"""Records 4 channels at N points with one framework, for `measure.py`.

python recorders.py record NAME FOLDER N     prints a line for each point that it reports, then the time per point
python recorders.py count NAME FOLDER        prints how many points can be read back
"""

import json
import os
import sqlite3
import sys
import time
from pathlib import Path
from types import SimpleNamespace

CHANNELS = ("radiometer", "body", "gas", "water")


def bare(folder, count, reported):
    with (folder / "bare.jsonl").open("ab", buffering=0) as file:
        for index in range(count):
            row = {"index": index, "s_m": index * 1e-4, "time_s": time.time()} | dict.fromkeys(CHANNELS, 1.0 / 3)
            file.write(json.dumps(row).encode() + b"\n")
            os.fsync(file.fileno())
            reported()


def plan_text(positions, samples):
    """Four channels and one interlock."""
    return f"""
format_version = 1
[traverse]
s_at_zero = "600 mm"
direction = "toward target"
limits = ["0 mm", "597 mm"]
clearance = "3 mm"
park = "590 mm"
[sequence]
positions = {{first = "5 mm", last = "500 mm", count = {positions}}}
[settling]
time = "0 s"
[sampling]
samples = {samples}
[calibration]
sensitivity = "40 uV/(kW/m2)"
[instruments.stage]
driver = "zaber"
address = "COM3"
microstep = "0.49609375 um"
[instruments.scanner]
driver = "keysight-34970a"
address = "GPIB0::9::INSTR"
[channels]
radiometer = {{instrument = "scanner", input = 101, role = "radiometer"}}
body = {{instrument = "scanner", input = 102, role = "radiometer_body", thermocouple = "K"}}
gas = {{instrument = "scanner", input = 103, role = "gas", thermocouple = "S"}}
water = {{instrument = "scanner", input = 104, role = "cooling_water", thermocouple = "K"}}
[interlocks.water]
trip_above = "60 degC"
"""


def flameprobe(folder, count, reported, samples=1):
    """The whole run: checks, homing, interlocks, the journal, and the HDF5 file published and verified at the end."""
    from flameprobe.acquisition import Operator, load_plan
    from flameprobe.acquisition.rig.connections import Connections
    from flameprobe.acquisition.run.start import start_run
    from flameprobe.instruments import Clock, Identity, Reading, StageStatus

    class Instant:
        """Meter and stage in one. Like the peers' instruments, it answers at once with a constant."""

        identity, travel_m, home_m, position_m = Identity("instant", "", "constant"), (0.0, 1.0), 0.0, 0.0

        def __init__(self, name, context):
            self.name, self.now = name, context.clock.now

        def read(self):
            return dict.fromkeys(CHANNELS, Reading(1.0 / 3, "", self.now(), self.now()))

        def start_move(self, position_m=0.0):
            self.position_m = position_m

        def status(self):
            return StageStatus(False, self.position_m)

        start_home, stop, close = start_move, status, status

    class Watching(Operator):
        def recorded(self, point):
            reported()

    (folder / "plan.toml").write_text(plan_text(count, samples), encoding="utf-8")
    plan, rig = load_plan(folder / "plan.toml"), SimpleNamespace(open_meter=Instant, open_stage=Instant)
    connections = Connections(Clock(), simulator=rig, simulated=True)
    reported(starting=True)
    assert start_run(plan, folder / "run.h5", connections, Watching(confirmed=True)).status == "complete"


def pymeasure(folder, count, reported):
    from pymeasure.experiment import Procedure, Results, Worker

    class Traverse(Procedure):
        DATA_COLUMNS = ("s_m", *CHANNELS)

        def execute(self):
            for index in range(count):
                self.emit("results", {"s_m": index * 1e-4} | dict.fromkeys(CHANNELS, 1.0 / 3))
                reported()

    worker = Worker(Results(Traverse(), str(folder / "pymeasure.csv")))
    reported(starting=True)
    worker.start()
    worker.join(timeout=600)


def qcodes(folder, count, reported):
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment
    from qcodes.parameters import Parameter

    initialise_or_create_database_at(folder / "qcodes.db")
    measurement = Measurement(exp=load_or_create_experiment("traverse", "furnace"))
    stage = Parameter("s_m", set_cmd=None, get_cmd=None)
    meters = [Parameter(name, get_cmd=lambda: 1.0 / 3) for name in CHANNELS]
    measurement.register_parameter(stage)
    for meter in meters:
        measurement.register_parameter(meter, setpoints=(stage,))
    reported(starting=True)
    with measurement.run() as saver:
        for index in range(count):
            stage(index * 1e-4)
            saver.add_result((stage, stage()), *((meter, meter()) for meter in meters))
            reported()


def bluesky(folder, count, reported):
    from bluesky import RunEngine
    from bluesky.callbacks.json_writer import JSONLinesWriter
    from bluesky.plans import scan
    from ophyd import Signal
    from ophyd.sim import SynAxis

    engine, stage = RunEngine({}), SynAxis(name="stage")
    engine.subscribe(JSONLinesWriter(str(folder), "bluesky.jsonl"))
    engine.subscribe(lambda name, document: reported(), "event")
    reported(starting=True)
    engine(scan([Signal(name=name, value=1.0 / 3) for name in CHANNELS], stage, 0, 0.2, count))


def stored(name, folder):
    if name == "flameprobe":
        from flameprobe.runfile import read_frames

        return len(read_frames(folder / "run.h5").points)
    if name == "qcodes":
        rows = sqlite3.connect(folder / "qcodes.db").execute('select count(gas) from "results-1-1"')
        return rows.fetchone()[0]
    lines = next(folder.glob(f"{name}.*")).read_text(encoding="utf-8").splitlines()
    return sum('"seq_num"' in line if name == "bluesky" else line[:1] in "{0123456789" for line in lines)


def record(name, folder, count, *more):
    began = time.perf_counter()

    def reported(starting=False):
        nonlocal began
        if starting:
            began = time.perf_counter()
        else:
            os.write(1, b"point\n")

    recorders = {recorder.__name__: recorder for recorder in (bare, flameprobe, pymeasure, qcodes, bluesky)}
    recorders[name](folder, count, reported, *more)
    print(f"\n{(time.perf_counter() - began) / count}")


if __name__ == "__main__":
    action, name, folder, *numbers = sys.argv[1:]
    if action == "record":
        record(name, Path(folder), *map(int, numbers))
    else:
        print(stored(name, Path(folder)))
