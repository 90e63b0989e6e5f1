"""`predict`, against closed forms, RADCAL's flames and the layouts of CFD programs' exports."""

import csv
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flameprobe.physics import InputError, planck, soot
from flameprobe.reduction.prediction.predicting import predict
from flameprobe.reduction.prediction.profile_table import read_profile
from flameprobe.reduction.readers.options import TableOptions

SIGMA = 5.670374419e-8
S_M = np.linspace(0, 0.6, 31)
KELVIN = 300 + (900 + 600 * np.exp(-(((S_M - 0.3) / 0.12) ** 2))) * np.sin(np.pi / 2 * np.minimum(S_M / 0.08, 1))
# Methane burnt with 10 % excess air: 1 CO2, 2 H2O, 0.2 O2 and 8.27 N2, which weigh 44.01, 36.03, 6.40 and 231.68 g.
X_CO2, X_H2O = 1 / 11.47, 2 / 11.47
Y_CO2, Y_H2O, Y_O2 = np.array([44.01, 36.03, 6.40]) / 318.12


def saved(path, headings, *columns, delimiter=",", rows=slice(None)):
    table = np.column_stack(np.broadcast_arrays(*columns))[rows]
    np.savetxt(path, table, "%.9e", delimiter, header=headings, comments="", encoding="utf-8")
    return path


def plain(folder, kelvin=KELVIN, soot_ppm=0.0, name="model.csv"):
    return saved(folder / name, "S (mm),T (K),x_CO2,x_H2O,soot (ppm)", S_M * 1e3, kelvin, X_CO2, X_H2O, soot_ppm)


def values(measurements):
    return np.array([each.value for each in measurements])


SLANT = (1.0 + 0.6 * S_M, 2.0 - 0.8 * S_M, 0.5)
SHUFFLED = np.random.default_rng(0).permutation(31)
EXPORTS = {
    "fluent.dat": lambda path: saved(
        path,
        "nodenumber,    x-coordinate,    y-coordinate,    z-coordinate,     temperature,  co2,  h2o,   o2,  pressure",
        *(SHUFFLED.argsort() + 1, 0.1, 0.4 + S_M, 0.0, KELVIN, Y_CO2, Y_H2O, Y_O2, -3.0),
        rows=SHUFFLED,
    ),
    "fluent-moles": lambda path: saved(
        path,
        "cellnumber x-coordinate y-coordinate temperature co2 molef-co2 molef-h2o",
        *(np.arange(31), -S_M, 0.2, KELVIN, Y_CO2, X_CO2, X_H2O),
        delimiter="  ",
    ),
    "cfd-post.csv": lambda path: saved(
        path,
        "\n[Name]\nLine 1\n\n[Data]\nX [ m ], Y [ m ], Z [ m ], Co2.Mass Fraction, H2o.Mass Fraction, "
        "O2.Mass Fraction, Temperature [ K ]",
        *(*SLANT, Y_CO2, Y_H2O, Y_O2, KELVIN),
        delimiter=", ",
    ),
    "paraview.csv": lambda path: saved(
        path,
        '"CO2","Co","H2O","O2","T","U:0","p","vtkValidPointMask","arc_length","Points:0","Points:1","Points:2"',
        *(Y_CO2, 0.4, Y_H2O, Y_O2, KELVIN, 3.0, 101325.0, 1, S_M, *SLANT),
    ),
    "my_line_CO2_H2O_O2_T.xy": lambda path: saved(path, "", S_M, Y_CO2, Y_H2O, Y_O2, KELVIN, delimiter=" \t"),
    "line_T_CO2_H2O_O2.xy": lambda path: saved(path, "", *SLANT, KELVIN, Y_CO2, Y_H2O, Y_O2, delimiter=" \t"),
    "line.xy": lambda path: saved(
        path, "#  distance  T  TMean  CO2Mean  H2OMean  O2Mean", S_M, 900.0, KELVIN, Y_CO2, Y_H2O, Y_O2, delimiter="  "
    ),
    "typed.csv": lambda path: saved(
        path, "S (cm);T (°C);CO₂ (%);H₂O (%)", S_M * 100, KELVIN - 273.15, X_CO2 * 100, X_H2O * 100, delimiter=";"
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_programs_export_gives_the_same_profile(tmp_path, name):
    profile = read_profile(EXPORTS[name](tmp_path / name), TableOptions(), 101325.0)
    assert profile.columns["s_m"] == pytest.approx(S_M, abs=1e-7)
    assert profile.columns["temperature_K"] == pytest.approx(KELVIN, rel=1e-6)
    assert profile.columns["x_co2"] == pytest.approx(X_CO2, rel=1e-3)
    assert profile.columns["x_h2o"] == pytest.approx(X_H2O, rel=1e-3)
    assert "x_co" not in profile.columns
    assert profile.pressure_Pa == (101325.0 if name == "paraview.csv" else None)
    assert not profile.warnings


def test_the_target_can_be_at_either_end_and_points_outside_the_mesh_are_left_out(tmp_path):
    inside = S_M < 0.55
    columns = (S_M, KELVIN * inside, 0.1 * inside, 0.1 * inside, 1e-3, inside)
    path = saved(tmp_path / "line.csv", "arc_length,T,Y_CO2,Y_H2O,Y_soot,vtkValidPointMask", *columns)
    profile = read_profile(path, TableOptions(position_offset_m=0.01, position_scale="-1"), 101325.0)
    assert profile.columns["s_m"][[0, -1]] == pytest.approx([0.01, 0.55])
    assert profile.columns["temperature_K"] == pytest.approx(KELVIN[inside][::-1])
    assert profile.columns["soot"][-1] == pytest.approx(
        1e-3 * 1.117 / 1800, rel=0.01
    )  # the gas at 300 K is 1.117 kg/m3
    assert "3 rows" in profile.warnings[0]


@pytest.mark.parametrize(
    ("headings", "columns", "complaint"),
    [
        ("x,T,co2", (S_M, KELVIN, 0.1), "no column of H2O.*gas.x_h2o=0"),
        ("x,co2,h2o", (S_M, 0.1, 0.1), "needs the temperature"),
        ("node,T,co2,h2o", (S_M, KELVIN, 0.1, 0.1), "needs a position"),
        ("z (m),T (K),CO2,H2O", (S_M, KELVIN, 0.1, 0.1), "--fractions mass or"),
        ("x,y,T,co2,h2o", (S_M, S_M % 0.2, KELVIN, 0.1, 0.1), "one straight line"),
        ("x,T,co2,h2o", (S_M * 1e3, KELVIN, 0.1, 0.1), "--unit x=mm"),
        ("x,T,co2,h2o", (S_M, KELVIN - 273, 0.1, 0.1), "line 2.*degC"),
        ("x,T,co2,h2o", (S_M, KELVIN, 9.0, 17.0), "per cent"),
        ("x,T,co2,h2o,fv", (S_M, KELVIN, 0.1, 0.1, 0.5), "ppm"),
        ("x,T,co2,h2o", (S_M.round(1), KELVIN, 0.1, 0.1), "one line, at one time"),
        ('(title "Static Temperature")\n((xy/key/label "line")', (S_M, KELVIN), "Solution Data"),
    ],
)
def test_a_profile_that_cannot_be_understood_is_refused_with_advice(tmp_path, headings, columns, complaint):
    with pytest.raises(InputError, match=complaint):
        predict(saved(tmp_path / "model.csv", headings, *columns))


def test_a_stated_gas_fills_a_missing_column_and_replaces_none(tmp_path):
    path = saved(tmp_path / "model.csv", "S (m),T (K),x_H2O", [0, 1], 1000, 0.3)
    (found,) = predict(path, [1.0], conditions={"x_co2": 0.0, "x_h2o": 0.1, "target_temperature_K": 1.0}).q_W_m2
    assert found.value / (SIGMA * 1000**4) == pytest.approx(0.2696, rel=0.02)  # by the narrow-band tables


def test_a_uniform_gas_gives_the_narrow_band_tables_emissivity(tmp_path):
    path = saved(tmp_path / "model.csv", "S (m),T (K),x_CO2,x_H2O", [0, 1], 1500, 0.085, 0.17)
    prediction = predict(path, [0.25, 0.0], conditions={"target_temperature_K": 1.0})
    assert values(prediction.q_W_m2) / (SIGMA * 1500**4) == pytest.approx([0.1075, 0], rel=0.02, abs=1e-6)
    assert prediction.by_model["wsgg"][0].value == pytest.approx(prediction.q_W_m2[0].value, rel=0.15)
    assert 0.03 < prediction.q_W_m2[0].u / prediction.q_W_m2[0].value < 0.06
    spectrum = prediction.spectrum
    assert values(spectrum.q_W_m2).sum() == pytest.approx(prediction.q_W_m2[0].value)
    brightest = (values(spectrum.q_W_m2) / (spectrum.long_m - spectrum.short_m)).argmax()
    assert (
        spectrum.short_m[brightest] == pytest.approx(4.3e-6, rel=0.03) or 2.5e-6 < spectrum.short_m[brightest] < 2.9e-6
    )


def test_soot_behind_a_step_in_temperature_follows_the_closed_form(tmp_path):
    columns = ([0, 0.2, 0.2, 0.5], [1900, 1900, 1200, 1200], 0, 0, 1)
    (found,) = predict(saved(tmp_path / "model.csv", "S (m),T (K),x_CO2,x_H2O,soot (ppm)", *columns), [0.5]).q_W_m2
    far, near = (np.exp(-soot.absorption_per_m(planck.WAVELENGTHS_M, 1e-6) * length) for length in (0.2, 0.3))
    target, hot, cool = (SIGMA * kelvin**4 * planck.shares(kelvin) for kelvin in (300.0, 1900.0, 1200.0))
    assert found.value == pytest.approx(((target * far + hot * (1 - far)) * near + cool * (1 - near)).sum(), rel=0.01)
    assert found.budget[0][0] == "soot's optical constants"


ROWS = st.tuples(st.floats(0, 2), st.floats(300, 2500), st.floats(0, 0.5), st.floats(0, 0.5), st.floats(0, 5))


@settings(max_examples=8)
@given(rows=st.lists(ROWS, min_size=2, max_size=8))
def test_any_profile_reads_between_the_target_and_its_hottest_gas(tmp_path, rows):
    columns = np.array([(2.1, 300, 0, 0, 0), *rows]).round(3).T
    prediction = predict(saved(tmp_path / "model.csv", "S (m),T (K),x_CO2,x_H2O,soot (ppm)", *columns), [0.3, 1.0, 2.1])
    q = values(prediction.q_W_m2)
    assert (q > 0.99 * SIGMA * 300**4).all()
    assert (q < SIGMA * (1.2 * prediction.profile.temperature_K.max()) ** 4).all()  # a peak may lie between rows
    json.dumps(prediction.to_json(), allow_nan=False)


def test_a_steep_rise_at_the_wall_does_not_bulge_the_long_step_beyond_it(tmp_path):
    columns = ([0, 0.005, 0.01, 0.02, 0.5, 1.0], [300, 900, 1250, 1500, 1510, 1490], 0.085, 0.17)
    (found,) = predict(saved(tmp_path / "model.csv", "S (m),T (K),x_CO2,x_H2O", *columns), [0.26]).q_W_m2
    assert found.value / (SIGMA * 1505**4) == pytest.approx(0.1075, rel=0.05)


def test_the_probe_and_stated_uncertainties_reach_the_prediction(tmp_path):
    path, probe = plain(tmp_path), {"probe_window": "quartz", "u_temperature_K": 30.0}
    (bare,), (behind,), (cold,) = (
        predict(path, [0.3], conditions=c).q_W_m2 for c in ({}, probe, {"probe_layer_m": 0.02})
    )
    assert behind.value < 0.8 * bare.value
    assert 0.7 < cold.value / bare.value < 0.9
    assert dict(behind.budget)["thermocouple"] / behind.value == pytest.approx(3.3 * 30 / 1650, rel=0.25)


def test_radcals_flame_agrees_with_its_own_profile_but_not_without_its_soot(known):
    clean = predict(known / "gas-flame-d.csv", against=known / "gas-flame-d.csv").against
    assert not clean.differs
    assert clean.stretches == ()
    (stretch,) = predict(known / "soot-flame.csv", against=known / "soot-flame.csv").against.stretches
    assert not stretch.too_bright
    assert 0.1 < stretch.s_from_m < 0.25
    assert 0.42 < stretch.s_to_m < 0.61


@pytest.fixture
def measured(tmp_path):
    q = values(predict(plain(tmp_path, name="truth.csv"), S_M[1:]).q_W_m2)
    noisy = q * (1 + 0.003 * np.random.default_rng(1).standard_normal(30))
    return saved(tmp_path / "measured.csv", "S (m),q (W/m2),u_q (W/m2)", S_M[1:], noisy, 0.003 * q)


def test_an_error_is_named_where_it_arises_and_not_downstream(tmp_path, measured):
    (stretch,) = predict(plain(tmp_path, KELVIN + 250 * (np.abs(S_M - 0.2) < 0.05)), against=measured).against.stretches
    assert stretch.too_bright
    assert (stretch.s_from_m, stretch.s_to_m) == pytest.approx((0.15, 0.25), abs=0.031)
    assert 1750 / 1500 < stretch.model_over_measured.value < (1750 / 1500) ** 3  # hotter gas has a lower emissivity


def test_the_command_prints_json_or_writes_a_page(cli, tmp_path, measured):
    path = plain(tmp_path, soot_ppm=0.3 * (np.abs(S_M - 0.3) < 0.05))
    record = cli("predict", path, "--positions", "100mm,0.2m", "--spectrum-at", "150mm", "--json").json
    assert [position["s_m"] for position in record["positions"]] == [0.1, 0.2]
    assert record["positions"][0]["q_W_m2"].keys() == {"value", "u"}
    assert (record["spectrum"]["s_m"], record["against"]) == (0.15, None)
    assert not (tmp_path / "model-prediction").exists()
    outcome = cli("predict", path, "--against", measured)
    assert "too much radiation from" in " ".join(outcome.out.split())
    assert "too bright" in (tmp_path / "model-prediction" / "prediction.html").read_text(encoding="utf-8")
    with (tmp_path / "model-prediction" / "prediction.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[4]
    assert float(row["q by the band model (kW/m2)"]) == pytest.approx(
        record["positions"][0]["q_W_m2"]["value"] / 1e3, rel=0.003
    )
    beyond = cli("predict", path, "--positions", "2m", "--json")
    assert beyond.code == 2
    assert "ends at S = 600 mm" in json.loads(beyond.out)["error"]
