"""Measures each row of docs/performance.md beside its baseline, in one run, and prints the table.

    python benchmarks/measure.py [ROW...]

The peers come with `pip install ".[peers]"`; any that is missing is skipped. Use an idle machine.
"""

import argparse
import importlib.util
import multiprocessing
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from flameprobe.physics.constants import SIGMA
from flameprobe.reduction import Settings, reduce
from flameprobe.reduction.uncertainty.monte_carlo import cross_check
from flameprobe.runfile import Calibration
from flameprobe.runfile.records import Header, Point, RecordedChannel, Samples
from flameprobe.runfile.writer import write_run

RECORDERS = [sys.executable, str(Path(__file__).with_name("recorders.py"))]
FLAMEPROBE = [sys.executable, "-m", "flameprobe.cli"]
NATURAL_GAS = Path(__file__).parent.parent / "tests/data/traverses/gas-natural.csv"
ROLES = {"radiometer": "V", "radiometer_body": "K", "gas": "K", "cooling_water": "K"}
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def row(work, measured, beside, target, holds):
    print(f"| {work} | {measured} | {beside} | {target} | {'yes' if holds else '**no**'} |", flush=True)


def ratio_row(work, time_s, baseline, baseline_s, most):
    ratio = time_s / baseline_s
    row(work, shown(time_s), f"{ratio:.2f} x {baseline} ({shown(baseline_s)})", f"at most {most} x", ratio <= most)


def shown(time_s):
    return f"{time_s:.3g} s" if time_s >= 1 else f"{time_s * 1e3:.3g} ms"


def best(work, repeats=5):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def output(*command):
    return subprocess.run([str(part) for part in command], check=True, capture_output=True, text=True).stdout


def peak_MB(*command):
    return float(output(sys.executable, "-c", PEAK, *command)) if os.name == "posix" else float("nan")


def fresh(folder):
    return Path(tempfile.mkdtemp(dir=folder))


def make_run(path, positions=17, samples=20):
    """Four channels, with the readings of a natural-gas furnace and every uncertainty stated."""
    known = np.loadtxt(NATURAL_GAS, delimiter=",", skiprows=1)
    s_m = known[:, 0] / 1e3 if positions == 17 else np.linspace(0.005, 0.5, positions)
    q, rng, points = np.interp(s_m, known[:, 0] / 1e3, known[:, 1] * 1e3), np.random.default_rng(0), []
    for step in range(positions):
        means = (4e-8 * (q[step] - SIGMA * 300**4), 300.0, 1506.0, 293.0)
        times, flags = np.arange(samples) + step * samples * 1.0, [""] * samples
        values = [mean * (1 + 0.002 * rng.standard_normal(samples)) for mean in means]
        readings = {role: Samples(times, value, flags, 0 * times) for role, value in zip(ROLES, values, strict=True)}
        points.append(Point(step, times[0], s_m[step], s_m[step], readings))
    stated = {"x_co2": 0.0622, "x_h2o": 0.1101, "u_temperature_K": 5.0, "u_position_m": 2e-4, "u_composition": 0.05}
    channels = tuple(RecordedChannel(role, role, unit) for role, unit in ROLES.items())
    write_run(path, Header(channels, True, positions, Calibration(4e-8, 0.0, 4e-10, 1e-7), stated), points)
    return path


def copies(run, folder, count):
    return [Path(shutil.copy(run, folder / f"{index}.h5")) for index in range(count)]


def lost_to_a_kill(name, folder):
    with subprocess.Popen([*RECORDERS, "record", name, str(folder), "20000"], stdout=subprocess.PIPE) as child:
        reported = 0
        while reported < 1000:
            reported += child.stdout.readline() == b"point\n"
        child.kill()
        reported += child.stdout.read().count(b"point\n")
    return f"kill -9 lost {max(reported - int(output(*RECORDERS, 'count', name, folder)), 0)} of {reported} reported"


def overhead(folder):
    peers = [name for name in ("pymeasure", "qcodes", "bluesky") if importlib.util.find_spec(name)]
    per_point = {
        name: min(float(output(*RECORDERS, "record", name, fresh(folder), 2000).split()[-1]) for _ in range(3))
        for name in ("bare", "flameprobe", *peers)
    }
    ours = per_point.pop("flameprobe")
    work = f"A recorded point; {lost_to_a_kill('flameprobe', fresh(folder))}"
    ratio_row(work, ours, "a bare fsynced append", per_point.pop("bare"), 2)
    for name, time_s in per_point.items():
        target = ("at least 5 x", time_s >= 5 * ours) if name == "bluesky" else ("none", True)
        row(
            f"The same in {name}; {lost_to_a_kill(name, fresh(folder))}",
            shown(time_s),
            f"{time_s / ours:.2f} x ours",
            *target,
        )


def read_datasets(runs, names):
    for run in runs:
        with h5py.File(run) as file:
            for name in names:
                file[name][()]


def read_in_processes(runs, names, processes):
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        shares = [runs[first::processes] for first in range(processes)]
        list(pool.map(read_datasets, shares, [names] * processes))


def batch(folder):
    """Each row and its baseline use the same number of cores."""
    runs = copies(make_run(folder / "run.h5"), fresh(folder), 1000)
    with h5py.File(runs[0]) as file:
        names = []
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None)
    needed = ("header", "log", "points", "value", "flag", "start")
    names = [name for name in names if name.rpartition("/")[2] in needed]

    reading = best(lambda: read_datasets(runs, names), 3)
    in_process = best(lambda: [reduce(run, method="layer") for run in runs], 3)
    ratio_row("1,000 runs by the layer method, one process", in_process, "reading their datasets", reading, 3)
    command = [*FLAMEPROBE, "reduce", runs[0].parent, "--summary-only", "--overwrite", "--jobs", 2]
    command += ["--out", folder / "campaign"]
    reading = best(lambda: read_in_processes(runs, names, 2), 3)
    by_layers = best(lambda: output(*command, "--method", "layer"), 3)
    ratio_row("The same as a command, on two cores", by_layers, "reading them on two cores", reading, 3)
    by_default = best(lambda: output(*command), 1)
    ratio_row("The same by the default method, with its fits", by_default, "by the layer method", by_layers, 40)


def report(folder):
    demo = fresh(folder)
    output(*FLAMEPROBE, "demo", "--out", demo)
    inputs = {"the demo's run": demo / "run.h5", "a real gas": NATURAL_GAS}
    inputs["a sooty flame"] = NATURAL_GAS.with_name("soot-flame.csv")
    for what, path in inputs.items():
        command = [*FLAMEPROBE, "reduce", path, "--json"]
        without = best(lambda command=command: output(*command))
        whole = best(lambda command=command: output(*command, "--out", fresh(folder)))
        ratio_row(f"`reduce` with its report, for {what}", whole, "without it", without, 2.5)


def spectral(folder):
    run = make_run(folder / "spectral.h5")
    layer, whole = (best(lambda method=method: reduce(run, method=method), 15) for method in ("layer", "all"))
    ratio_row("Real-gas fit with its budget and layers, 17 positions", whole, "the layer method", layer, 40)


def monte_carlo(folder):
    result = reduce(make_run(folder / "monte-carlo.h5"), method="layer")
    traverse, method = result.traverse, result.layer_method
    used = [source for source in traverse.sources if source.shifts.keys() & {"s_m", "q_W_m2", "temperature_K"}]
    numbers = 100_000 * (1 + sum(1 if source.common else method.positions for source in used))
    drawing = best(lambda: np.random.default_rng(0).standard_normal(numbers))
    whole = best(lambda: cross_check(replace(result, settings=Settings(monte_carlo=100_000))))
    ratio_row("100,000 Monte Carlo draws", whole, "drawing the numbers", drawing, 5)


def start_up(folder):
    ours = best(lambda: output(*FLAMEPROBE, "--help"), 15)
    ratio_row(
        "`flameprobe --help`",
        ours,
        "importing numpy",
        best(lambda: output(sys.executable, "-c", "import numpy"), 15),
        2,
    )
    demo = best(lambda: output(*FLAMEPROBE, "demo", "--out", fresh(folder)), 3)
    row("`flameprobe demo`", shown(demo), "", "under 15 s", demo < 15)


def scaling(folder):
    sizes = {"samples, to 10 million": ((50, 5000), (50, 50_000)), "positions, to 2,000": ((200, 20), (2000, 20))}
    for what, shapes in sizes.items():
        runs = [make_run(fresh(folder) / "run.h5", *shape) for shape in shapes]
        small, large = (best(lambda run=run: reduce(run), 3) for run in runs)
        ratio_row(f"Reducing ten times the {what}", large, "the smaller", small, 12)
        peak = peak_MB(*FLAMEPROBE, "reduce", runs[1], "--out", fresh(folder))
        row("Its peak memory, with the report", f"{peak:.0f} MB", "", "under 500 MB", peak < 500)
    runs = copies(make_run(fresh(folder) / "run.h5"), fresh(folder), 1000)
    small, large = (best(lambda n=n: [reduce(run, method="layer") for run in runs[:n]], 3) for n in (100, 1000))
    ratio_row("Reducing ten times the runs, to 1,000", large, "the smaller", small, 12)


def long_runs(folder):
    times, peaks = [], []
    for positions in (200, 2000):
        began = time.perf_counter()
        peaks.append(peak_MB(*RECORDERS, "record", "flameprobe", fresh(folder), positions, 1250))
        times.append(time.perf_counter() - began)
    ratio_row("Recording ten times the samples, to 10 million", times[1], "the smaller", times[0], 12)
    row(
        "Its peak memory",
        f"{peaks[1]:.0f} MB",
        f"{peaks[0]:.0f} MB for the smaller",
        "flat",
        peaks[1] < 1.15 * peaks[0],
    )


if __name__ == "__main__":
    works = (overhead, batch, spectral, report, monte_carlo, start_up, scaling, long_runs)
    rows = {work.__name__: work for work in works}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(rows)} (default: all)")
    chosen = parser.parse_args().rows or rows
    if unknown := set(chosen) - set(rows):
        parser.error(f"there is no row {unknown.pop()!r}")
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}, {os.cpu_count()} cores\n")
    print("| Work | Measured | Beside | Target | Holds |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen:
            rows[name](Path(scratch))
