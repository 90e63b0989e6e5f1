"""The physics against published values: the reference rows of docs/validation.md.

    python benchmarks/reference_values.py FOLDER

FOLDER holds the public data, which is not shipped: hitemp-emissivity.csv and line-by-line-slabs.csv (from BYU's
radlib), hottel-textbook-readings.csv, nist-bead-corrections.csv (NIST TN 2162r1), wiscombe-mie-cases.csv, and
nist-its90/type_*.tab. The columns are those named below.
"""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd

from flameprobe.physics import hottel, optics, thermocouple
from flameprobe.physics.bead import Bead
from flameprobe.physics.constants import ATMOSPHERE_PA, SIGMA
from flameprobe.physics.gas import emissivities
from flameprobe.physics.gas_model import MODELS, Composition, black_by_band_W_m2, gas_model
from flameprobe.physics.ray import arriving_W_m2


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", comment="#")


def show(what, errors, unit="%"):
    errors = np.asarray(errors) * (100 if unit == "%" else 1)
    worst = errors[np.abs(errors).argmax()]
    rms = np.sqrt(np.mean(errors**2))
    print(f"{what}: {len(errors)} values, mean {errors.mean():+.2g}, rms {rms:.2g}, worst {worst:+.2g} {unit}")


def hitemp(folder):
    table = read(folder, "hitemp-emissivity")
    temperature, atm_m = table["T_K"].to_numpy(float), table["pL_atm_m"].to_numpy()
    furnace = (temperature >= 1000) & (temperature <= 2000) & (atm_m >= 0.01) & (atm_m <= 1)
    gases = {"co2": (0.1, 0.0), "h2o_x0.1": (0.0, 0.1), "h2o_x0.2": (0.0, 0.2), "h2o_x1": (0.0, 1.0)}
    pooled = {}
    for column, gas in gases.items():
        for name, model in emissivities(temperature, *(x * ATMOSPHERE_PA for x in gas), atm_m / sum(gas)).items():
            errors = model.emissivity / table[column].to_numpy() - 1
            show(f"HITEMP {column}, {name}, 1000-2000 K and 0.01-1 atm m", errors[furnace])
            show(f"HITEMP {column}, {name}, all in range", errors[model.in_range])
            for method in np.unique(model.method):
                pooled.setdefault(method, []).extend(errors[model.in_range & (model.method == method)])
    for method, errors in pooled.items():
        show(f"HITEMP, the four gases, {method}, all in range", errors)


def textbooks(folder):
    rows = read(folder, "hottel-textbook-readings").query("use == 1").dropna(subset="eps_total")
    temperature, path, total = (rows[name].to_numpy(float) for name in ("T_K", "L_m", "eps_total"))
    p_co2, p_h2o, pressure = (rows[name].to_numpy(float) * ATMOSPHERE_PA for name in ("pc_atm", "pw_atm", "P_atm"))
    show("Textbooks, chart fit", hottel.chart_emissivity(temperature, p_co2, p_h2o, path, pressure) / total - 1)
    for name, model in emissivities(temperature, p_co2, p_h2o, path, pressure).items():
        show(f"Textbooks, {name}, in range", (model.emissivity / total - 1)[model.in_range])


def slabs(folder):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    cosines, table = (nodes + 1) / 2, read(folder, "line-by-line-slabs")

    def flux(model, temperature, gas, lengths_m, behind=0.0):
        rays = arriving_W_m2(model, temperature, gas, lengths_m / cosines[:, None], behind).sum(axis=-1)
        return rays @ (cosines * weights)

    def net_flux_in_b3(model, x_m):
        towards = []
        for wall_m in (0.0, 1.0):
            edges = np.linspace(x_m, wall_m, 101)
            share = np.sin(np.pi * (edges[1:] + edges[:-1]) / 2) ** 2
            x_h2o = 1e-4 + 0.9999 * share
            wall = black_by_band_W_m2(model, 400.0, Composition(0.9999, 1e-4))
            towards.append(flux(model, 400 + 1400 * share, Composition(1 - x_h2o, x_h2o), abs(np.diff(edges)), wall))
        return (towards[0] - towards[1]) / 1e3

    # The layer nearer the receiver comes first.
    cases = {
        "S1": (np.array([300.0, 2000.0]), Composition(0.1, 0.2)),
        "S2": (np.array([1000.0, 1000.0]), Composition(np.array([0.1, 0.4]), 0.0)),
    }
    for model in map(gas_model, MODELS):
        for case, (temperature, gas) in cases.items():
            rows = table[table["case"] == case]
            found = np.array([flux(model, temperature, gas, np.array([x_m, 0.5])) for x_m in rows["x_m"]])
            show(f"Line-by-line slab {case}, {model.name}", found / (SIGMA * temperature[1] ** 4) / rows["value"] - 1)
        rows = table[table["case"] == "B3"]
        errors = np.array([net_flux_in_b3(model, x_m) for x_m in rows["x_m"]]) - rows["value"]
        show(f"Line-by-line slab B3, {model.name}, against its largest flux", errors / rows["value"].abs().max())


def beads(folder):
    errors = [
        Bead(row.d_bead_um * 1e-6, row.U_m_s, "platinum", 300.0).mean_gas_temperature_K(row.T_bead_K, row.T_bead_rms_K)
        - row.T_gas_published_K
        for row in read(folder, "nist-bead-corrections").itertuples()
    ]
    show("NIST bead corrections", errors, "K")


def mie(folder):
    rows = read(folder, "wiscombe-mie-cases")
    found = optics.mie((rows["n"] - 1j * rows["k"]).to_numpy(), rows["x"].to_numpy())
    show("Wiscombe's Q_sca", found.q_sca - rows["Qsca"].to_numpy(), "")


def thermocouples(folder):
    for letter in "BKNRS":
        text = (folder / "nist-its90" / f"type_{letter.lower()}.tab").read_text(encoding="latin-1")
        rows = [map(float, row) for row in re.findall(r"(?m)^ *([3-9]\d0|1\d\d0) +(\d+\.\d{3}) ", text)]
        errors = [thermocouple.emf_V(letter, celsius + 273.15) * 1e6 - mV * 1e3 for celsius, mV in rows]
        show(f"NIST type {letter}, from 300 degC", errors, "uV")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for check in (hitemp, textbooks, slabs, beads, mie, thermocouples):
        check(parser.parse_args().folder)
