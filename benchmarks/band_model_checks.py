"""The band model against the full narrow-band tables, on gases and rays that it was not fitted to.

    python benchmarks/band_model_checks.py FOLDER

FOLDER is as for full_tables.py.
"""

import argparse
from pathlib import Path

import numpy as np
from full_tables import FullTables
from reference_values import show

from flameprobe.physics.constants import ATMOSPHERE_PA
from flameprobe.physics.gas_model import Composition, black_by_band_W_m2, gas_model, soot_per_m
from flameprobe.physics.probe import ProbeOptics, near_nose
from flameprobe.physics.ray import arriving_W_m2, emissivity
from flameprobe.physics.window import window_from

MODEL = gas_model()
MIXTURES = {
    "natural gas in air": (0.085, 0.17, 0.0),
    "hydrogen in air": (0.0, 0.3, 0.0),
    "pure H2O": (0.0, 1.0, 0.0),
    "oxy-fuel, wet": (0.6, 0.35, 0.0),
    "oxy-fuel, dry": (0.85, 0.08, 0.0),
    "CO2 alone": (0.15, 0.0, 0.0),
    "rich in CO": (0.22, 0.03, 0.22),
    "CO alone": (0.0, 0.0, 0.3),
}
PROBES = {
    "open probe": {},
    "40 mm of cold gas": {"cold_layer_m": 0.04},
    "30 mm of purge": {"purge_m": 0.03},
    "1 m of air": {"air_m": 1.0},
    "cut-off at 9 um": {"cut_off_m": 9e-6},
    "cut-off at 5.5 um": {"cut_off_m": 5.5e-6},
    "cut-off at 3.5 um": {"cut_off_m": 3.5e-6},
    "soot": {"soot": 1e-6},
}


def uniform_gases(tables, rng):
    everything = []
    for name, (x_co2, x_h2o, x_co) in MIXTURES.items():
        errors = []
        while len(errors) < 200:
            kelvin, bar, path_m = rng.uniform(300, 2600), 0.5 * 40 ** rng.random(), 0.01 * 1000 ** rng.random()
            gas = Composition(x_co2, x_h2o, x_co, bar * 1e5)
            if MODEL.in_range(kelvin, gas, path_m):
                true = tables.emissivity(kelvin, x_co2, x_h2o, path_m, x_co, bar * 1e5 / ATMOSPHERE_PA)
                errors.append(emissivity(MODEL, kelvin, gas, path_m) / true - 1)
        show(f"Emissivity, {name}, 300-2600 K, 0.5-20 bar, 0.01-10 m", errors)
        everything += errors
    show("Emissivity, all of these", everything)


def reading_error(tables, s_m, gas_K, mixture, cold_layer_m=0.0, purge_m=0.0, air_m=0.0, cut_off_m=None, soot=0.0):
    def gas_at(from_target_m, from_probe_m):
        undisturbed_K = 300 + (gas_K - 300) * -np.expm1(-from_target_m / 0.025)
        kelvin, share = near_nose(from_probe_m, undisturbed_K, 300.0, cold_layer_m, purge_m)
        return kelvin, *(x * share for x in mixture), soot

    (true,) = tables.traverse([s_m], gas_at, cut_off_m=cut_off_m, air_m=air_m, cells=60)
    edges = s_m * np.sin(np.linspace(0, np.pi / 2, 61)) ** 2
    middles = (edges[1:] + edges[:-1]) / 2
    kelvin, x_co2, x_h2o, x_co, _ = gas_at(s_m - middles, middles)
    gas, optics = Composition(x_co2, x_h2o, x_co), ProbeOptics(window_from(cut_off_m or "none"), air_m, 0.015, 1500.0)
    target = black_by_band_W_m2(MODEL, 300.0, gas)
    arriving = arriving_W_m2(MODEL, kelvin, gas, np.diff(edges), target, soot * soot_per_m(MODEL), optics)
    return optics.reading_W_m2(MODEL, arriving) / true - 1


def probes(tables, rng):
    for name, probe in PROBES.items():
        errors = [
            reading_error(tables, 0.1 * 20 ** rng.random(), rng.uniform(1000, 2200), mixture, **probe)
            for mixture in list(MIXTURES.values())[:5] * 6
        ]
        show(f"Reading at 0.1-2 m and 1000-2200 K, {name}", errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    full = FullTables(parser.parse_args().folder)
    for check in (uniform_gases, probes):
        check(full, np.random.default_rng(1))
