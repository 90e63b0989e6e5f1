"""Fit the coefficients of flameprobe's band model to the full narrow-band tables.

    python benchmarks/fit_band_model.py FOLDER physics/band_model.csv

FOLDER is as for full_tables.py. Each gas is fitted in each band on its own, to what it emits along random paths:
uniform ones, and ones of two layers at different temperatures, so that cold gas takes the right share of hot gas's
radiation. The paths are seeded, so the same tables give the same coefficients.
"""

import argparse
from itertools import pairwise
from pathlib import Path

import full_tables
import numpy as np
from full_tables import CENTRES_PER_CM, WIDTH_PER_CM, FullTables
from scipy.optimize import least_squares

from flameprobe.physics.band_model import FITTED_K, LONGEST_ATM_M, POWERS, malkmus_depth, scaled_temperature

# Each edge is the centre of the first narrow band above it, in 1/cm. Bands are narrow where absorption changes quickly,
# where two gases overlap, and where common windows cut off. A list is a run of neighbouring bands.
EDGES = {
    "H2O": [
        [50, 300, 450, 575, 650, 725, 825, 950, 1100, 1225, 1350, 1475, 1650, 1750, 1850, 1950, 2050, 2175, 2425, 2650],
        [2650, 2850, 3025, 3200, 3375, 3500, 3625, 3775, 3950, 4100, 4275, 4700, 5000, 5225, 5525, 5700],
        [5700, 6400, 6850, 7500, 8300, 9500, 11275],
    ],
    "CO2": [
        [450, 575, 650, 725, 825, 950, 1100, 1225],
        [1650, 1850, 1950, 2050, 2125, 2175, 2225, 2275, 2325, 2375, 2400, 2425],
        [2850, 3200, 3375, 3500, 3625, 3775, 3950],
        [4275, 4700, 5225, 7500],
    ],
    "CO": [[1650, 1850, 1950, 2050, 2125, 2175, 2225, 2275, 2325, 2425], [3625, 3950, 4275, 4700]],
}
PATHS = 4000
FLOOR = 0.05
"""A band's error counts against its own emission plus this share of the gas's, so that faint bands are not strained."""
TWO_LAYER_DOUBT = 50.0
"""A path counts this many times less if its nearer layer takes all that the farther emits. There the tables are
themselves approximate: Curtis and Godson's rule has cold lines absorb hot ones, and is up to 10 % below line-by-line.
The value was chosen with the line-by-line slab S1 in view, which is therefore no independent check."""
PULL = 2e-3
"""A slight pull on the coefficients, which keeps tame those that the paths hardly determine."""
HEADER = """\
# The band model's coefficients, written by benchmarks/fit_band_model.py; see band_model.py for their meaning.
# Fitted to the narrow-band parameters of Ph. Riviere and A. Soufiani, Int. J. Heat Mass Transfer 55, 3349 (2012).
"""


class Paths:
    """Random paths of two layers, the nearer first, and what the tables say that the farther one delivers."""

    def __init__(self, tables, gas, rng):
        def between(low, high, size=(PATHS, 1)):
            return np.exp(rng.uniform(np.log(low), np.log(high), size))

        far_K = np.where(rng.random(PATHS) < 0.5, between(*FITTED_K, PATHS), rng.uniform(600, FITTED_K[1], PATHS))
        near_K = np.where(rng.random(PATHS) < 0.3, FITTED_K[0], between(FITTED_K[0], 2400, PATHS))
        self.kelvin = np.column_stack((near_K, far_K)).round(-2)  # the tables' own temperatures
        atm = np.where(rng.random((PATHS, 1)) < 0.5, 1.0, between(0.45, 21))
        x_h2o, x_co2 = between(0.01, 1.0), rng.uniform(0, 0.3, (PATHS, 1))
        x_co2 = np.minimum(x_co2, 1 - x_h2o)
        far = np.where(rng.random((PATHS, 1)) < 0.5, between(0.002, 0.5), between(2e-4, LONGEST_ATM_M))
        near = far * between(0.01, 1.0) * (rng.random((PATHS, 1)) < 0.45)
        self.atm_cm = 100 * np.hstack((near, far))
        self.half_width = full_tables.half_width(gas, self.kelvin, x_co2, x_h2o, atm)
        rows, self.bands = (self.kelvin / 100 - 3).round().astype(int), tables.bands[gas]
        self.u = tables.k[gas][rows] * self.atm_cm[..., None]
        self.black = full_tables.black(self.kelvin[:, 1])[:, self.bands]
        beta = 2 * self.half_width[..., None] * tables.lines[gas][rows]
        self.delivered = self.black * far_layers_share(self.u, beta)
        unhindered = self.black * -np.expm1(-malkmus_depth(self.u[:, 1], self.u[:, 1] * beta[:, 1]))
        taken = 1 - self.delivered.sum(axis=1) / unhindered.sum(axis=1)
        self.doubt = np.hypot(1.0, TWO_LAYER_DOUBT * taken)


def far_layers_share(u, beta):
    """tau(near layer) - tau(both layers), with the layers along the second axis."""
    passed = np.exp(-malkmus_depth(np.cumsum(u, axis=1), np.cumsum(u * beta, axis=1)))
    return passed[:, 0] - passed[:, 1]


def fit_band(paths, low, high):
    """The coefficients of one gas between two edges."""
    inside = (CENTRES_PER_CM[paths.bands] >= low) & (CENTRES_PER_CM[paths.bands] < high)
    delivered, black = (values[:, inside].sum(axis=1) for values in (paths.delivered, paths.black))
    allowed = (delivered + FLOOR * paths.delivered.sum(axis=1)) * paths.doubt
    powers = scaled_temperature(paths.kelvin)[..., None] ** np.arange(max(POWERS.values()))
    splits = np.cumsum(list(POWERS.values()))[:-1]

    mean_k = (paths.u[:, 1, inside] * paths.black[:, inside]).sum(axis=1) / black / paths.atm_cm[:, 1]
    start = np.zeros(sum(POWERS.values()))
    start[:3] = np.linalg.lstsq(powers[:, 1, :3], np.log(mean_k + 1e-3 * mean_k.max()))[0]
    start[splits[0] : splits[0] + 2], start[splits[1]] = (1.0, 2.0), -2.0

    def residuals(coefficients):
        k, lines, uneven = (np.exp(powers[..., : len(c)] @ c) for c in np.split(coefficients, splits))
        beta = 1 / (1 / (2 * paths.half_width * lines) + uneven)
        fitted = black * far_layers_share(k * paths.atm_cm, beta)
        return np.concatenate(((fitted - delivered) / allowed, PULL * (coefficients - start)))

    return least_squares(residuals, start, ftol=1e-5, max_nfev=80).x


def fitted_rows(tables):
    rng = np.random.default_rng(2012)
    for gas, runs in EDGES.items():
        paths = Paths(tables, gas, rng)
        for low, high in (band for run in runs for band in pairwise(run)):
            edges = (f"{edge - WIDTH_PER_CM / 2:g}" for edge in (low, high))
            yield [gas, *edges, *(f"{value:.4f}" for value in fit_band(paths, low, high))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    names = [f"{name}_{power}" for name, count in POWERS.items() for power in range(count)]
    rows = [["gas", "from_per_cm", "to_per_cm", *names], *fitted_rows(FullTables(arguments.folder))]
    arguments.out.write_text(HEADER + "".join(",".join(row) + "\n" for row in rows), encoding="utf-8", newline="\n")
    print(f"{len(rows) - 1} absorbers, {(len(rows) - 1) * len(names)} coefficients")
