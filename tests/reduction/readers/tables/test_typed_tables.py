"""Tables as engineers type them."""

import numpy as np
import pytest

from flameprobe import reduction
from flameprobe.physics import InputError
from flameprobe.reduction.readers.options import TableOptions
from flameprobe.reduction.readers.tables.any_columns import read_columns
from flameprobe.reduction.readers.tables.traverse_table import read_table
from flameprobe.runfile import Calibration

BODY = "100,5.5,1500\n200,10.5,1500\n300,15.5,1500\n"
BODY_W_M2 = 5.670374419e-8 * 295**4


def pairs(table, name="q_W_m2"):
    """(S in mm, value) for each reading, in order."""
    both = np.column_stack([table.columns["s_m"] * 1e3, table.columns[name]])
    return sorted(map(tuple, both[np.isfinite(both[:, 1])].round(6).tolist()))


def said(table):
    return " ".join(table.remarks)


ONCE = [(100, 5500), (200, 10500), (300, 15500)]
TWICE = [(100, 5400), (100, 5600), (200, 10400), (200, 10600), (300, 15400), (300, 15600)]
SIDE_BY_SIDE = "100,5.4,5.6,1500\n200,10.4,10.6,1500\n300,15.4,15.6,1500\n"
LAYOUTS = {
    "units above the names": ("mm,kW/m2,K\nS,q,T\n" + BODY, ONCE),
    "a power of ten": ("S (mm),q (10^3 W/m2),T (K)\n" + BODY, ONCE),
    "a power of ten, raised": ("S, мм;q, 10³ Вт/м²;T, К\n" + BODY.replace(",", ";"), ONCE),
    "French": ("Profondeur [mm],Éclairement [kW/m²],Fumées [K]\n" + BODY, ONCE),
    "Chinese": ("距离(mm),热流密度(kW/m2),温度(K)\n" + BODY, ONCE),
    "irradiance": ("x / mm,Irradiance / kW m-2,Furnace / K\n" + BODY, ONCE),
    "other numbers above": ("Port,Load,Air\n3,100,2.5\n\nS (mm),q (kW/m2),T (K)\n" + BODY, ONCE),
    "other numbers below": ("S (mm),q (kW/m2),T (K)\n" + BODY + "\nslope,intercept\n0.05,0.5\n", ONCE),
    "labels first": ("Point,S (mm),q (kW/m2),T (K)\nA,100,5.5,1500\nB,200,10.5,1500\nC,300,15.5,1500\n", ONCE),
    "a note after the first row": ("S (mm),q (kW/m2),T (K)\n" + BODY.replace("\n200", "\nwindow wiped,AB\n200"), ONCE),
    "groups above equal names": (
        ",cold,hot,\nS (mm),q,q,T (K)\n,kW/m2,kW/m2,\n" + BODY.replace(",1500", ",99,1500"),
        None,
    ),
    "across": ("Port B\nS (mm),100,200,300\nq (kW/m2),5.5,10.5,15.5\nT (K),1500,1500,1500\n", ONCE),
    "across, with units": ("Point;;A;B;C\nS;mm;100;200;300\nq;kW/m2;5,5;10,5;15,5\nT;K;1500;1500;1500\n", ONCE),
    "across, repeated": (
        "S (mm),100,200,300\nq1 (kW/m2),5.4,10.4,15.4\nq2 (kW/m2),5.6,10.6,15.6\nT (K),1500,1500,1500\n",
        TWICE,
    ),
    "numbered runs": ("S,Run 1,Run 2,T\nmm,kW/m2,kW/m2,K\n" + SIDE_BY_SIDE, TWICE),
    "one heading over both": ("S (mm),q (kW/m2),,T (K)\n,Run 1,Run 2,\n" + SIDE_BY_SIDE, TWICE),
    "a run left blank": ("S (mm),q1 (kW/m2),q2 (kW/m2),T (K),q3 (kW/m2)\n" + SIDE_BY_SIDE.replace("\n", ",\n"), TWICE),
    "something else without a name": ("S (mm),q (kW/m2),,T (K)\n" + BODY.replace(",1500", ",0.1,1500"), ONCE),
    "one name twice": ("S (mm),q (kW/m2),q (kW/m2),T (K)\n" + SIDE_BY_SIDE, TWICE),
    "runs and their mean": (
        "S,Run 1,Run 2,T,Mean,SD\nmm,kW/m2,kW/m2,K,kW/m2,kW/m2\n" + SIDE_BY_SIDE.replace("\n", ",9,0.1\n"),
        TWICE,
    ),
    "whole tables side by side": (
        "S (mm),q (kW/m2),T (K),,S (mm),q (kW/m2),T (K)\n"
        "100,5.4,1500,,300,15.6,1500\n200,10.4,1500,,200,10.6,1500\n300,15.4,1500,,100,5.6,1500\n",
        TWICE,
    ),
    "S once a group": (
        "S (mm),q (kW/m2),T (K)\n100,5.4,1500\n,5.6,\n200,10.4,1500\n,10.6,\n300,15.4,1500\n,15.6,",
        TWICE,
    ),
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(save, text, expected):
    table = read_table(save(text))
    assert pairs(table) == (expected or ONCE)
    assert {value for _, value in pairs(table, "temperature_K")} == {1500}
    assert "No " not in said(table)


def test_what_is_known_only_by_its_unit_is_said(save):
    table = read_table(save("Tiefe (mm),Strahlung (kW/m2),Ofen (K),Wall (K)\n" + BODY.replace("\n", ",900\n")))
    assert pairs(table, "temperature_K")[0] == (100, 1500)
    for words in ("'Tiefe (mm)' is taken as S", "'Ofen (K)' is taken as T", "not used: 'Wall (K)'"):
        assert words in said(table)


@pytest.mark.parametrize(("heading", "cell"), [("Wall (K)", 900), ("T_w (K)", 900), ("Kylvatten (C)", 18)])
def test_another_temperature_is_not_taken_for_the_gas(save, heading, cell):
    table = read_table(save(f"S (mm),q (kW/m2),{heading}\n" + BODY.replace("1500", str(cell))))
    assert "temperature_K" not in table.columns
    assert f"not used: '{heading}'" in said(table)


def test_of_two_unknown_temperatures_neither_is_taken(save):
    path = save("S (mm),q (kW/m2),TC1 (K),TC2 (K)\n" + BODY.replace("\n", ",1400\n"))
    assert "--column T=3 or --column T=4" in said(read_table(path))
    assert pairs(read_table(path, TableOptions(columns={"T": "TC2"})), "temperature_K")[0] == (100, 1400)


def test_a_forgotten_position_and_a_mean_without_a_label_are_no_repeats(save):
    forgotten = read_table(save("S (mm),q (kW/m2)\n100,5.5\n,6.5\n200,10.5\n300,15.5\n"))
    assert (pairs(forgotten), forgotten.remarks) == (ONCE, ("No S on line 3 (empty).",))
    with_mean = read_table(save(LAYOUTS["S once a group"][0] + "\n,10.5,\n"))
    assert pairs(with_mean) == TWICE
    assert "No S on line 8" in said(with_mean)


def test_a_temperature_that_repeats_share_counts_once(save):
    table = read_table(save("S (mm),q1 (kW/m2),q2 (kW/m2),T (K),u_T (K)\n" + SIDE_BY_SIDE.replace("\n", ",8\n")))
    assert pairs(table, "u_temperature_K") == [(100, 8), (200, 8), (300, 8)]


@pytest.mark.parametrize(
    "text",
    [
        "S (mm),q (kW/m2)\n100,6.1 +- 0.05\n",
        "S (mm);q (kW/m2)\n100;6,1±0,05\n",
        "S (mm)  q (kW/m2)\n100  6.1 +/- 0.05\n",
        "S (mm),q\n100,(6.1 ± 0.05) kW/m2\n",
        "S (mm),q\n100,6.1 kW/m2 ± 50 W/m2\n",
        "S (mm),q (kW/m2)\n100,6.1 ± 0.819672131%\n",
        "S (mm),q (kW/m2),±\n100,6.1,0.05\n",
    ],
)
def test_an_uncertainty_typed_with_its_value(save, text):
    assert read_table(save(text)).columns == pytest.approx({"s_m": 0.1, "q_W_m2": 6100, "u_q_W_m2": 50})


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("q (mV)", "0.4 +- 0.004"),
        ("Signal (uV),u_signal (uV)", "400,4"),
        ("Signal (mV),u_q (%)", "0.4,1"),
        ("Signal (mV),u_q (W/m2)", "0.4,100"),
        ("q (kW/m2),Signal (mV),+-", "77,0.4,0.004"),
    ],
)
def test_volts_become_flux(save, head, row):
    table = read_table(save(f"S (m),{head}\n0.1,{row}\n"), calibration=Calibration(40e-9), sensor_K=295)
    assert table.columns == pytest.approx({"s_m": 0.1, "q_W_m2": 1e4 + BODY_W_M2, "u_q_W_m2": 100})


def test_volts_with_an_offset_a_logged_body_and_a_hot_target(save):
    path = save("S (m),q (mV),q_hot (mV),T_sensor (K)\n0.1,0.41,0.81,295\n")
    table = read_table(path, calibration=Calibration(40e-9, 1e-5))
    assert table.columns == pytest.approx({"s_m": 0.1, "q_W_m2": 1e4 + BODY_W_M2, "q_hot_W_m2": 2e4 + BODY_W_M2})


def test_the_calibrations_uncertainty_reaches_the_result(save):
    path = save("S (mm),q (mV),T (K)\n" + "".join(f"{s},{s / 300},1500\n" for s in range(100, 600, 50)))
    flags = {"method": "layer", "conditions": {"probe_temperature_K": 295.0}, "boundary_layer_m": 0.0}
    result = reduction.reduce(path, calibration=Calibration(40e-9, u_sensitivity_V_per_W_m2=2e-9), **flags)
    k = result.to_json()["layer_method"]["k_per_m"]
    assert k["u"] / k["value"] == pytest.approx(0.055, abs=0.01)


def test_gas_analyses_and_fluctuations(save):
    head = "S (m),q (W/m2),T (C),T' (C),CO2 dry (%),O2 (% dry),dry CO [ppm],x_CO,p_abs (bar),p (Pa)\n"
    table = read_table(save(head + "0.1,200,1000,80,10,3,500,0.001,5,-20\n"))
    expected = {"s_m": 0.1, "q_W_m2": 200, "temperature_K": 1273.15, "temperature_rms_K": 80, "pressure_Pa": 5e5}
    assert table.columns == pytest.approx(expected | {"co2_dry": 0.1, "o2_dry": 0.03, "co_dry": 5e-4, "x_co": 1e-3})
    assert table.remarks == ("Columns that are not used: 'p (Pa)'.",)
    relative = read_table(save("S (m),T (K),T_rms (%)\n0.1,1500,10\n"), profile=True)
    assert relative.columns["temperature_rms_K"] == pytest.approx(150)


@pytest.mark.parametrize(("heading", "cell"), [("CO (mg/m3)", "12"), ("CO (ppm)", "<5"), ("O2", "3"), ("Signal", "ok")])
def test_a_side_column_that_cannot_be_read_does_not_stop_the_table(save, heading, cell):
    table = read_table(save(f"S (mm),q (kW/m2),{heading}\n" + BODY.replace("1500", cell)))
    assert table.columns.keys() == {"s_m", "q_W_m2"}
    assert f"'{heading}'" in said(table)


def test_two_traverses_one_below_the_other_are_told_of_and_can_be_parted(save):
    head = "S (mm),q (kW/m2),T (K)\n"
    path = save(f"Port A\n{head}{BODY}Port B\n{head}{BODY.replace('.5,', '9,')}")
    assert "--heading-line" in said(read_table(path))
    assert pairs(read_table(path, TableOptions(heading_line=2))) == ONCE
    assert pairs(read_table(path, TableOptions(heading_line=7)))[0] == (100, 59000)


def test_flags_name_the_heading_line_and_any_column(save):
    path = save("a,b,c\nS (mm),q (kW/m2),T (K)\n1,2,3\n4,5,6\n\n101,102,103\n" + BODY)
    options = TableOptions({"S": "mm", "2": "kW/m2"}, columns={"S": "101", "q": "2"}, heading_line=6)
    assert pairs(read_table(path, options)) == ONCE
    for columns, cause in (({"S": "9"}, "'9' is no column; there are 1 '101'"), ({"Z": "1"}, "'Z' is none of S, q")):
        with pytest.raises(InputError, match=cause):
            read_table(path, TableOptions(columns=columns, heading_line=6))


def test_a_profile_counted_from_the_same_port_is_mapped_too(save):
    table = save("Depth (mm),q (kW/m2)\n400,5.5\n300,10.5\n200,15.5\n")
    flags = {"position_offset_m": 0.5, "position_scale": "-1", "method": "layer", "columns": {"profile.T": "B"}}
    for text in ("Depth (mm),A (K),B (K)\n400,1,1100\n200,1,1300\n", "S (mm),A (K),B (K)\n100,1,1100\n300,1,1300\n"):
        result = reduction.reduce(table, profile=str(save(text, "profile.csv")), **flags)
        assert result.traverse.temperature_K == pytest.approx([1100, 1200, 1300])


@pytest.mark.parametrize(
    "text",
    [
        "# x T CO2\n0 900 0.1\n0.5 1500 0.2\n",
        '"x","T","CO2"\n0,900,0.1\n0.5,1500,0.2\n',
        "[Name]\nLine 1\n\n[Data]\nx [ m ], T [ K ], CO2\n0.0e+00, 9.0e+02, 1.0e-01\n5.0e-01, 1.5e+03, 2.0e-01\n",
        "      x       T     CO2\n 0.0E+00 9.0E+02 1.0E-01\n 5.0E-01 1.5E+03 2.0E-01\n",
    ],
)
def test_any_table_opens_as_named_columns(save, text):
    table = read_columns(save(text))
    found = {column.name: table.values(column).tolist() for column in table.columns}
    assert found == {"x": [0, 0.5], "T": [900, 1500], "CO2": [0.1, 0.2]}
