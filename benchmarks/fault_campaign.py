"""Seeded faults and kills, each followed by resume, and checked against the simulator's log of what happened.

python benchmarks/fault_campaign.py [--faults 240] [--kills 24] [--seed 0]
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from flameprobe.acquisition import Operator, load_plan
from flameprobe.acquisition.rig.connections import open_connections, serve, served_text
from flameprobe.acquisition.run.resume import continue_run, study
from flameprobe.acquisition.run.start import start_run
from flameprobe.instruments.simulated import Fault
from flameprobe.physics.errors import FlameprobeError
from flameprobe.runfile.reader import read_run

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
}
WIRINGS = (("keithley", "scanner"), ("scanner", "scanner"), ("multimeter", "adam"))
"""The radiometer's meter, and the thermocouples'."""
KINDS = ("late", "partial", "garbled", "silent", "disconnect", "stall", "reset", "open_thermocouple", "cooling_failure")
PLAN = """format_version = 1
[instruments]
stage = {{ {stage} }}
{meters}
[channels]
radiometer = {{ instrument = "{volts}", input = {volts_input}, role = "radiometer" }}
gas = {{ instrument = "{kelvin}", input = {first}, role = "gas", thermocouple = "K" }}
body = {{ instrument = "{kelvin}", input = {second}, role = "radiometer_body", thermocouple = "K" }}
water = {{ instrument = "{kelvin}", input = {third}, role = "cooling_water", thermocouple = "K" }}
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
[sampling]
samples = {samples}
[calibration]
sensitivity = "40 uV/(kW/m2)"
[simulation]
k = "3 1/m"
cold_layer = "0 mm"
stage_start = "{start}"
"""
MOST_ATTEMPTS = 5
MENDING_S = 600.0
S_TOLERANCE_M = 0.05e-3


def plan_text(stage="zaber", wiring=WIRINGS[0], *, quick=False):
    """A short traverse that runs up to its clearance. A `quick` one takes little real time."""
    volts, kelvin = wiring
    first = 0 if kelvin == "adam" else 101
    return PLAN.format(
        stage=STAGES[stage][0],
        geometry=STAGES[stage][1],
        meters="\n".join(f"{name} = {{ {METERS[name]} }}" for name in dict.fromkeys(wiring)),
        volts=volts,
        volts_input=110 if volts == "scanner" else 1,
        kelvin=kelvin,
        first=first,
        second=first + 1,
        third=first + 2,
        positions=", ".join(f'"{mm} mm"' for mm in ((97, 96, 95, 94, 93) if quick else (5, 30, 50, 70, 90))),
        settling="0 s" if quick else "2 s",
        samples=2 if quick else 5,
        start="1 mm" if stage == "zaber" else "-2 mm",
    )


@dataclass
class Trial:
    name: str
    struck: bool = True
    statuses: list = field(default_factory=list)
    samples: int = 0
    violations: list = field(default_factory=list)


class Witness(Operator):
    """Keeps what a run reported, and the simulator's time at the start of each of its parts."""

    def __init__(self, clock):
        super().__init__(confirmed=True)
        self.clock, self.reported, self.starts = clock, [], []

    def begin(self, plan, header, earlier):
        self.starts.append(self.clock.now())

    def recorded(self, point):
        self.reported.append(point)


def fault_trial(seed, folder):
    """One fault at a random moment, on the real drivers in simulated time."""
    draw = random.Random(seed)
    stage, wiring, kind = draw.choice(list(STAGES)), draw.choice(WIRINGS), KINDS[seed % len(KINDS)]
    (folder / "plan.toml").write_text(plan_text(stage, wiring), encoding="utf-8")
    plan, path = load_plan(folder / "plan.toml"), folder / "run.h5"
    aim = {"instrument": draw.choice(list(plan.instruments))}
    aim = {"open_thermocouple": {"channel": draw.choice(["gas", "body", "water"])}, "cooling_failure": {}}.get(
        kind, aim
    )
    timing = {"at": f"{draw.uniform(0, sum(map(sum, plan.timings))):.2f} s", "duration": f"{draw.uniform(1, 30):.2f} s"}
    trial = Trial(f"seed {seed}: {kind} {aim} {timing} on {stage}, {'+'.join(wiring)}")
    with open_connections(plan, simulate=True, seed=seed, log_values=True) as connections:
        connections.simulator.inject(Fault(kind=kind, **aim, **timing))
        witness = Witness(connections.clock)
        while "complete" not in trial.statuses and len(trial.statuses) < MOST_ATTEMPTS:
            try:
                if path.exists():
                    outcome = continue_run(study(path, read_run(path)), connections, witness)
                else:
                    outcome = start_run(plan, path, connections, witness)
            except FlameprobeError:
                trial.statuses.append("refused")
            else:
                trial.statuses.append(outcome.status)
                if connections.simulator.truth.moving and "NOT" not in outcome.probe:
                    trial.violations.append(f"the stage was left moving, and the operator was told: {outcome.probe}")
            connections.clock.sleep(MENDING_S)
        truth = connections.simulator.truth
    trial.struck = bool(truth.faults)
    run = read_run(path)
    stored = {(point.step, point.kind, point.time_s): point for point in run.iter_points()}
    for point in witness.reported:
        kept = stored.get((point.step, point.kind, point.time_s))
        if kept is None or repr(sorted(kept.samples.items())) != repr(sorted(point.samples.items())):
            trial.violations.append(f"lost: the {point.kind} point of step {point.step}")
    resumed_s = [0.0, *(event.time_s for event in run.events if "rig" in event.data)]
    audit(trial, plan, run, truth, list(zip(resumed_s, witness.starts, strict=True)))
    return trial


def kill_trial(seed, folder):
    """kill -9 of `flameprobe run` at a random moment, then `flameprobe resume`, against a rig served in real time."""
    draw = random.Random(seed)
    stage, wiring = list(STAGES)[seed % 2], WIRINGS[seed // 2 % len(WIRINGS)]
    (folder / "plan.toml").write_text(plan_text(stage, wiring, quick=True), encoding="utf-8")
    plan, path = load_plan(folder / "plan.toml"), folder / "run.h5"
    after, delay_s = draw.randrange(5), draw.uniform(0, 0.6)
    trial = Trial(f"seed {seed}: kill {delay_s:.2f} s after {after} points on {stage}, {'+'.join(wiring)}")
    command = [sys.executable, "-m", "flameprobe.cli"]
    with serve(plan, seed=seed, log_values=True) as rig:
        (folder / "served.toml").write_text(served_text(plan, rig), encoding="utf-8")
        arguments = [*command, "run", "served.toml", "--out", path.name, "--yes", "--json"]
        with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            lines = [child.stdout.readline() for _ in range(after)]
            while child.poll() is None and not path.exists():
                time.sleep(0.01)
            time.sleep(delay_s)
            child.kill()
            lines += child.stdout.readlines()
        killed = read_run(path)
        trial.statuses.append(killed.status)
        trial.struck = killed.status != "complete"
        resumed = subprocess.run([*command, "resume", path.name, "--yes"], cwd=folder, capture_output=True, text=True)
        truth = rig.truth
    if resumed.returncode:
        trial.violations.append(f"resume failed: {resumed.stderr}")
    run = read_run(path)
    trial.statuses.append(run.status)
    reported = [record["s_m"] for record in map(json.loads, lines) if record["event"] == "point"]
    before, after = ([point for point in each.iter_points() if point.kind == "measure"] for each in (killed, run))
    if [round(point.s_m, 6) for point in before[: len(reported)]] != reported or after[: len(before)] != before:
        trial.violations.append(f"lost: {len(reported)} points were reported, and {len(before)} are on disk")
    audit(trial, plan, run, truth, None)
    return trial


def audit(trial, plan, run, truth, parts):
    """`parts` pairs the run's time with the simulator's at each start. Without it, values are matched at any time."""
    points = list(run.iter_points())
    measured = [point.s_commanded_m for point in points if point.kind == "measure"]
    if run.status != "complete" or measured != plan.tables.sequence.positions or not run.header.simulated:
        trial.violations.append(f"not finished as planned: {trial.statuses}, positions {measured}")
    served = defaultdict(list)
    for entry in sorted(truth.served):
        served[entry.channel].append(entry)
    for name, series in run.series.items():
        if (series.time_s[1:] <= series.time_s[:-1]).any():
            trial.violations.append(f"the times of {name} do not increase")
    for point in points:
        for name, samples in point.samples.items():
            resolution = 0.051 if plan.channels[name].instrument == "adam" else 0.0
            for time_s, value, flag, latency_s in zip(*samples, strict=True):
                trial.samples += 1
                made = _made_during(served[name], time_s, latency_s, parts)
                if not flag and not any(_is_same(value, point, entry, resolution) for entry in made):
                    trial.violations.append(f"misfiled: {name} = {value} at {time_s:.2f} s, S = {point.s_m}")
    for s_m in (truth.least_s_m, truth.greatest_s_m, *(move.to_s_m for move in truth.moves)):
        if problem := plan.tables.traverse.problem(s_m, S_TOLERANCE_M):
            trial.violations.append(f"past a limit: {problem}")


def _made_during(entries, time_s, latency_s, parts):
    if parts is None:
        return entries
    run_s, simulator_s = max(part for part in parts if part[0] <= time_s)
    start_s = time_s - run_s + simulator_s
    first = bisect_left(entries, start_s - 1e-6, key=lambda entry: entry.time_s)
    return entries[first : bisect_right(entries, start_s + latency_s + 1e-6, key=lambda entry: entry.time_s)]


def _is_same(value, point, entry, resolution):
    """A point that says its position is unknown claims none."""
    in_place = math.isnan(point.s_m) or abs(entry.s_m - point.s_m) <= S_TOLERANCE_M
    return in_place and math.isclose(value, entry.value, rel_tol=1e-7, abs_tol=resolution)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=240)
    parser.add_argument("--kills", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    asked = parser.parse_args()
    failed = False
    for label, make, count in (("faults", fault_trial, asked.faults), ("kills", kill_trial, asked.kills)):
        trials = []
        for seed in range(asked.seed, asked.seed + count):
            with tempfile.TemporaryDirectory() as folder:
                trials.append(make(seed, Path(folder)))
            for violation in trials[-1].violations[:3]:
                print(f"{trials[-1].name}: {violation}", flush=True)
        violations = sum(len(trial.violations) for trial in trials)
        failed |= violations > 0
        print(f"{count} {label}, of which {sum(trial.struck for trial in trials)} struck before the run's end")
        for history, times in Counter(" > ".join(trial.statuses) for trial in trials).most_common():
            print(f"  {times:4} {history}")
        print(f"  {sum(trial.samples for trial in trials)} samples checked, {violations} violations", flush=True)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
