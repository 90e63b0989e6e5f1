"""The real-gas fit and the verdict on random furnaces, computed with the full narrow-band tables.

    python benchmarks/fresh_traverses.py TABLES accuracy [--count 150] [--seed 0]
    python benchmarks/fresh_traverses.py TABLES verdict [--count 40] [--method layer]

TABLES is the folder that full_tables.py describes. `accuracy` draws the gas, the cold layer, the positions, the noise
and a stated probe. `verdict` counts what is trusted when no composition is stated, for real and for grey gases.
"""

import argparse
from collections import Counter
from dataclasses import dataclass

import numpy as np
from full_tables import SIGMA, FullTables
from scipy.special import erf

from flameprobe.reduction import Settings
from flameprobe.reduction.pipeline import reduce_traverse
from flameprobe.reduction.traverse.assemble import assemble
from flameprobe.reduction.traverse.calibrated import Source, Traverse
from flameprobe.runfile.conditions import merge_conditions

PATH_M = 0.25
SHAPES = {  # the share of its rise that the gas has made up; each is within about 1 % of it at x = 1
    "sine": lambda x: np.sin(np.pi / 2 * x.clip(0, 1)),
    "line": lambda x: x.clip(0, 1),
    "cubic": lambda x: 1 - (1 - x.clip(0, 1)) ** 3,
    "S-shaped": lambda x: x.clip(0, 1) ** 2 * (3 - 2 * x.clip(0, 1)),
    "1/5 power": lambda x: x.clip(0, 1) ** 0.2,
    "erf": lambda x: erf(1.8 * x),
    "exponential": lambda x: -np.expm1(-4.4 * x),
    "two scales": lambda x: 1 - 0.75 * np.exp(-14 * x) - 0.25 * np.exp(-3 * x),
    "algebraic": lambda x: 1 - (1 + 3.3 * x) ** -3,
}
GASES = [(0.09, 0.18), (0.12, 0.11), (0.15, 0.06), (0.04, 0.08), (0.0, 0.3), (0.55, 0.38), (0.8, 0.1)]
PROBES = {
    "open": lambda rng: {},
    "nose": lambda rng: {"probe_layer_m": rng.uniform(0.005, 0.04)},
    "purge": lambda rng: {"purge_length_m": rng.uniform(0.01, 0.05)},
    "air": lambda rng: {"air_path_m": rng.uniform(0.2, 1.0), "air_x_h2o": 0.015},
    "window": lambda rng: {"probe_window": float(rng.choice([3.8e-6, 5.5e-6, 9e-6, 16e-6]))},
}
NOISES = ((17, 0.002), (17, 0.01), (17, 0.03), (7, 0.01), (7, 0.03))  # positions, and the noise of each
NO_LOSSES = {"probe_layer_m": 0.0, "purge_length_m": 0.0, "air_path_m": 0.0, "probe_window": "none"}


@dataclass
class Furnace:
    s_m: np.ndarray
    gas_K: float
    gas: tuple[float, float]
    shape: str
    layer_m: float
    rise: float = 0.0
    soot: float = 0.0
    atm: float = 1.0

    def listed_K(self, s_m):
        return self.gas_K * (1 + self.rise * (s_m / self.s_m[-1] - 0.5))

    def true_K(self, s_m):
        return 300 + (self.listed_K(s_m) - 300) * SHAPES[self.shape](s_m / self.layer_m)

    def real_q(self, tables, probe):
        nose_m, purge_m = probe.get("probe_layer_m", 0), probe.get("purge_length_m", 0)

        def gas_at(s_m, d_m):
            warmed = SHAPES["sine"](d_m / (nose_m + purge_m)) if nose_m + purge_m else 1.0
            mixed = warmed if purge_m else 1.0
            x_co2, x_h2o = (x * mixed for x in self.gas)
            return 300 + (self.true_K(s_m) - 300) * warmed, x_co2, x_h2o, 0.0, self.soot * mixed

        optics = {"cut_off_m": probe.get("probe_window"), "air_m": probe.get("air_path_m", 0.0)}
        calibration_K = probe.get("calibration_K", 1500.0)
        return tables.traverse(self.s_m, gas_at, atm=self.atm, calibration_K=calibration_K, cells=80, **optics)

    def grey_q(self, k):
        edges = np.linspace(0, self.s_m[-1], 4001)
        emitted = np.cumsum(SIGMA * self.true_K((edges[1:] + edges[:-1]) / 2) ** 4 * np.diff(np.exp(k * edges)))
        return np.interp(self.s_m, edges, np.exp(-k * edges) * (SIGMA * 300**4 + np.append(0, emitted)))


def random_furnace(rng, count):
    longest_m = rng.uniform(0.4, 1.2)
    s_m = np.geomspace(0.008, longest_m, count) / 2 + np.linspace(0.008, longest_m, count) / 2
    s_m = s_m if rng.random() < 0.6 else np.linspace(longest_m / count, longest_m, count)
    layer_m = np.exp(rng.uniform(np.log(0.03), np.log(min(0.3, longest_m / 2))))
    return Furnace(s_m, rng.uniform(950, 2100), GASES[rng.integers(len(GASES))], rng.choice(list(SHAPES)), layer_m)


def reduced(furnace, q, u_q, stated, method="all"):
    columns = {"s_m": furnace.s_m, "q_W_m2": q, "temperature_K": furnace.listed_K(furnace.s_m)}
    rows = Traverse(columns, (Source("scatter", {"q_W_m2": u_q}, False),), merge_conditions(stated, where="the check"))
    return reduce_traverse(assemble(rows), Settings(PATH_M, method=method))


def accuracy(tables, rng, count, _method):
    rows = []
    for _ in range(count):
        furnace, kind = random_furnace(rng, int(rng.choice([8, 12, 17, 25, 60]))), rng.choice(list(PROBES))
        furnace.rise, furnace.atm = rng.choice([0, rng.uniform(-0.1, 0.1)]), rng.choice([1.0, 1.0, 1.0, 6.0])
        furnace.soot, probe = rng.choice([0, 0, 10 ** rng.uniform(-7.5, -6)]), PROBES[kind](rng)
        probe |= {"calibration_K": rng.uniform(1000, 1700)}
        q, noise = furnace.real_q(tables, probe), rng.choice([0.002, 0.005, 0.01, 0.02])
        u_q, trouble = noise * q + 5, rng.choice(["none", "none", "none", "scatter", "bad reading"])
        q = q + np.hypot(u_q, 0.03 * q * (trouble == "scatter")) * rng.standard_normal(len(q))
        if trouble == "bad reading":
            q[rng.integers(len(q))] *= rng.choice([0.0, 0.8, 1.25, 3.0])
        misstated = rng.uniform(0.8, 1.05)
        gas = {"x_co2": misstated * furnace.gas[0], "x_h2o": misstated * furnace.gas[1]}
        result = reduced(furnace, q, u_q, NO_LOSSES | probe | gas | {"pressure_Pa": furnace.atm * 101325})
        what = f"{len(q)} positions, {furnace.shape} {furnace.layer_m:.2f} of {furnace.s_m[-1]:.2f} m, {kind} probe, "
        what += f"noise {noise}, trouble: {trouble}, soot {furnace.soot:.1g}, {furnace.atm} atm, {result.trusted}"
        if found := result.headlines.get(result.trusted):
            true = tables.emissivity(found.temperature_K.value, *furnace.gas, PATH_M, 0.0, furnace.atm, furnace.soot)
            rows.append((found.emissivity.value / true - 1, found.emissivity.u / true))
            if abs(rows[-1][0]) > min(0.04, 2 * rows[-1][1]):
                print(f"off by {rows[-1][0]:+.1%} with u {rows[-1][1]:.1%}: {what}")
        else:
            print(f"no value: {what}: {result.verdict[:70]}")
    error, u = np.abs(rows).T
    print(
        f"{len(rows)} of {count} trusted: {np.sqrt(np.mean(error**2)):.1%} rms, worst {error.max():.1%}, "
        f"{np.mean(error <= 2 * u):.0%} within 2 u, median u {np.median(u):.1%}, "
        f"{np.sum((error > 0.04) & (error > 3 * u))} beyond both 4 % and 3 u"
    )


def verdict(tables, rng, count, method):
    for medium in ("real", "grey"):
        for positions, noise in NOISES:
            trusted, wrong = Counter(), 0
            for _ in range(count):
                furnace, k = random_furnace(rng, positions), 10 ** rng.uniform(-0.8, 0.4)
                q = furnace.real_q(tables, {}) if medium == "real" else furnace.grey_q(k)
                true = tables.emissivity(furnace.gas_K, *furnace.gas, PATH_M) if medium == "real" else -np.expm1(-k / 4)
                u_q = noise * q + 5
                result = reduced(furnace, q + u_q * rng.standard_normal(positions), u_q, NO_LOSSES, method)
                trusted[str(result.trusted)] += 1
                if found := result.emissivity:
                    wrong += abs(found.value - true) > max(0.04 * true, 3 * found.u)
            print(f"{medium}, {positions} positions, {noise:.1%} noise: {dict(trusted)}; {wrong} beyond 4 % and 3 u")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables")
    parser.add_argument("check", choices=("accuracy", "verdict"))
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--method", default="all")
    given = parser.parse_args()
    check = {"accuracy": accuracy, "verdict": verdict}[given.check]
    check(FullTables(given.tables), np.random.default_rng(given.seed), given.count, given.method)
