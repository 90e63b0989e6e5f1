"""Whether the uncertainties hold: coverage of the 95 % interval, Monte Carlo, and the forecast.

python benchmarks/uncertainty_checks.py [--traverses 1000]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from flameprobe.acquisition import Operator, example_text, load_plan, run_plan
from flameprobe.acquisition.plan.simulation import simulation_of
from flameprobe.acquisition.rig.connections import open_connections
from flameprobe.acquisition.run.rehearsal import Rehearsal
from flameprobe.acquisition.run.resume import continue_run, study
from flameprobe.instruments.simulated import Simulation
from flameprobe.instruments.simulated.furnace import Furnace, Sight
from flameprobe.reduction import Settings, reduce
from flameprobe.reduction.campaign.forecast import rehearsed
from flameprobe.reduction.pipeline import reduce_traverse
from flameprobe.reduction.traverse.assemble import assemble
from flameprobe.reduction.traverse.calibrated import Source, Traverse
from flameprobe.runfile.reader import read_run

K_PER_M = 0.310
CASES = ("drift", "step", "interruption")
"""Besides its drift, the furnace may step while the run goes on, or while it is interrupted."""
CHANGE_K = 4.0
"""The rms of the drift over a run, and of a step. It changes the gas's radiation by 1.1 %."""
RETRACTED_S = 2.0
S_M = np.array([5, 10, 20, 30, 40, 50, 75, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500]) / 1e3


def plan_of(folder, example, flicker, more=""):
    text = example_text(example).replace("seed = 1968", f'flicker = "{flicker}"\n{more}')
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return load_plan(folder / "plan.toml")


def coverage(traverses):
    """The share of the 95 % intervals that hold the true k: with the cold layer stated, and with it found."""
    covered = {0.152: [], None: []}
    for traverse in traverses:
        for layer_m, hits in covered.items():
            method = reduce_traverse(traverse, Settings(method="layer", boundary_layer_m=layer_m)).layer_method
            hits.append(bool(method and method.k_interval_95_per_m[0] < K_PER_M < method.k_interval_95_per_m[1]))
    return tuple(np.mean(hits) for hits in covered.values())


def show_coverage(what, traverses):
    stated, found = coverage(traverses)
    print(f"Coverage, {what}: {stated:.1%} with the cold layer stated, {found:.1%} with it found", flush=True)


def noisy_tables(count, noise):
    furnace, rng = Furnace(Simulation(), 0.5), np.random.default_rng(0)
    q = np.interp(S_M, furnace.s_m, furnace.arriving(Sight()))
    scatter = Source("scatter", {"q_W_m2": noise * q + 5}, common=False)
    for _ in range(count):
        read = rng.normal(q, scatter.shifts["q_W_m2"])
        yield assemble(Traverse({"s_m": S_M, "q_W_m2": read, "temperature_K": 1506 + 0 * q}, (scatter,)))


def changing_runs(folder, example, flicker, count, cases=CASES):
    """From raw samples on, in a furnace that drifts; the `cases` take turns.

    The simulator's gain, thermocouple and positions are exact, so they are stated as exact.
    """
    steady, rng = plan_of(folder, example, flicker), np.random.default_rng(0)
    duration_s = sum(map(sum, steady.timings))
    exact = replace(steady.calibration, u_sensitivity_V_per_W_m2=0.0)
    stated = {"u_temperature_K": 0.0, "u_position_m": 0.0, "u_body_K": 0.0}
    for seed in range(count):
        case, at_s = cases[seed % len(cases)], rng.uniform(0.15, 0.85) * duration_s
        drift_K_s, step_K = rng.normal(0, CHANGE_K) / duration_s, rng.normal(0, CHANGE_K)
        changes = f'furnace_drift = "{drift_K_s:.6f} K/s"\n'
        if case != "drift":  # an interrupted run meets its step only after the probe has been retracted
            changes += (
                f'steps = [{{ at = "{at_s + RETRACTED_S * (case == "interruption"):.1f} s", by = "{step_K:.2f} K" }}]\n'
            )
        if case == "interruption":
            changes += f'faults = [{{ kind = "cooling_failure", at = "{at_s:.1f} s" }}]\n'
        plan = plan_of(folder, example, flicker, changes)
        outcome = run_plan(plan, folder / "run.h5", simulate=True, seed=seed, in_process=True)
        if outcome.status != "complete":
            finish(outcome.path)
        yield reduce(outcome.path, method="layer", calibration=exact, conditions=stated).traverse
        outcome.path.unlink()


def finish(path):
    """As `resume --simulate` does, but with the stand-in instruments that the run began with."""
    found = study(path, read_run(path))
    model = simulation_of(found.plan).continued(found.end_s)
    model = model.model_copy(update={"faults": [], "seed": 10**6 + found.header.extra["seed"]})
    with open_connections(found.plan, simulate=True, model=model, in_process=True) as connections:
        assert continue_run(found, connections, Operator(confirmed=True)).status == "complete"


def monte_carlo(folder):
    for example, name, method in (("1968", "k_per_m", "layer_method"), ("real-gas", "spectral_emissivity", "spectral")):
        path = run_plan(
            plan_of(folder, example, "0.2 %"), folder / f"{example}.h5", simulate=True, in_process=True
        ).path
        result = reduce(path, monte_carlo=100_000)
        linear = getattr(getattr(result, method), name.removeprefix("spectral_"))
        print(f"Monte Carlo over linear uncertainty of {name}: {result.monte_carlo[name].u / linear.u:.3f}")


def forecasts(folder, count=40):
    """The forecast uses stand-in instruments; these runs use the real drivers."""
    plan = plan_of(folder, "1968", "1 %")
    expected = rehearsed(Rehearsal(plan))
    paths = [run_plan(plan, folder / f"real-{n}.h5", simulate=True, seed=100 + n).path for n in range(count)]
    found = [reduce(path, method="layer").layer_method.k_per_m for path in paths]
    print(f"Forecast over {count} runs:")
    print(f"  duration {expected.duration_s / np.mean([read_run(path).duration_s for path in paths]):.3f}")
    print(f"  uncertainty of k {expected.k_per_m.u / np.mean([k.u for k in found]):.3f}")
    print(f"  repeatability {expected.repeatability_per_m / np.std([k.value for k in found], ddof=1):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traverses", type=int, default=1000)
    with tempfile.TemporaryDirectory() as scratch:
        count = parser.parse_args().traverses
        for noise in (0.002, 0.01):
            show_coverage(f"tables with {noise:.1%} noise", noisy_tables(count, noise))
        show_coverage("runs in steps", changing_runs(Path(scratch), "1968", "1 %", count))
        show_coverage("sweeps", changing_runs(Path(scratch), "sweep", "0.2 %", count))
        monte_carlo(Path(scratch))
        forecasts(Path(scratch))
