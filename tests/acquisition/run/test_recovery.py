import pytest
from fault_campaign import KINDS, fault_trial, kill_trial

from flameprobe.acquisition import Operator, resume_run, run_plan
from flameprobe.acquisition.plan.simulation import simulation_of
from flameprobe.acquisition.rig.connections import open_connections
from flameprobe.acquisition.run.resume import continue_run, study
from flameprobe.instruments.simulated.settings import SimulatedProfile
from flameprobe.physics import InputError
from flameprobe.reduction import reduce
from flameprobe.runfile.reader import read_run


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_seeded_fault_loses_and_misfiles_nothing(seed, tmp_path):
    trial = fault_trial(seed, tmp_path)
    assert (trial.struck, trial.violations) == (True, [])


def test_kill_9_loses_nothing(tmp_path):
    trial = kill_trial(0, tmp_path)
    assert (trial.statuses, trial.violations) == (["interrupted", "complete"], [])


@pytest.fixture
def tripped(short_plan, tmp_path):
    plan = short_plan('faults = [{ kind = "cooling_failure", at = "15 s" }]\n')
    assert run_plan(plan, tmp_path / "run.h5", simulate=True).status == "tripped"
    return study(tmp_path / "run.h5", read_run(tmp_path / "run.h5"))


def mended(found, **changes):
    return open_connections(
        found.plan, simulate=True, model=simulation_of(found.plan).model_copy(update={"faults": [], **changes})
    )


def test_resume_shows_that_the_furnace_changed(tripped):
    with mended(tripped, temperature=SimulatedProfile((1530.0,))) as connections:
        assert continue_run(tripped, connections, Operator(confirmed=True)).status == "complete"
    assert any("the furnace may have changed" in warning for warning in reduce(tripped.path).warnings)


def test_resume_refuses_another_rig_and_another_plan(tripped, short_plan):
    before = tripped.path.read_bytes()
    with mended(tripped) as connections:
        connections.simulator.devices["stage"].stored["system.serial"] = 4711
        with pytest.raises(InputError, match="another rig: the serial of stage"):
            continue_run(tripped, connections, Operator(confirmed=True))
    with pytest.raises(InputError, match=r"differs .* sampling\.samples"):
        resume_run(tripped.path, simulate=True, plan_path=short_plan("", ("samples = 5", "samples = 6")).where)
    assert tripped.path.read_bytes() == before
