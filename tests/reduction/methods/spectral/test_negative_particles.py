"""Clean gases of unstated composition, whose fit asks for less than no soot. The truth is the full band tables'."""

import numpy as np
import pytest

from flameprobe.reduction import reduce


def reduced(tmp_path, s_mm, q_W_m2, noise, gas_K):
    q_W_m2 = np.array(q_W_m2, float)
    table = np.column_stack((s_mm, q_W_m2, noise * q_W_m2 + 5, gas_K + 0 * q_W_m2))
    np.savetxt(tmp_path / "gas.csv", table, "%.8g", ",", header="S (mm),q (W/m2),u_q (W/m2),T (K)", comments="")
    result = reduce(tmp_path / "gas.csv")
    assert result.trusted == "spectral"
    return result


def test_the_uncertainty_reaches_the_clean_gas_behind_a_long_cold_layer(tmp_path):
    q = [6451, 12354, 17916, 23207, 28301, 33265, 37952, 42724, 47062, 50847, 53886, 57298, 60492, 63102, 66019]
    found = reduced(tmp_path, np.arange(1, 18) * 29.0472, [*q, 68738, 70885], 0.002, 2058.17).emissivity
    assert abs(found.value - 0.05347) < 2 * found.u


def test_the_wall_sees_no_negative_particles(tmp_path):
    s_mm = [8, 31.1, 54.6, 78.6, 103.4, 129.2, 156.2, 184.9, 215.9, 249.8, 287.6, 330.7, 380.6, 439.5, 510.5, 597.4]
    q = [464, 763, 1783, 4029, 7941, 13722, 20994, 29736, 40688, 51366, 62231, 73607, 82323, 93375, 102426, 111300]
    wall = reduced(tmp_path, [*s_mm, 705.3], [*q, 123027], 0.01, 1962.2).wall
    assert wall["emissivity"].value == pytest.approx(0.1967, rel=0.06)
