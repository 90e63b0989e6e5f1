"""A sweep beside the stepped plan: furnace time against travel time, and the error of k and of each layer's k.

python benchmarks/sweeps.py [--runs 20]

The errors are the true ones, against the simulator's settings. The runs go through the real drivers.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from flameprobe.acquisition import example_text, load_plan, run_plan
from flameprobe.reduction import reduce
from flameprobe.runfile.reader import read_run

FLAME_SPEEDS_MM_S = (10, 5, 2)


def plan_of(folder, text):
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return load_plan(folder / "plan.toml")


def swept_flame(speed_mm_s):
    """The flame example as a sweep, which needs no reference visits."""
    text = example_text("flame")
    before, after = text[: text.index("[reference]")], text[text.index("[gas]") :]
    return f'{before}[sweep]\nspeed = "{speed_mm_s} mm/s"\n\n{after}'


def travel_s(plan):
    """From park to the nearest position and back, at the stage's full speed: no traverse can be quicker."""
    return 2 * (plan.tables.traverse.park - min(plan.tables.sequence.positions)) / plan.simulation.stage_speed


def reduced_runs(folder, plan, count, *, wire=True):
    """The furnace time and the result of each run."""
    for seed in range(count):
        path = run_plan(plan, folder / "run.h5", simulate=True, seed=seed, in_process=not wire).path
        yield furnace_time_s(path), reduce(path, method="layer")
        path.unlink()


def furnace_time_s(path):
    """Up to the last record, which for these plans is the zero reading at park."""
    return read_run(path).duration_s


def layer_errors(plan, results):
    """By run and layer beyond the cold one: the relative error of k, and that error in standard uncertainties."""
    layers = results[0].layers
    within_m = layers.s_from_m[:, None] + (layers.s_to_m - layers.s_from_m)[:, None] * (np.arange(20) + 0.5) / 20
    true_k, hot = plan.simulation.k.at(within_m).mean(axis=1), layers.s_from_m > plan.simulation.cold_layer - 1e-3
    found = [result.layers.values["k_per_m"] for result in results]
    errors = np.array([(k.value - true_k)[hot] for k in found])
    return errors / true_k[hot], errors / np.array([k.u[hot] for k in found])


def timing(plan, times_s):
    return f"{np.mean(times_s):.0f} s, {np.mean(times_s) / travel_s(plan):.1f} x the travel's {travel_s(plan):.0f} s"


def main(folder, count):
    for name in ("1968", "sweep"):
        plan = plan_of(folder, example_text(name))
        times_s, results = zip(*reduced_runs(folder, plan, count), strict=True)
        errors = np.array([result.layer_method.k_per_m.value for result in results]) / 0.310 - 1
        print(
            f"{name}: {timing(plan, times_s)}, at most {max(times_s):.0f} s; "
            f"k off by {np.sqrt(np.mean(errors**2)):.2%} rms, {np.abs(errors).max():.2%} at worst"
        )
    flames = {"flame in steps": example_text("flame")} | {
        f"flame at {v} mm/s": swept_flame(v) for v in FLAME_SPEEDS_MM_S
    }
    for name, text in flames.items():
        plan = plan_of(folder, text)
        times_s, results = zip(*reduced_runs(folder, plan, max(count // 2, 1)), strict=True)
        relative, in_u = layer_errors(plan, results)
        by_layer = np.sqrt(np.nanmean(relative**2, axis=0))
        print(
            f"{name}: {timing(plan, times_s)}; a layer's k off by {np.median(by_layer):.1%} rms in the median layer, "
            f"{by_layer.max():.0%} in the worst; {np.mean(np.abs(in_u) < 2):.0%} within 2 u",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().runs)
