"""The example rigs with the lab's own sensors, from `init` to k."""

from pathlib import Path

import pytest


@pytest.mark.parametrize("example", ["sensors", "modbus", "scpi"])
def test_a_broken_flow_sensor_or_a_stopped_flow_trips_in_its_own_unit(cli, example):
    cli("init", "plan.toml", "--example", example)
    plan = Path("plan.toml").read_text("utf-8")
    faults = {
        'kind = "cooling_failure"': "below its limit of 5 L/min",
        'kind = "broken_loop"\nchannel = "flow"': "no reading",
    }
    for number, (fault, said) in enumerate(faults.items()):
        Path("plan.toml").write_text(f'{plan}\n[[simulation.faults]]\n{fault}\nat = "20 s"\n', "utf-8")
        tripped = cli("run", "plan.toml", "--simulate", "--yes", "--out", f"{number}.h5")
        told = " ".join((tripped.out + tripped.err).split())
        assert (tripped.code, said in told, "parked" in told) == (1, True, True), told


@pytest.mark.slow
@pytest.mark.parametrize("example", ["sensors", "modbus", "scpi"])
def test_each_measures_the_1968_furnace(cli, example):
    cli("init", "plan.toml", "--example", example)
    assert cli("run", "plan.toml", "--simulate", "--yes", "--out", "run.h5").code == 0
    k = cli("reduce", "run.h5", "--method", "layer", "--json").json["layer_method"]["k_per_m"]
    assert k["value"] == pytest.approx(0.310, rel=0.02)


def test_check_refuses_volts_on_an_adam_4018_plus(cli):
    cli("init", "plan.toml", "--example", "manual")
    with Path("plan.toml").open("a", encoding="utf-8") as plan:
        plan.write('\n[channels.flow]\ninstrument = "module"\ninput = 5\nrole = "cooling_flow"\n')
    refused = cli("check", "plan.toml", "--simulate")
    assert (refused.code, "no voltage range" in " ".join(refused.err.split())) == (2, True)
