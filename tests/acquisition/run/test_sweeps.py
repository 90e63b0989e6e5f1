"""Sweeps and the steady start, from the plan through the drivers to the result."""

import numpy as np
import pytest
from sweeps import swept_flame
from uncertainty_checks import changing_runs, coverage, finish

from flameprobe.acquisition import Operator, example_text, load_plan, run_plan
from flameprobe.acquisition.rig.connections import open_connections
from flameprobe.acquisition.run.start import start_run
from flameprobe.physics import InputError
from flameprobe.reduction import reduce
from flameprobe.reduction.campaign.live_estimate import RunningK
from flameprobe.runfile.reader import read_run
from flameprobe.runfile.sweeps import POSITION_CHANNEL

SWEEP = example_text("sweep")
ON_GRBL = SWEEP[: SWEEP.index("# ---- The rig")] + "# ---- The rig" + example_text("grbl").split("# ---- The rig")[1]
STEADY = '[steady]\nwithin = { gas = "3 K", radiometer = "0.5 kW/m2" }\ntime = "60 s"\nposition = "500 mm"\n'


def simulating(lines):
    return ("seed = 1968", lines)


@pytest.fixture
def planned(tmp_path):
    def make(*changes, text=SWEEP):
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return load_plan(tmp_path / "plan.toml")

    return make


@pytest.fixture
def swept(planned, tmp_path):
    def run(*changes, text=SWEEP, wire=False):
        return run_plan(planned(*changes, text=text), tmp_path / "run.h5", simulate=True, seed=1, in_process=not wire)

    return run


def lags(result):
    return {lag["role"]: lag for lag in result.traverse.about["sweep"]["lags"]}


def stretches(path):
    return [
        (round(p.s_commanded_m * 1e3), p.detail["sweep"]) for p in read_run(path).iter_points() if p.kind == "measure"
    ]


EVERY_STRETCH = [(s, -1) for s in range(500, 0, -20)] + [(s, 1) for s in range(20, 501, 20)]


def test_the_example_gives_k_within_a_percent_in_190_seconds(cli):
    assert cli("init", "plan.toml", "--example", "sweep").code == 0
    events = cli("run", "plan.toml", "--simulate", "--yes", "--json", "--out", "run.h5").lines
    assert sum(event["event"] == "point" for event in events) == 50
    assert stretches("run.h5") == EVERY_STRETCH
    assert read_run("run.h5").duration_s < 190
    result = cli("reduce", "run.h5", "--json").json
    assert result["layer_method"]["k_per_m"]["value"] == pytest.approx(0.31, rel=0.003)
    assert (result["points"], result["trusted"]) == (25, "layer_method")


def test_on_grbl_the_read_backs_place_each_sample_where_the_probe_was(planned, tmp_path):
    plan = planned(('"10 mm/s"', '"7 mm/s"'), text=ON_GRBL)
    with open_connections(plan, simulate=True, log_values=True) as connections:
        assert start_run(plan, tmp_path / "run.h5", connections, Operator(confirmed=True)).status == "complete"
        served = [each for each in connections.simulator.truth.served if each.channel == "radiometer"]
    run = read_run(tmp_path / "run.h5")
    signal, read_backs = run.series["radiometer"], run.series[POSITION_CHANNEL.name]
    moving = np.repeat(run.points["kind"] == b"measure", np.diff(signal.start))
    true_m = [min(served, key=lambda each, v=volts: abs(each.value - v)).s_m for volts in signal.value[moving][::10]]
    placed_m = np.interp(signal.time_s + signal.latency_s, read_backs.time_s, read_backs.value)[moving][::10]
    assert placed_m == pytest.approx(true_m, abs=0.5e-3)
    assert reduce(tmp_path / "run.h5", method="layer").layer_method.k_per_m.value == pytest.approx(0.31, rel=0.005)


def test_both_lags_are_found_in_a_flame_and_taken_out(swept):
    calm = ('[["120 mm", "0.2 %"], ["300 mm", "1 %"], ["480 mm", "0.3 %"]]', '"0.05 %"')
    outcome = swept(simulating('lag = "1.2 s"\nthermocouple_lag = "1.6 s"'), calm, text=swept_flame(10))
    result = reduce(outcome.path, method="layer")
    found = [lags(result)[role]["lag_s"]["value"] for role in ("radiometer", "gas")]
    assert found == pytest.approx([1.2, 1.6], abs=0.05)
    true_K = np.interp(
        result.traverse.s_m, [0, 0.12, 0.22, 0.3, 0.38, 0.48, 0.6], [1250, 1350, 1650, 1800, 1700, 1450, 1300]
    )
    assert result.traverse.temperature_K == pytest.approx(true_K, abs=8)  # a resting bead reads 1800 K at the peak
    assert result.layers.values["k_per_m"].value[13:15] == pytest.approx([1.3, 1.3], rel=0.03)


def test_a_sweep_too_fast_for_its_radiometer_is_flagged(swept):
    result = reduce(swept(simulating('lag = "4 s"'), ('"1.5 s"', '"4 s"')).path, method="layer")
    assert lags(result)["radiometer"]["lag_s"]["value"] == pytest.approx(4, abs=0.15)
    assert any("TOO FAST for 'radiometer'" in warning for warning in result.warnings)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)


def test_a_stated_lag_joins_the_one_found_unless_they_conflict(swept):
    path = swept().path
    agreeing, wrong = (reduce(path, method="layer", conditions={"radiometer_lag_s": lag}) for lag in (0.55, 1.8))
    assert [lags(result)["radiometer"]["origin"] for result in (agreeing, wrong)] == ["stated and found", "found"]
    assert any("probe.lag is stated as 1.8 s" in warning for warning in wrong.warnings)
    assert lags(wrong)["gas"]["origin"] == "not seen"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ([('"10 mm/s"', '"25 mm/s"')], "must hold 2 samples. Sweep at 21.7 mm/s or less"),
        ([("[uncertainty] ", '[probe]\nlag = "4 s"\n[uncertainty] ')], "probe.lag is 4 s.* 5 mm/s or less"),
        ([("count = 25", "count = 5")], "8 positions or more"),
        ([('"10 mm/s"', '"10 mm"')], "sweep.speed"),
        ([("[sweep] ", STEADY.replace("gas", "gsa") + "[sweep] ")], "did you mean 'gas'"),
        ([("[sweep] ", STEADY.replace("3 K", "3 V") + "[sweep] ")], "steady.within.gas"),
        ([("[sweep] ", STEADY.replace("500 mm", "1 mm") + "[sweep] ")], "steady.position: S = 1 mm is closer"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(planned, changes, named):
    with pytest.raises(InputError, match=named):
        planned(*changes)


def test_a_probe_moved_by_hand_cannot_sweep(planned):
    with pytest.raises(InputError, match="cannot move at a chosen speed"):
        planned(text=example_text("manual") + '[sweep]\nspeed = "2 mm/s"\n')


def test_a_trip_retracts_at_full_speed_and_resume_takes_the_sweep_up_across_a_step(swept):
    trouble = 'faults = [{ kind = "cooling_failure", at = "60 s" }]\nsteps = [{ at = "62 s", by = "8 K" }]'
    outcome = swept(simulating(trouble))
    assert (outcome.status, "parked" in outcome.probe) == ("tripped", True)
    one_way = reduce(outcome.path, method="layer")
    assert any("one way only" in warning for warning in one_way.warnings)
    assert dict(one_way.layer_method.k_per_m.budget)["sensor lag"] > 0
    finish(outcome.path)
    assert stretches(outcome.path) == EVERY_STRETCH
    result = reduce(outcome.path, method="layer")
    assert result.to_json()["drift"]["repeats"]["steps"][0]["value"] == pytest.approx((1514 / 1506) ** 4 - 1, abs=0.003)
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.003)


def test_a_pause_stops_the_probe_and_costs_no_stretch(planned, tmp_path, monkeypatch):
    from flameprobe.acquisition.rig.open_rig import OpenRig

    read, seen = OpenRig.read, []

    def pausing(rig, meter):
        """Paused from 50 to 53 s of the run."""
        rig.console.pause(50 < rig.clock.now() < 53)
        if rig.console.phase == "paused":
            seen.append(rig.connections.simulator.truth.moving)
        return read(rig, meter)

    monkeypatch.setattr(OpenRig, "read", pausing)
    outcome = run_plan(planned(), tmp_path / "run.h5", simulate=True, in_process=True)
    assert (outcome.status, set(seen)) == ("complete", {False})
    assert stretches(outcome.path) == EVERY_STRETCH
    assert reduce(outcome.path, method="layer").layer_method.k_per_m.value == pytest.approx(0.31, rel=0.003)


def test_the_probe_goes_back_for_what_it_passed_while_a_meter_hung(swept):
    outcome = swept(simulating('faults = [{ kind = "stall", instrument = "scanner", at = "50 s" }]'), wire=True)
    assert any("goes back for it" in event.message for event in read_run(outcome.path).events)
    assert stretches(outcome.path) == EVERY_STRETCH
    result = reduce(outcome.path, method="layer")
    assert (len(result.traverse.s_m), result.layer_method.k_per_m.value) == (25, pytest.approx(0.31, rel=0.003))


def test_each_view_is_swept_and_a_drift_leaves_the_hot_target_alone(swept):
    text = example_text("schmidt") + '[sweep]\nspeed = "12 mm/s"\n'
    result = reduce(swept(simulating('furnace_drift = "60 K/h"'), text=text).path)
    paths = result.methods["schmidt"].paths.values
    assert paths["k_per_m"].value[-1] == pytest.approx(0.8, rel=0.03)
    assert paths["temperature_K"].value[-1] == pytest.approx(1506, rel=0.02)


def test_the_running_k_follows_a_sweep(swept):
    run = read_run(swept().path)
    running = RunningK(run.header)
    for point in run.iter_points():
        running.add(point)
    assert running.estimate().value == pytest.approx(0.31, rel=0.02)


def test_the_traverse_waits_until_the_furnace_has_been_steady(swept):
    heating = ", ".join(f'{{ at = "{at} s", by = "5 K" }}' for at in range(30, 211, 30))
    outcome = swept(("[sweep] ", STEADY + "[sweep] "), simulating(f"steps = [{heating}]"))
    run = read_run(outcome.path)
    (started,) = (event.time_s for event in run.events if event.kind == "steady")
    assert 210 + 60 < started < 210 + 80
    assert run.points["time_s"][run.points["kind"] != b"set-aside"].min() > started
    result = reduce(outcome.path, method="layer").layer_method
    assert (result.temperature_K.value, result.k_per_m.value) == pytest.approx((1541, 0.31), rel=0.003)


def test_a_furnace_that_never_steadies_stops_the_run_and_keeps_its_readings(swept):
    outcome = swept(("[sweep] ", STEADY + 'longest = "3 min"\n[sweep] '), simulating('furnace_drift = "4 K/min"'))
    assert (outcome.status, "parked" in outcome.probe) == ("interrupted", True)
    assert outcome.reason.startswith("gas did not become steady")
    assert len(read_run(outcome.path).series["gas"].value) > 300


@pytest.mark.slow
def test_forecast_chooses_the_quicker_way_and_its_promise_holds(cli, planned, tmp_path):
    planned(text=example_text("1968"))
    advice = cli("forecast", "plan.toml", "--json", "--want", "1.7%").json["suggestion"]
    assert (advice["choice"], advice["reachable"]) == ("sweep", True)
    assert advice["sweep"]["duration_s"] < advice["duration_s"]
    text, positions = example_text("1968"), ", ".join(f'"{s_m} m"' for s_m in advice["sweep"]["positions_m"])
    listed = text[text.index("positions = [") : text.index("repeats =")]
    plan = planned(
        (listed, f"positions = [{positions}]\n"), text=text + f'[sweep]\nspeed = "{advice["sweep"]["speed_m_s"]} m/s"'
    )
    path = run_plan(plan, tmp_path / "run.h5", simulate=True).path
    assert read_run(path).duration_s == pytest.approx(advice["sweep"]["duration_s"], rel=0.1)
    assert reduce(path, method="layer").layer_method.k_per_m.u < 0.017 * 0.31


@pytest.mark.slow
@pytest.mark.parametrize(("example", "flicker"), [("1968", "1 %"), ("sweep", "0.2 %")])
def test_the_intervals_cover_in_a_furnace_that_drifts_and_steps(tmp_path, example, flicker):
    """A part of benchmarks/uncertainty_checks.py. 120 runs tell a coverage to 2 %."""
    for covered in coverage(changing_runs(tmp_path, example, flicker, 120)):
        assert 0.89 <= covered <= 0.99
