"""Adaptive dwell on a flickering simulated flame, beside the fixed dwell that meets the same target everywhere.

python benchmarks/adaptive_dwell.py [--runs 30]

The errors here are the true ones: the scatter of each position's mean over runs with different seeds.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flameprobe.acquisition import load_plan, run_plan
from flameprobe.runfile.reader import read_run

TARGET_W_M2 = 60.0
SENSITIVITY = 40e-9
LEAST, MOST, LONG = 20, 2000, 500
PLAN = f"""format_version = 1
[instruments]
stage = {{ driver = "zaber", address = "COM4", microstep = "0.5 um" }}
meter = {{ driver = "keithley-2182a", address = "GPIB0::7::INSTR" }}
[channels]
radiometer = {{ instrument = "meter", role = "radiometer" }}
[probe]
temperature = "300 K"
[traverse]
s_at_zero = "750 mm"
direction = "toward target"
limits = ["0 mm", "745 mm"]
clearance = "5 mm"
park = "750 mm"
[sequence]
positions = {{ first = "50 mm", last = "600 mm", count = 12 }}
[settling]
time = "5 s"
[calibration]
sensitivity = "{SENSITIVITY} V/(W/m2)"
[simulation]
k = "0.5 1/m"
temperature = [["0 mm", "1250 K"], ["150 mm", "1350 K"], ["300 mm", "1800 K"], ["450 mm", "1450 K"]]
cold_layer = "40 mm"
flicker = [["150 mm", "0.1 %"], ["300 mm", "1 %"], ["450 mm", "0.1 %"]]
[sampling]
"""


@dataclass
class Comparison:
    fixed_samples: float
    adaptive_samples: np.ndarray
    true_error_W_m2: np.ndarray

    @property
    def ratio(self):
        return self.adaptive_samples.mean() / self.fixed_samples


def record(folder, name, sampling, runs, first_seed):
    """q at each position (columns) of each run (rows), as arrays of samples."""
    (folder / f"{name}.toml").write_text(PLAN + sampling, encoding="utf-8")
    plan, rows = load_plan(folder / f"{name}.toml"), []
    for seed in range(first_seed, first_seed + runs):
        run = read_run(run_plan(plan, folder / f"{name}-{seed}.h5", simulate=True, seed=seed, in_process=True).path)
        rows.append([np.array(point.samples["radiometer"].value) / SENSITIVITY for point in run.iter_points()])
    return rows


def compare(folder, runs):
    long = np.array(record(folder, "fixed", f"samples = {LONG}", runs, 0))
    truth = long.mean(axis=(0, 2))
    # The variance of a mean falls as 1/n once n spans many correlation times, as a block of 50 samples does.
    block = 50
    variances = long.reshape(runs, len(truth), -1, block).mean(axis=-1).var(axis=(0, 2), ddof=1)
    fixed_samples = block * variances.max() / TARGET_W_M2**2
    sampling = f'samples = {LEAST}\ntarget_error = "{TARGET_W_M2} W/m2"\nmost_samples = {MOST}'
    adaptive = record(folder, "adaptive", sampling, runs, runs)
    counts = np.array([[len(samples) for samples in row] for row in adaptive])
    means = np.array([[samples.mean() for samples in row] for row in adaptive])
    return Comparison(fixed_samples, counts.mean(axis=0), np.sqrt(np.mean((means - truth) ** 2, axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30)
    with tempfile.TemporaryDirectory() as folder:
        found = compare(Path(folder), parser.parse_args().runs)
    print(f"Target {TARGET_W_M2:g} W/m2. A fixed dwell needs {found.fixed_samples:.0f} samples at every position.")
    print("position  adaptive samples  true error (W/m2)")
    for number, (samples, error) in enumerate(zip(found.adaptive_samples, found.true_error_W_m2, strict=True), 1):
        print(f"{number:8}  {samples:16.0f}  {error:17.1f}")
    print(f"Adaptive dwell takes {found.ratio:.2f} of the fixed dwell's sampling time (target: at most 0.5).")
    return int(found.ratio > 0.5)


if __name__ == "__main__":
    raise SystemExit(main())
