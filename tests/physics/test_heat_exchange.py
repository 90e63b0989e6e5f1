from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import i0e

from flameprobe.physics import contact, convection
from flameprobe.physics.bead import Bead, platinum_emissivity, two_bead_K
from flameprobe.physics.constants import SIGMA
from flameprobe.physics.materials import MATERIALS, PAPER_GASES, as_body
from flameprobe.physics.particle import Particle
from flameprobe.physics.transport import flue_gas

ARGON, TUNGSTEN = as_body(PAPER_GASES["argon-plasma"], 1e4), MATERIALS["tungsten"]


def test_ivanovs_tungsten_in_argon():
    found = contact.contact(ARGON, TUNGSTEN, 1e4, 300.0, 1e-4, np.array([0, 1e-9, 1e-8, 1e-7]))
    assert found.nusselt == pytest.approx([20.45, 17.25, 6.759, 1.945], rel=4e-4)
    assert (ARGON.first_transfer_W_m2_K, found.flux_W_m2[0]) == pytest.approx((1.436e5, 1.393e9), rel=4e-4)
    assert found.nusselt[0] == pytest.approx(contact.first_nusselt(ARGON, 1e-4))


def test_wave_speeds_follow_from_the_papers_table():
    bodies = (ARGON, TUNGSTEN, as_body(PAPER_GASES["propane-oxygen"], 3e3), MATERIALS["nickel-powder"])
    assert [body.wave_speed_m_s for body in bodies] == pytest.approx([1746, 1833, 371, 3891], rel=2e-3)


def test_contact_with_a_perfect_conductor_is_a_bessel_function_and_ends_in_fouriers_law():
    time_s = np.geomspace(1e-11, 1e-4, 30)
    found = contact.contact(ARGON, replace(TUNGSTEN, conductivity_W_m_K=1e14), 1e4, 300.0, 1e-4, time_s).nusselt
    assert found == pytest.approx(contact.first_nusselt(ARGON, 1e-4) * i0e(time_s / (2 * ARGON.relaxation_s)), rel=1e-6)
    assert found[-1] == pytest.approx(contact.fourier_nusselt(ARGON, 1e-4, 1e-4), rel=1e-4)


def test_a_steadily_warming_surface_by_duhamels_sum():
    steps_s = (np.arange(200_000) + 0.5) / 200_000 * 1e-6
    flux = (
        1000 * contact.fourier_nusselt(ARGON, 1e-4, 1e-6) - 200 * contact.fourier_nusselt(ARGON, 1e-4, steps_s).mean()
    )
    assert contact.fourier_nusselt(ARGON, 1e-4, 1e-6, 1000.0, 2e8) == pytest.approx(flux / 800, rel=1e-3)


@given(st.floats(0.05, 3).filter(lambda t: abs(t - 1) > 1e-3))
def test_steady_laws_are_eqs_29_31_and_33(t):
    found = [2 * law(t) for law in convection.LAWS.values()]
    assert found == pytest.approx([4 / 3 * (1 - t**1.5) / (1 - t), 1 + t, -2 * t * np.log(t) / (1 - t)])
    assert convection.conductivity_ratio(np.sqrt, 1000 * t, 1000.0) == pytest.approx(found[0] / 2, rel=1e-5)


@pytest.mark.parametrize("law", ["gas", *convection.LAWS])
def test_every_law_gives_2_in_still_gas_at_its_own_temperature(law):
    assert convection.nusselt(flue_gas(), 1500.0, 1500.0, 1e-4, 0.0, law=law) == pytest.approx(2)


def test_air_is_incroperas():
    air = flue_gas()
    assert (air.conductivity(1000.0), air.prandtl(1000.0)) == pytest.approx((0.0667, 0.726), rel=0.06)
    assert 1 / air.reynolds(1000.0, 1.0, 1.0) == pytest.approx(121.9e-6, rel=0.02)


@given(
    material=st.sampled_from(list(MATERIALS)),
    start_K=st.floats(300, 3000),
    gas_K=st.floats(300, 3000),
    alpha=st.floats(1, 1e4),
    surroundings_K=st.sampled_from([0.0, 1200.0]),
)
def test_the_closed_form_is_the_integral(material, start_K, gas_K, alpha, surroundings_K):
    body = Particle(MATERIALS[material], 1e-4, flue_gas(), surroundings_K=surroundings_K)
    time_s = np.linspace(0, 3 * body.capacity_J_m2_K / (alpha + 100), 8)
    integrated = body.integrate(start_K, lambda _: gas_K, time_s, alpha)
    assert body.closed_form(start_K, gas_K, time_s, alpha) == pytest.approx(integrated, abs=0.01)


def test_the_papers_three_limits():
    time_s, radius = np.linspace(0, 0.2, 5), 5e-5
    metal, glass = (Particle(MATERIALS[name], 2 * radius, flue_gas()) for name in ("tungsten", "alumina"))
    fourier, biot, stark = (
        TUNGSTEN.diffusivity_m2_s * time_s / radius**2,
        500 * radius / 110,
        0.4 * SIGMA * radius * 3000**3 / 110,
    )
    white = replace(metal, material=replace(TUNGSTEN, emissivity=0.0))
    assert white.closed_form(300, 3000, time_s, 500) == pytest.approx(3000 - 2700 * np.exp(-3 * biot * fourier))
    from_surface = 3000 * (1 + 9 * stark * fourier) ** (-1 / 3)
    from_volume = 3000 * (1 + 12 * 1e3 * SIGMA * 3000**3 * time_s / (3950 * 1200)) ** (-1 / 3)
    for body, expected in ((metal, from_surface), (glass, from_volume), (replace(glass, diameter_m=1e-5), from_volume)):
        assert body.closed_form(3000, 300, time_s, 0.0) == pytest.approx(expected)
        assert body.integrate(3000, lambda _: 300, time_s, 0.0) == pytest.approx(expected)
    assert (metal.regime, glass.regime) == ("opaque", "thin")


def test_a_thick_poor_conductor_is_warned_of():
    fast = Particle(MATERIALS["char"], 1e-3, flue_gas(), slip_m_s=20.0)
    assert "Bi reaches" in fast.doubts(np.array([300.0]), 1800.0)[0]
    assert Particle(TUNGSTEN, 1e-4, flue_gas()).doubts(np.array([300.0]), 1800.0) == []


# NIST TN 2162r1, through MaCFP: bead and its rms in K, diameter in um, velocity, and the published gas temperature.
NIST = [
    (943, 164, 103, 0.79, 947),
    (1268, 153, 199, 2.12, 1291),
    (1034, 300, 125, 3.76, 1042),
    (966, 373, 52, 3.41, 970),
]
NIST += [
    (985, 235, 39, 2.89, 987),
    (497, 134, 39, 2.69, 497),
    (1144, 329, 39, 3.24, 1148),
    (1237, 131, 103, 2.57, 1248),
]


def test_nists_pool_fire_corrections():
    errors = [Bead(um * 1e-6, u, "platinum", 300.0).mean_gas_temperature_K(t, rms) - gas for t, rms, um, u, gas in NIST]
    assert np.sqrt(np.mean(np.square(errors))) < 1


def test_cengels_example_and_shaddixs_emissivity(monkeypatch):
    monkeypatch.setattr(Bead, "heat_transfer_W_m2_K", lambda *_: 80.0)
    assert Bead(1e-3, 1.0, 0.6, 400.0).gas_temperature_K(650.0) == pytest.approx(715.0, abs=0.05)
    assert platinum_emissivity(np.array([1000.0, 2000.0])) == pytest.approx([0.1208, 0.2224], abs=1e-4)


@given(st.floats(500, 2400), st.floats(300, 1800), st.floats(5e-5, 3e-3), st.sampled_from(["bead", "wire"]))
def test_the_correction_undoes_the_error(gas_K, surroundings_K, diameter_m, shape):
    bead = Bead(diameter_m, 5.0, 0.4, surroundings_K, shape)
    assert bead.gas_temperature_K(bead.reading_K(gas_K)) == pytest.approx(gas_K, abs=0.05)


def test_two_beads_need_no_emissivity():
    thin, thick = (Bead(diameter, 8.0, 0.55, 900.0) for diameter in (3e-4, 1.2e-3))
    readings = [bead.reading_K(1800.0) for bead in (thin, thick)]
    ratio = thin.heat_transfer_W_m2_K(readings[0], 1800.0) / thick.heat_transfer_W_m2_K(readings[1], 1800.0)
    assert two_bead_K(*readings, ratio, 900.0) == pytest.approx(1800)
