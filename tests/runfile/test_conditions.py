from dataclasses import replace

import numpy as np
import pytest

from flameprobe.physics import InputError
from flameprobe.runfile.conditions import Conditions, merge_conditions, parse_conditions


def conditions(where="plan", **tables):
    return merge_conditions(parse_conditions(tables, where), where=where)


def test_a_stated_zero_is_not_an_unstated_one_even_after_storing():
    stated = conditions(probe={"cold_layer": "0 mm"})
    again = merge_conditions(replace(stated, port="A").stated_values(), where="results")
    assert stated.probe_layer_m == Conditions().probe_layer_m == 0
    assert again.is_stated("probe_layer_m")
    assert again.is_stated("port")
    assert not again.is_stated("target_reflectance")
    assert not conditions().is_stated("probe_layer_m")
    assert Conditions(probe_layer_m=0.01).is_stated("probe_layer_m")


@pytest.mark.parametrize(
    ("window", "half_um"),
    [("Sapphire", 5.5), ("caf2", 9), ("9.0um", 9), ("3500 nm", 3.5), ([["2 um", 0.8], ["6 um", "0 %"]], 4)],
)
def test_windows_as_users_state_them(window, half_um):
    curve = conditions(probe={"window": window}).probe_optics().window.transmittance
    assert curve(half_um * 1e-6) == pytest.approx(curve(1.5e-6) / 2, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "wavelength (um),transmittance\n2,0.8\n4,0.4\n6,-0.003\n",
        "# FTIR\nλ [nm];T (%)\n2000;80,0\n4000;40\n6000;0\n\n",
        "wavenumber (cm-1)\t%T\n1666.667\t0\n2500\t40\n5000\t80\n",
        "Sapphire, 2 mm\nsample,transmittance (%),wavelength (um)\nA,80,2\nA,40,4\nA,0,6\n",
        "wavelength (µm)  T (%)\n2  80\n4  40\n6  0\n",
    ],
)
def test_a_windows_file_is_found_beside_the_plan_and_kept_in_the_conditions(tmp_path, text):
    (plan := tmp_path / "plan.toml").touch()
    (table := tmp_path / "window.csv").write_text(text, encoding="utf-8")
    stated = parse_conditions({"probe": {"window": "window.csv"}}, plan)
    table.unlink()
    window = merge_conditions(stated, where="run").probe_optics().window
    assert window.transmittance(np.array([1, 3, 8]) * 1e-6) == pytest.approx([0.8, 0.6, 0], abs=1e-3)
    with pytest.raises(InputError, match=r"no file .*window\.csv"):
        parse_conditions({"probe": {"window": "window.csv"}}, plan)


@pytest.mark.parametrize(
    ("probe", "complaint"),
    [
        ({"window": "glass"}, "sapphire, CaF2"),
        ({"window": 5.5}, "no unit"),
        ({"window": "2 mm"}, "outside"),
        ({"window": "1um: 0.9, 5um: 0.8"}, "still passes"),
        ({"window": "1um: 90, 6um: 0"}, "from 0 to 1"),
        ({"window": "absent.csv"}, "no file"),
        ({"air_humidity": "50 %", "air_x_h2o": "1 %"}, "not both"),
        ({"calibration_temperature": "330 K", "temperature": "325 K"}, "black body"),
    ],
)
def test_a_probe_that_cannot_be_is_refused(probe, complaint):
    with pytest.raises(InputError, match=complaint):
        conditions(probe=probe).probe_optics()


def test_humidity_is_relative_and_a_later_layer_may_restate_it():
    plan = parse_conditions({"probe": {"air_humidity": "50 %", "air_temperature": "20 degC"}}, "plan")
    assert merge_conditions(plan, where="plan").probe_optics().air_x_h2o == pytest.approx(0.01154, rel=3e-3)
    assert merge_conditions(plan, {"air_x_h2o": 0.0}, where="plan").probe_optics().air_x_h2o == 0


@pytest.mark.parametrize("row", ["#REF!,80", "2,", "2,5,80", "2,180"])
def test_a_bad_row_of_a_windows_file_is_not_passed_over(tmp_path, row):
    (table := tmp_path / "window.csv").write_text(f"wavelength (um),T (%)\n{row}\n4,40\n6,0\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"window\.csv"):
        conditions(probe={"window": str(table)})
