"""The whole-flame fit, the wall flux and `predict` on random flames, computed with the full narrow-band tables.

    python benchmarks/flame_checks.py FOLDER [--flames 12] [--seed 1] [--only NAME]

FOLDER is as for full_tables.py. The flames have one peak or two, soot that need not lie at the hottest place, cold
layers of three shapes, and a composition that is listed with errors.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from full_tables import CENTRES_PER_CM, SIGMA, FullTables, black, soot_per_m

from flameprobe.reduction import reduce
from flameprobe.reduction.prediction.predicting import predict

COLD_SHAPES = (lambda z: np.sin(np.pi / 2 * z.clip(0, 1)), lambda z: z.clip(0, 1), lambda z: 1 - np.exp(-4.6 * z))
NARROW_UM = (0.65, 1.0)
KINDS = {
    "clean": {"sooty": False},
    "sooty": {},
    "sooty, with narrow bands": {"narrow": True},
    "sooty, 1 % noise and 5 K scatter": {"noise": 0.01, "scatter_K": 5.0},
    "sooty, 20 mm nose layer and sapphire window": {"nose_m": 0.02, "cut_off_m": 5.5e-6},
    "sooty, gas listed 30 % off": {"gas_error": 0.3},
    "sooty, 12 % fluctuations stated": {"rms": 0.12},
    "sooty, 1 % scatter unstated and one bad reading": {"noise": 0.01, "stated_noise": 0.002, "outlier": 0.15},
}


@dataclass
class RandomFlame:
    rng: np.random.Generator
    sooty: bool = True
    narrow: bool = False
    noise: float = 0.002
    stated_noise: float | None = None
    outlier: float = 0.0
    scatter_K: float = 0.0
    nose_m: float = 0.0
    cut_off_m: float | None = None
    gas_error: float = 0.04
    rms: float = 0.0

    def __post_init__(self):
        between = self.rng.uniform
        self.length_m, count = between(0.5, 1.4), int(between(13, 29))
        self.s_m = np.linspace(self.length_m / count, self.length_m, count)
        self.base_K, self.rise_K = between(800, 1400), between(350, 800)
        centre, self.width_m = between(0.4, 0.6) * self.length_m, between(0.11, 0.2) * self.length_m
        self.centres_m = centre + self.width_m * (np.array([-0.8, 0.8]) if self.rng.random() < 0.3 else np.zeros(1))
        self.x_co2, self.x_h2o = ((0.085, 0.17), (0.14, 0.07), (0.55, 0.3))[self.rng.choice(3, p=(0.6, 0.25, 0.15))]
        self.soot_centre_m = centre + between(-0.6, 0.6) * self.width_m
        self.soot_width_m, self.peak_soot = between(0.5, 1.1) * self.width_m, 10 ** between(-6.8, -5.7) * self.sooty
        self.everywhere = self.peak_soot * 0.15 * (self.rng.random() < 0.25)
        self.wall_K = 0.8 * self.base_K
        self.cold_m, self.cold_shape = between(0.03, 0.12), COLD_SHAPES[self.rng.integers(3)]

    def undisturbed(self, s):
        """T, x_CO2, x_H2O and soot."""
        heat = np.exp(-(((s[..., None] - self.centres_m) / self.width_m) ** 2)).sum(axis=-1)
        soot = self.everywhere + self.peak_soot * np.exp(-(((s - self.soot_centre_m) / self.soot_width_m) ** 2))
        richer = 0.85 + 0.25 * heat
        return self.base_K + self.rise_K * heat, self.x_co2 * richer, self.x_h2o * richer, soot

    def gas_at(self, s, from_probe):
        kelvin, x_co2, x_h2o, soot = self.undisturbed(s)
        kelvin = 300 + (kelvin - 300) * self.cold_shape(s / self.cold_m)
        if self.nose_m:
            kelvin = 300 + (kelvin - 300) * COLD_SHAPES[0](from_probe / self.nose_m)
        return kelvin, x_co2, x_h2o, 0.0, soot

    def readings(self, tables):
        """With fluctuations, the mean of six looks. Each eddy, 10 mm across, has just the stated rms over them."""
        if not self.rms:
            return tables.traverse(self.s_m, self.gas_at, cut_off_m=self.cut_off_m, cells=90)
        eddies = self.rng.standard_normal((6, int(self.length_m / 0.01) + 1))
        looks = []
        for swings in (eddies - eddies.mean(axis=0)) / eddies.std(axis=0):

            def gas_at(s, d, swings=swings):
                kelvin, *rest = self.gas_at(s, d)
                return kelvin * (1 + self.rms * swings[(s / 0.01).astype(int)]), *rest

            looks.append(tables.traverse(self.s_m, gas_at, cells=120))
        return np.mean(looks, axis=0)

    def narrow_band(self, wavelength_um):
        """In W/m2/um."""
        band, s = np.abs(CENTRES_PER_CM - 1e4 / wavelength_um).argmin(), np.linspace(0, self.length_m, 801)
        kelvin, *_, soot = self.gas_at((s[1:] + s[:-1]) / 2, np.inf * s[1:])
        depth = np.append(0, np.cumsum(soot_per_m(1.0)[band] * soot * np.diff(s)))
        source = 3.741771852e8 / wavelength_um**5 / np.expm1(14387.77 / wavelength_um / kelvin)
        return np.interp(self.s_m, s, np.exp(-depth) * np.append(0, np.cumsum(source * np.diff(np.exp(depth)))))

    def write(self, tables, path):
        """Saves the traverse, and returns the keywords for `reduce`."""
        rng, q = self.rng, self.readings(tables)
        kelvin, x_co2, x_h2o, _ = self.undisturbed(self.s_m)
        read = q + (self.noise * q + 5) * rng.standard_normal(len(q))
        read[rng.integers(2, len(q) - 1)] *= 1 + self.outlier * rng.choice((-1, 1))
        table = {"S (m)": self.s_m, "q (W/m2)": read, "u_q (W/m2)": (self.stated_noise or self.noise) * q + 5}
        table["T (K)"] = kelvin + self.scatter_K * rng.standard_normal(len(q))
        table |= {"u_T (K)": self.scatter_K + 0 * q} if self.scatter_K else {}
        listed = np.exp(self.gas_error * rng.choice((-1, 1)) + 0.02 * rng.standard_normal(2))
        table |= {"x_CO2": (x_co2 * listed[0]).clip(0, 0.64), "x_H2O": (x_h2o * listed[1]).clip(0, 0.35)}
        for wavelength_um in NARROW_UM * self.narrow:
            band, name = self.narrow_band(wavelength_um), f"q_{wavelength_um * 1e3:.0f}nm (W/m2/um)"
            u = 0.005 * band + 0.001 * band.max()
            table |= {name: band + u * rng.standard_normal(len(q)), f"u_{name}": u}
        np.savetxt(path, np.column_stack(list(table.values())), "%.8g", ",", header=",".join(table), comments="")
        conditions = {"probe_layer_m": self.nose_m, "wall_temperature_K": self.wall_K}
        conditions |= {"probe_window": self.cut_off_m, "calibration_K": 1500.0} if self.cut_off_m else {}
        conditions |= {"temperature_rms": self.rms} if self.rms else {}
        return {"conditions": conditions, "boundary_layer_m": self.cold_m if rng.random() < 0.5 else None}

    def layers(self, tables):
        """What each layer sends towards the probe over its mean sigma T^4, and its soot."""
        s = self.s_m[1:, None] - np.diff(self.s_m)[:, None] * (np.arange(12) + 0.5) / 12
        kelvin, x_co2, x_h2o, soot = self.undisturbed(s)
        layers = zip(np.diff(self.s_m) / 12, kelvin, x_co2, x_h2o, soot, strict=True)
        sent = [tables.arriving(*layer, soot=its_soot).sum() for *layer, its_soot in layers]
        return sent / (SIGMA * (kelvin**4).mean(axis=1)), soot.mean(axis=1)

    def net_flux(self, tables):
        """Into a black wall at the probe's end of a slab without cold layers."""
        edges = np.linspace(self.length_m, 0, 61)
        kelvin, x_co2, x_h2o, soot = self.undisturbed((edges[1:] + edges[:-1]) / 2)
        cosines = (np.arange(10) + 0.5) / 10
        arriving = [
            tables.arriving(-np.diff(edges) / cosine, kelvin, x_co2, x_h2o, soot=soot, behind=black(self.wall_K)).sum()
            for cosine in cosines
        ]
        return np.average(arriving, weights=cosines) - SIGMA * self.wall_K**4


def compared(found, true, rows):
    """Relative errors, and errors in uncertainties."""
    return np.array([found.value / true - 1, (found.value - true) / found.u])[:, rows]


def summary(name, pairs):
    errors, z = np.abs(np.hstack(pairs))
    if len(errors):
        worst_flame = max(np.median(np.abs(pair[0])) for pair in pairs if pair.size)
        print(
            f"  {name}: {len(errors)} values, median {np.median(errors):.1%} (worst flame {worst_flame:.1%}), worst "
            f"{errors.max():.0%}; median u {np.median(errors / z):.1%}, {np.mean(z < 2):.0%} within 2 u, "
            f"{np.count_nonzero((z > 3) & (errors > 0.04))} beyond 3 u and 4 %"
        )


def check_fits(tables, rng, count, folder, **kind):
    found = {name: [] for name in ("emissivity, unflagged", "emissivity, flagged", "soot", "net wall flux")}
    for _ in range(count):
        flame = RandomFlame(rng, **kind)
        result = reduce(folder / "flame.csv", **flame.write(tables, folder / "flame.csv"))
        if result.trusted != "layers" or "spectral_emissivity" not in result.layers.values:
            print("  no layers:", result.verdict, result.warnings)
            continue
        layers, (emissivity, soot) = result.layers, flame.layers(tables)
        flagged, hot = layers.flagged(*layers.flags), layers.s_from_m >= flame.cold_m
        found["emissivity, unflagged"].append(compared(layers.values["spectral_emissivity"], emissivity, ~flagged))
        found["emissivity, flagged"].append(compared(layers.values["spectral_emissivity"], emissivity, flagged & hot))
        if flame.sooty:
            found["soot"].append(compared(layers.values["soot_volume_fraction"], soot, soot > 0.2 * soot.max()))
        if not flame.rms:
            found["net wall flux"].append(compared(result.wall["net_W_m2"], flame.net_flux(tables), None))
    for name, pairs in found.items():
        if pairs:
            summary(name, pairs)


def check_predictions(tables, rng, count, folder):
    """The true profile should give the tables' readings and pass the test; a wrong one should be caught where it is."""
    errors, passed, outcomes = {}, 0, {"8 % too hot": [], "half the soot": []}
    for index in range(count):
        flame = RandomFlame(
            rng, sooty=index % 3 > 0, nose_m=0.02 * (index % 2), cut_off_m=5.5e-6 if index % 4 > 1 else None
        )
        conditions, s = flame.write(tables, folder / "flame.csv")["conditions"], np.linspace(0, flame.length_m, 300)
        kelvin, x_co2, x_h2o, _, soot = flame.gas_at(s, np.inf + s)
        centre_m, width_m = flame.soot_centre_m, flame.soot_width_m
        there = np.exp(-(((s - centre_m) / width_m) ** 2))

        def predicted(kelvin=kelvin, soot=soot, s=s, gas=(x_co2, x_h2o), conditions=conditions):
            table = np.column_stack((s, kelvin, *gas, soot))
            np.savetxt(folder / "model.csv", table, "%.8g", ",", header="S (m),T (K),x_CO2,x_H2O,fv", comments="")
            return predict(folder / "model.csv", against=folder / "flame.csv", conditions=conditions)

        right, true = predicted(), flame.readings(tables)
        passed += not right.against.differs
        for name, found in right.by_model.items():
            case = (
                f"{name}, {'with a nose layer of another shape than is assumed' if flame.nose_m else 'no nose layer'}"
            )
            errors.setdefault(case, []).append(np.array([q.value for q in found]) / true - 1)
        wrong = {"8 % too hot": (predicted(kelvin=kelvin * (1 + 0.08 * there)), True)}
        wrong |= {"half the soot": (predicted(soot=soot * (1 - 0.5 * there)), False)} if flame.sooty else {}
        for name, (prediction, too_bright) in wrong.items():
            at_the_fault = [
                each.too_bright == too_bright
                and each.s_from_m < centre_m + width_m
                and each.s_to_m > centre_m - width_m
                for each in prediction.against.stretches
            ]
            outcomes[name].append((prediction.against.differs, any(at_the_fault), not all(at_the_fault)))
    for name, found in errors.items():
        found = np.concatenate(found)
        print(f"  {name}: {np.sqrt(np.mean(found**2)):.1%} rms, worst {np.abs(found).max():.1%}, {len(found)} readings")
    print(f"  the true profile passes in {passed} of {count}")
    for name, found in outcomes.items():
        differs, named, elsewhere = np.sum(found, axis=0)
        print(f"  {name} locally, {len(found)} flames: {differs} differ, {named} name the place, {elsewhere} another")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--flames", type=int, default=12)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    full = FullTables(arguments.folder)
    with tempfile.TemporaryDirectory() as scratch:
        for number, (title, options) in enumerate(KINDS.items()):
            if arguments.only in title:
                print(title, flush=True)
                check_fits(
                    full, np.random.default_rng([arguments.seed, number]), arguments.flames, Path(scratch), **options
                )
        if arguments.only in "predict":
            print("predict")
            check_predictions(full, np.random.default_rng(arguments.seed), arguments.flames, Path(scratch))
