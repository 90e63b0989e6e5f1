"""Radiation by the full narrow-band tables, as a check of the band model. It shares no physics with flameprobe.

Its folder holds SNBH2O, SNBCO2 and SNBCO, which are not shipped: the parameters of Ph. Riviere and A. Soufiani, Int. J.
Heat Mass Transfer 55, 3349 (2012). A row is a band's centre in 1/cm and its values at 300, 400, ... 5000 K. The first
half of the rows is k in 1/(atm cm), and the second 1/delta in cm.

`FullTables.traverse` makes test traverses, and band_model_checks.py compares the band model with the tables.
"""

from pathlib import Path

import numpy as np

GASES = ("H2O", "CO2", "CO")
WIDTH_PER_CM = 25.0
CENTRES_PER_CM = np.arange(25.0, 25_001.0, WIDTH_PER_CM)
SIGMA = 5.670374419e-8


def black(kelvin):
    """What a black body emits into each band, in W/m2, along a new last axis."""
    per_m = 100 * CENTRES_PER_CM
    exponent = np.minimum(1.438776877e-2 * per_m / np.asarray(kelvin, float)[..., None], 600)
    return 3.741771852e-16 * per_m**3 / np.expm1(exponent) * 100 * WIDTH_PER_CM


def half_width(gas, kelvin, x_co2, x_h2o, atm):
    """In 1/cm."""
    t, rest = 296 / kelvin, 1 - x_co2 - x_h2o
    if gas == "H2O":
        return atm * (0.462 * x_h2o * t + (0.079 * rest + 0.106 * x_co2) * t**0.5)
    if gas == "CO2":
        return atm * (0.07 * x_co2 + 0.058 * rest + 0.1 * x_h2o) * t**0.7
    return atm * (0.075 * x_co2 * t**0.6 + 0.12 * x_h2o * t**0.82 + 0.06 * rest * t**0.7)


def soot_per_m(volume_fraction):
    """Small particles with the optical constants of Chang and Charalampopoulos (1990), by band."""
    wavelength_um = 1e4 / CENTRES_PER_CM
    x = np.log(wavelength_um.clip(0.4, 30))
    n = 1.811 + 0.1263 * x + 0.0270 * x**2 + 0.0417 * x**3
    k = 0.5821 + 0.1213 * x + 0.2309 * x**2 - 0.0100 * x**3
    absorbed = 36 * np.pi * n * k / ((n * n - k * k + 2) ** 2 + 4 * n * n * k * k)
    return np.asarray(volume_fraction)[..., None] * absorbed / (wavelength_um * 1e-6)


class FullTables:
    def __init__(self, folder):
        self.k, self.lines, self.bands = {}, {}, {}
        for gas in GASES:
            k, lines = np.split(np.loadtxt(Path(folder) / f"SNB{gas}"), 2)
            self.bands[gas] = np.searchsorted(CENTRES_PER_CM, k[:, 0])
            self.k[gas], self.lines[gas] = k[:, 1:].T, lines[:, 1:].T

    def sums(self, gas, kelvin, x_co2, x_h2o, x_co, atm, length_m):
        """u and u beta of each cell, in the bands that this gas has."""
        place = np.clip(kelvin / 100 - 3, 0, 46.999)
        row = place.astype(int)
        share = (place - row)[..., None]
        k, lines = (table[gas][row] * (1 - share) + table[gas][row + 1] * share for table in (self.k, self.lines))
        u = k * ({"H2O": x_h2o, "CO2": x_co2, "CO": x_co}[gas] * atm * length_m * 100)[..., None]
        return u, u * 2 * half_width(gas, kelvin, x_co2, x_h2o, atm)[..., None] * lines

    def passed(self, length_m, kelvin, x_co2, x_h2o, x_co=0.0, atm=1.0, soot=0.0):
        """The transmissivity from the receiver to the far side of each cell (last axis, nearest first), by band."""
        length_m, *state, soot = np.broadcast_arrays(np.atleast_1d(length_m), kelvin, x_co2, x_h2o, x_co, atm, soot)
        depth = np.cumsum(soot_per_m(soot * length_m), axis=-2)
        for gas in GASES:
            u, u_beta = (np.cumsum(term, axis=-2) for term in self.sums(gas, *state, length_m))
            beta = np.maximum(u_beta / np.maximum(u, 1e-200), 1e-30)
            depth[..., self.bands[gas]] += beta * np.expm1(np.log1p(2 * u / beta) / 2)
        return np.exp(-depth)

    def emissivity(self, kelvin, x_co2, x_h2o, path_m, x_co=0.0, atm=1.0, soot=0.0):
        passed = self.passed(path_m, kelvin, x_co2, x_h2o, x_co, atm, soot)[0]
        return float(black(kelvin) @ (1 - passed) / (SIGMA * kelvin**4))

    def arriving(self, length_m, kelvin, x_co2, x_h2o, x_co=0.0, atm=1.0, soot=0.0, behind=0.0):
        """Pi times the radiance at the receiver, by band. `behind` enters the last cell."""
        passed = self.passed(length_m, kelvin, x_co2, x_h2o, x_co, atm, soot)
        absorbed = -np.diff(passed, axis=0, prepend=1.0)
        return (black(kelvin) * absorbed).sum(axis=0) + behind * passed[-1]

    def traverse(
        self, positions_m, gas_at, *, atm=1.0, behind=None, cut_off_m=None, air_m=0.0, calibration_K=1500.0, cells=200
    ):
        """q in W/m2 at each position, for a radiometer at 300 K that was calibrated through its window and air.

        `gas_at(s, d)` returns T, x_CO2, x_H2O, x_CO and the soot's volume fraction at distances s from the target and
        d from the probe. `behind` is the target's radiation by band: `black(300)` if not given.
        """
        body, air = black(300.0), (300.0, 420e-6, 0.015, 0.0, 0.0)
        window = 1.0
        if cut_off_m:
            window = 1 / (1 + np.exp(np.minimum((1e-2 / CENTRES_PER_CM / cut_off_m - 1) / 0.04, 600)))
        net = black(calibration_K) - body
        gain = net.sum() / (net * window * self.passed(air_m, *air[:3])[0]).sum()
        readings = []
        for s_m in positions_m:
            edges = s_m * (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2  # fine at the probe and at the target
            middles = (edges[1:] + edges[:-1]) / 2
            along = np.broadcast_arrays(*gas_at(s_m - middles, middles), middles)[:-1]
            *state, soot = (np.append(in_air, values) for in_air, values in zip(air, along, strict=True))
            lengths, pressures = np.append(air_m, np.diff(edges)), np.append(1.0, np.full(cells, atm))
            arriving = self.arriving(lengths, *state, pressures, soot, body if behind is None else behind)
            readings.append(SIGMA * 300.0**4 + gain * (window * (arriving - body)).sum())
        return np.array(readings)
