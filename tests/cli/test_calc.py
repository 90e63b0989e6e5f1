from pathlib import Path

import pytest

BEAD = "bead --reading 1400K --diameter 0.5mm --velocity 10m/s --emissivity 0.2 --surroundings 800K"


def calc(cli, words, *more):
    return cli("calc", *words.split(), *more)


def test_a_gas_may_be_stated_in_three_ways(cli):
    gases = ("--p-co2 0.0948atm --p-h2o 0.1896atm", "--x-co2 9.48% --x-h2o 0.1896", "--fuel methane --excess-air 0%")
    first, *others = (calc(cli, f"gas --temperature 1200degC --path 1m --json {gas}").json for gas in gases)
    for name in ("hottel", "leckner", "wsgg", "bands"):
        assert first[name]["in_range"]
        assert [other[name]["emissivity"] for other in others] == pytest.approx([first[name]["emissivity"]] * 2, 1e-3)


def test_out_of_range_is_flagged_in_the_table(cli):
    assert calc(cli, "gas --temperature 3000K --path 1m --x-co2 10%").out.count("OUT OF RANGE") == 4
    assert "OUT OF RANGE: Re" in calc(cli, BEAD, "--velocity", "300m/s").err


def test_fluctuations_raise_a_beads_correction(cli):
    steady, swinging = (calc(cli, BEAD, "--json", "--rms", rms).json["gas_temperature_K"] for rms in ("0K", "200K"))
    assert 1430 < steady < swinging - 3 < 1470


def test_a_particle_lags_the_measured_profile(cli, grey):
    table = grey.table(gas_K=lambda s: 1000 + 1000 * s, columns={"u_T (K)": 10.0})
    flags = "particle --diameter 50um --speed 5m/s --emissivity 0 --start 1005K --json --traverse"
    record = calc(cli, flags, table).json
    lag_s = 1300 * 1500 * 50e-6**2 / (12 * 0.092)  # rho c D^2 / (12 lambda), with air's lambda near 1480 K
    assert 1500 - record["final_temperature_K"] == pytest.approx(5000 * lag_s, rel=0.1)
    assert record["history"]["u_K"][-1] == pytest.approx(10, rel=0.05)
    assert record["closed_form_difference_K"] < 0.01


def test_a_users_optical_constants_serve_calc_and_reduce(cli, known):
    Path("mine.csv").write_text("wavelength (µm);n;k\n0,4;1,57;0,56\n20;1,57;0,56\n", encoding="utf-8")
    record = calc(cli, "soot --diameter 10nm --wavelength 1um --constants mine.csv --volume-fraction 1ppm --json").json
    assert record["absorption_per_m"] == pytest.approx(18.85 * 0.2595, rel=1e-3)
    usual, mine = (
        cli("reduce", known / "gas-sooty.csv", "--json", "--set", f"particles.constants={name}").json
        for name in ("chang", "mine.csv")
    )
    assert "mine.csv" in mine["particles"]["note"]
    assert mine["spectral"]["emissivity"]["value"] == pytest.approx(usual["spectral"]["emissivity"]["value"], rel=0.02)
    assert mine["spectral"]["soot_volume_fraction"] != usual["spectral"]["soot_volume_fraction"]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("gas --temperature 1506 --path 1m --x-co2 1%", "--temperature"),
        ("gas --temperature 1506K --path 1m", "--p-co2"),
        ("gas --temperature 1506K --path 1m --p-co2 2atm", "more than the total"),
        ("gas --temperature 1506K --path 1m --fuel peat --excess-air 5%", "peat"),
        (f"{BEAD} --reading 300K --surroundings 2500K --diameter 20mm", "no gas"),
        ("sphere --optical-diameter 1 --kappa 2", "--kappa"),
        ("sphere --optical-diameter 1 --kappa 1 --plot figure.bmp", ".png"),
        ("soot --diameter 30nm --wavelength 1um --constants nobody", "--constants"),
        ("particle --diameter 1um", "--gas-temperature"),
        ("particle --diameter 1um --gas-temperature 1000K --material ice", "tungsten"),
    ],
)
def test_bad_input_is_named(cli, words, named):
    outcome = calc(cli, words)
    assert (outcome.code, outcome.out) == (2, "")
    assert named in outcome.err
