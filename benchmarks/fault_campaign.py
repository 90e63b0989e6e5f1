"""Seeded faults and kills, each followed by resume, checked against the simulator's log, and reduced to k.

python benchmarks/fault_campaign.py [--faults 940] [--kills 60] [--seed 0] [--jobs 1]
"""

import argparse
import errno
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import get_args

from campaign_mishaps import MISHAPS, Mishaps
from campaign_plans import GAS_K, K_PER_M, RESOLUTIONS, STAGES, WIRINGS, plan_text

from flameprobe.acquisition import Operator, load_plan, resume_run
from flameprobe.acquisition.rig.connections import open_connections, serve, served_text
from flameprobe.acquisition.run.resume import continue_run, study
from flameprobe.acquisition.run.start import start_run
from flameprobe.instruments.simulated.faults import Fault, FaultKind
from flameprobe.physics.errors import FlameprobeError
from flameprobe.reduction import reduce
from flameprobe.runfile.layout import read_hdf5
from flameprobe.runfile.reader import read_run
from flameprobe.runfile.sweeps import DIRECTION, POSITION_CHANNEL, middle_times_s

KINDS = (*(kind for kind in get_args(FaultKind) if kind != "slip"), *MISHAPS)
"""Every fault of the simulator but a slip, which no stage without an encoder can notice."""
SWEEP_SHARE = 1 / 3
MOST_ATTEMPTS = 5
MENDING_S = 600.0
BRAKING_S = 1.0
S_TOLERANCE_M = 0.05e-3
LAST_DIGIT = 2e-6
"""Of the shortest replies. The noise from one sample to the next is far larger."""
K_TOLERANCE = 0.02
"""These runs are short, and their k scatters by about 0.3 %. This is far beyond that."""


@dataclass
class Trial:
    name: str
    kind: str
    struck: bool = True
    statuses: list = field(default_factory=list)
    samples: int = 0
    k_error: float = math.nan
    violations: list = field(default_factory=list)


class Witness(Operator):
    """Keeps what a run reported, and the simulator's time at the start of each of its parts."""

    def __init__(self, clock):
        super().__init__(confirmed=True)
        self.clock, self.reported, self.starts, self.output_is_closed = clock, [], [], False

    def connected(self, console):
        self.console = console

    def begin(self, plan, header, earlier):
        self.starts.append(self.clock.now())

    def recorded(self, point):
        self.reported.append(point)

    def attend(self, console):
        if self.output_is_closed:
            raise BrokenPipeError(errno.EPIPE, "Broken pipe")


def fault_trial(seed, folder):
    """One fault at a random moment, on the real drivers in simulated time.

    A run may be over sooner than its plan reckons. A fault that came too late to strike is brought forward.
    """
    for share in (1, 1 / 2, 1 / 4):
        trial = _fault_within(share, seed, Path(tempfile.mkdtemp(dir=folder)))
        if trial.struck or trial.violations:
            break
    return trial


def _fault_within(share, seed, folder):
    """The fault falls within this share of the plan's duration."""
    draw = random.Random(seed)
    stage, wiring, kind = draw.choice(list(STAGES)), draw.choice(WIRINGS), KINDS[seed % len(KINDS)]
    sweep = draw.random() < SWEEP_SHARE
    (folder / "plan.toml").write_text(plan_text(stage, wiring, sweep=sweep), encoding="utf-8")
    plan, path = load_plan(folder / "plan.toml"), folder / "runs" / "run.h5"
    aim = _aim(kind, plan, draw)
    at_s, duration_s = draw.uniform(0, share * sum(map(sum, plan.timings))), draw.uniform(1, 30)
    timing = {"at": f"{at_s:.2f} s", "duration": f"{duration_s:.2f} s"}
    trial = Trial(f"seed {seed}: {kind} {aim} {timing} on {stage}, {'+'.join(wiring)}{', sweep' * sweep}", kind)
    with open_connections(plan, simulate=True, seed=seed, log_values=True) as connections:
        simulator, witness = connections.simulator, Witness(connections.clock)
        mishaps = Mishaps(simulator, witness, path, draw.choice(wiring), duration_s)
        if kind in MISHAPS:
            mishaps.schedule(kind, at_s)
        else:
            simulator.inject(Fault(kind=kind, **aim, **timing))
        while "complete" not in trial.statuses and len(trial.statuses) < MOST_ATTEMPTS:
            with mishaps.undo:
                outcome = _attempt(plan, path, connections, witness)
            trial.statuses.append(outcome.status if outcome else "refused")
            if outcome:
                trial.violations += _unsafe(outcome, plan, connections, kind, aim.get("instrument") == "stage")
            connections.clock.sleep(MENDING_S)
        truth = simulator.truth
        if getattr(simulator.devices["stage"], "dead_stops", 0):
            trial.violations.append("the stage got a second stop while it was braking")
    if outcome and not outcome.published:
        resume_run(path, simulate=True)
    trial.struck = bool(truth.faults) or mishaps.struck
    run = read_hdf5(path)  # with no journal to fall back on
    stored = {(point.step, point.kind, point.time_s): point for point in run.iter_points()}
    for point in witness.reported:
        kept = stored.get((point.step, point.kind, point.time_s))
        if kept is None or repr(sorted(kept.samples.items())) != repr(sorted(point.samples.items())):
            trial.violations.append(f"lost: the {point.kind} point of step {point.step}")
    resumed_s = [0.0, *(event.time_s for event in run.events if "rig" in event.data)]
    audit(trial, plan, path, truth, list(zip(resumed_s, witness.starts, strict=True)))
    return trial


def _aim(kind, plan, draw):
    if kind in ("open_thermocouple", "broken_loop"):
        return {"channel": draw.choice([name for name in plan.channels if name != "radiometer"])}
    return {} if kind in ("cooling_failure", *MISHAPS) else {"instrument": draw.choice(list(plan.instruments))}


def _attempt(plan, path, connections, witness):
    """The outcome of starting the run or resuming it, or None if that was refused."""
    try:
        if path.exists():
            return continue_run(study(path, read_run(path)), connections, witness)
        return start_run(plan, path, connections, witness)
    except FlameprobeError:
        return None


def _unsafe(outcome, plan, connections, kind, stage_is_hit):
    """How the probe's true state falls short of what the manual promises, or of what the operator was told."""
    cut_off = stage_is_hit and kind in ("disconnect", "library_error")
    if connections.simulator.truth.moving and "NOT" not in outcome.probe:
        yield f"the stage was left moving, and the operator was told: {outcome.probe}"
    connections.clock.sleep(BRAKING_S)
    truth = connections.simulator.truth
    if truth.moving and not cut_off:
        yield f"a stage that could hear was not stopped: {outcome.probe}"
    if outcome.s_m is not None and abs(outcome.s_m - truth.s_m) > S_TOLERANCE_M:
        yield f"the probe is at S = {truth.s_m}, and the operator was told: {outcome.probe}"
    never_homed = not truth.moves and "UNKNOWN" in outcome.probe  # a trip in the instant before homing moves nothing
    must_park = not (stage_is_hit or never_homed or kind == "shutdown")
    if must_park and abs(truth.s_m - plan.tables.traverse.park) > plan.tables.traverse.tolerance:
        yield f"the probe was not retracted after: {outcome.reason}"


def kill_trial(seed, folder):
    """kill -9 of `flameprobe run` at a random moment, then `flameprobe resume`, against a rig served in real time."""
    draw = random.Random(seed)
    stage, wiring = list(STAGES)[seed % 2], WIRINGS[seed // 2 % len(WIRINGS)]
    sweep = seed % 7 == 6
    (folder / "plan.toml").write_text(plan_text(stage, wiring, quick=True, sweep=sweep), encoding="utf-8")
    plan, path = load_plan(folder / "plan.toml"), folder / "run.h5"
    after, delay_s = draw.randrange(plan.planned_points), draw.uniform(0, 0.6)
    rig_name = f"{stage}, {'+'.join(wiring)}{', sweep' * sweep}"
    trial = Trial(f"seed {seed}: kill {delay_s:.2f} s after {after} points on {rig_name}", "kill")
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
    audit(trial, plan, path, truth, None)
    return trial


def audit(trial, plan, path, truth, parts):
    """`parts` pairs the run's time with the simulator's at each start. Without it, values are matched at any time."""
    run = read_hdf5(path)
    points = list(run.iter_points())
    measured = [point.s_commanded_m for point in points if point.kind == "measure"]
    planned = [step.s_m for step in plan.steps if step.kind == "measure"]
    if run.status != "complete" or measured != planned or not run.header.simulated:
        trial.violations.append(f"not finished as planned: {trial.statuses}, positions {measured}")
    for name, series in run.series.items():
        if (series.time_s[1:] <= series.time_s[:-1]).any():
            trial.violations.append(f"the times of {name} do not increase")
    _audit_samples(trial, plan, points, truth, parts)
    for s_m in (truth.least_s_m, truth.greatest_s_m, *(move.to_s_m for move in truth.moves)):
        if problem := plan.tables.traverse.problem(s_m, S_TOLERANCE_M):
            trial.violations.append(f"past a limit: {problem}")
    _audit_k(trial, path, has_temperature=(run.series["gas"].flag == 0).any())


def _audit_samples(trial, plan, points, truth, parts):
    """Every unflagged sample is a value that its instrument served, at that time and at that S."""
    served = defaultdict(list)
    for entry in sorted(truth.served):
        served[entry.channel].append(entry)
    for point in points:
        for name in point.samples.keys() - {POSITION_CHANNEL.name}:
            resolution = RESOLUTIONS.get(plan.channels[name].instrument, 0.0)
            for time_s, value, flag, latency_s in zip(*point.samples[name], strict=True):
                trial.samples += 1
                low_m, high_m = _claimed_place(point, time_s, time_s + latency_s)
                if not flag and not any(
                    low_m - S_TOLERANCE_M <= entry.s_m <= high_m + S_TOLERANCE_M
                    and math.isclose(value, entry.value, rel_tol=LAST_DIGIT, abs_tol=resolution)
                    for entry in _made_during(served[name], time_s, latency_s, parts)
                ):
                    trial.violations.append(f"misfiled: {name} = {value} at {time_s:.2f} s, S = {point.s_m}")


def _claimed_place(point, from_s, to_s):
    """The least and greatest S that the run allows a sample: its point's, or in a sweep the read-backs' around it."""
    anywhere = (-math.inf, math.inf)
    if DIRECTION not in point.detail:
        return anywhere if math.isnan(point.s_m) else (point.s_m, point.s_m)
    if (backs := point.samples.get(POSITION_CHANNEL.name)) is None:
        return anywhere
    times_s, direction = list(middle_times_s(backs)), point.detail[DIRECTION]
    before, after = bisect_right(times_s, from_s) - 1, bisect_left(times_s, to_s)
    behind_m = backs.value[before] if before >= 0 else -direction * math.inf
    ahead_m = backs.value[after] if after < len(times_s) else direction * math.inf
    return min(behind_m, ahead_m), max(behind_m, ahead_m)


def _audit_k(trial, path, has_temperature):
    """Five positions are too few to find that there is no cold layer, so that is stated.

    So is the gas temperature, if its thermocouple was open from the first point to the last.
    """
    stated = {} if has_temperature else {"temperature_K": GAS_K}
    try:
        k = reduce(path, boundary_layer_m=0.0, method="layer", conditions=stated).to_json()["layer_method"]["k_per_m"]
        trial.k_error = k["value"] / K_PER_M - 1
    except (FlameprobeError, TypeError) as error:
        trial.violations.append(f"no k: {error}")
    if abs(trial.k_error) > K_TOLERANCE:
        trial.violations.append(f"wrong k: {k}")


def _made_during(entries, time_s, latency_s, parts):
    if parts is None:
        return entries
    run_s, simulator_s = max(part for part in parts if part[0] <= time_s)
    start_s = time_s - run_s + simulator_s
    first = bisect_left(entries, start_s - 1e-6, key=lambda entry: entry.time_s)
    return entries[first : bisect_right(entries, start_s + latency_s + 1e-6, key=lambda entry: entry.time_s)]


def in_a_folder(make, seed):
    with tempfile.TemporaryDirectory() as folder:
        return make(seed, Path(folder))


def summarise(label, trials):
    print(f"{len(trials)} {label}, of which {sum(trial.struck for trial in trials)} struck")
    for kind in dict.fromkeys(trial.kind for trial in trials):
        histories = Counter(" > ".join(trial.statuses) for trial in trials if trial.kind == kind)
        print(f"  {kind}: {', '.join(f'{times} {history}' for history, times in histories.most_common())}")
    for name, resumed in (("resumed", True), ("unbroken", False)):
        if errors := [trial.k_error for trial in trials if (len(trial.statuses) > 1) == resumed]:
            rms = math.sqrt(sum(error**2 for error in errors) / len(errors))
            print(f"  k of {len(errors)} {name} runs: off by {rms:.2%} rms, and {max(map(abs, errors)):.2%} at worst")
    violations = sum(len(trial.violations) for trial in trials)
    sweeps = sum(trial.name.endswith("sweep") for trial in trials)
    print(f"  {sweeps} sweeps; {sum(t.samples for t in trials)} samples checked, {violations} violations", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=940)
    parser.add_argument("--kills", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="how many trials run at once")
    asked = parser.parse_args()
    failed = False
    for label, make, count in (("faults", fault_trial, asked.faults), ("kills", kill_trial, asked.kills)):
        trials = []
        with ProcessPoolExecutor(asked.jobs) as pool:
            for trial in pool.map(partial(in_a_folder, make), range(asked.seed, asked.seed + count)):
                trials.append(trial)
                for violation in trial.violations[:3]:
                    print(f"{trial.name}: {violation}", flush=True)
        if trials:
            summarise(label, trials)
        failed |= any(trial.violations for trial in trials)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
