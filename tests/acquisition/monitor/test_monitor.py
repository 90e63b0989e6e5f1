import csv
import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from flameprobe.acquisition import MoveRequest, Operator, monitor_plan, move_probe, run_plan
from flameprobe.acquisition.monitor.start import start_monitor
from flameprobe.acquisition.rig.connections import open_connections
from flameprobe.acquisition.run.start import start_run
from flameprobe.instruments.simulated import Fault
from flameprobe.runfile.reader import read_run

PARKED = pytest.approx(0.098, abs=1e-5)
INSIDE = ('stage_start = "1 mm"', 'stage_start = "70 mm"\nstage_homed = true')
"""As a `move` would have left the probe, at S = 30 mm."""


class Script(Operator):
    """Takes each step when its condition holds. A condition is a phase, or the kind of an event that has come since."""

    def __init__(self, *steps):
        super().__init__(confirmed=True)
        self.steps, self.events, self.live, self.outcomes, self._new = list(steps), [], [], [], []

    def reading(self, live):
        self.live.append(live)

    def notice(self, event):
        self.events.append(event)
        self._new.append(event.kind)

    def ended(self, outcome):
        self.outcomes.append(outcome)

    def attend(self, console):
        if self.steps and self.steps[0][0] in (console.phase, *self._new):
            self._new.clear()
            self.steps.pop(0)[1](console)

    def said(self, kind):
        return [event.message for event in self.events if event.kind == kind]


def moving(kind, *length_m):
    return lambda console: console.move(MoveRequest(kind, *length_m))


def stop(console):
    console.stop()


def watch(plan, path, operator=None, *faults, speed=None, **options):
    operator = operator or Operator(confirmed=True)
    with open_connections(plan, simulate=True, log_values=True, speed=speed) as connections:
        operator.simulator = connections.simulator
        for fault in faults:
            connections.simulator.inject(Fault(**fault))
        return start_monitor(plan, path, connections, operator, **options), connections.simulator.truth


def test_every_reading_is_shown_and_logged_and_nothing_moves(short_plan, tmp_path):
    operator = Script()
    outcome, truth = watch(short_plan("", INSIDE), tmp_path / "log.h5", operator, duration_s=120)
    log = read_run(outcome.path)
    assert (outcome.status, log.status, log.header.simulated, truth.moves) == ("complete", "complete", True, [])
    served = [entry.value for entry in truth.served if entry.channel == "radiometer"][1:]  # after the first look
    shown = [live.readings["radiometer"].value for live in operator.live if "radiometer" in live.readings]
    assert list(log.series["radiometer"].value) == shown == pytest.approx(served, rel=1e-7)
    np.testing.assert_allclose(np.diff(log.series["gas"].time_s)[1:], 1.0, atol=0.02)
    assert len(served) in (120, 121)
    np.testing.assert_allclose(log.points["s_m"], 0.03, atol=1e-5)


@pytest.mark.parametrize("interval_s", [1, 600])
@pytest.mark.parametrize(
    "fault",
    [{"kind": "open_thermocouple", "channel": "water"}, {"kind": "mute", "instrument": "scanner"}],
    ids=["open", "mute"],
)
def test_a_trip_retracts_as_in_a_run_however_seldom_it_logs(short_plan, tmp_path, fault, interval_s):
    plan, fault = short_plan("", INSIDE), fault | {"at": "25 s"}
    outcome, truth = watch(plan, tmp_path / "log.h5", None, fault, duration_s=3600, interval_s=interval_s)
    assert (outcome.status, truth.s_m) == ("tripped", PARKED)
    assert truth.moves[-1].time_s - 25 < (1.5 if fault["kind"] != "mute" else 20)
    log = read_run(outcome.path)
    assert log.series["water"].flag[-1], "the reading that tripped is in the log"
    assert (np.diff(log.series["water"].time_s) > 0).all()


@pytest.mark.parametrize(("home", "confirmed"), [(True, True), (True, False), (False, True)])
def test_an_unhomed_stage_moves_only_if_the_operator_agrees(short_plan, tmp_path, home, confirmed):
    operator, trip = Script(), {"kind": "cooling_failure", "at": "20 s"}
    operator.confirmed = confirmed
    outcome, truth = watch(short_plan(stage="grbl"), tmp_path / "log.h5", operator, trip, duration_s=99, home=home)
    if home and confirmed:
        assert (outcome.status, truth.s_m) == ("tripped", PARKED)
    else:
        assert (outcome.status, truth.moves, "UNKNOWN" in outcome.probe) == ("tripped", [], True)
        assert "NOT retract" in operator.said("remark")[0]


def test_keep_logging_outlasts_trips_and_lost_instruments(short_plan, tmp_path):
    operator = Script()
    faults = (
        {"kind": "cooling_failure", "at": "20 s", "duration": "30 s"},
        {"kind": "disconnect", "instrument": "keithley", "at": "200 s", "duration": "50 s"},
        {"kind": "reset", "instrument": "stage", "at": "350 s"},
    )
    outcome, truth = watch(
        short_plan("", INSIDE), tmp_path / "a.h5", operator, *faults, duration_s=400, keep_logging=True
    )
    log = read_run(outcome.path)
    assert (outcome.status, log.status, truth.s_m, outcome.s_m) == ("tripped", "tripped", PARKED, None)
    assert [len(operator.said(kind)) for kind in ("trip", "fault", "remark")] == [1, 1, 2]
    assert "may not be able to retract" in operator.said("alarm")[-1]
    assert np.diff(log.series["water"].time_s).max() < 10
    assert (log.series["radiometer"].time_s[-1] > 398, log.series["radiometer"].flag[-1]) == (True, 0)


def test_a_full_disk_retracts_and_the_watch_goes_on(short_plan, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    operator = Script(("watching", lambda _: monkeypatch.setattr(os, "fsync", full)), ("alarm", stop))
    outcome, truth = watch(short_plan("", INSIDE), tmp_path / "log.h5", operator, duration_s=1e4, keep_logging=True)
    assert (outcome.status, truth.s_m, "NOT being logged" in operator.said("alarm")[0]) == ("failed", PARKED, True)


def test_it_takes_moves_and_notes_and_refuses_what_is_unsafe(short_plan, tmp_path):
    operator = Script(
        ("watching", moving("by", 0.001)),
        ("refused", moving("home")),
        ("move", moving("to", 0.004)),
        ("refused", moving("to", float("nan"))),
        ("refused", moving("to", 0.02)),
        ("move", moving("by", -0.015)),
        ("move", moving("by", -0.001)),
        ("refused", lambda console: console.note(" burner 2 lit ")),
        ("note", stop),
    )
    outcome, truth = watch(short_plan(), tmp_path / "log.h5", operator)
    assert (outcome.status, outcome.reason, operator.steps) == ("complete", "", [])
    assert [move.to_s_m for move in truth.moves] == pytest.approx([0.1, 0.02, 0.005], abs=1e-5)
    assert ["home it first" in operator.said("refused")[0], "clearance" in operator.said("refused")[3]] == [True, True]
    assert [event.message for event in read_run(outcome.path).events if event.kind == "note"] == ["burner 2 lit"]


@pytest.mark.parametrize("press", [lambda console: console.pause(), lambda console: console.halt()])
def test_a_move_can_be_halted_and_the_watch_goes_on(short_plan, tmp_path, press):
    plan = short_plan('stage_speed = "1 mm/s"\n', INSIDE)
    operator = Script(("watching", moving("park")), ("moving", press), ("watching", moving("by", 0.001)))
    operator.steps += [("moving", lambda _: None), ("watching", stop)]
    outcome, truth = watch(plan, tmp_path / "log.h5", operator, speed=2)
    assert (outcome.status, operator.steps, truth.s_m < 0.09, len(operator.outcomes)) == ("complete", [], True, 1)
    assert truth.moves[-1].to_s_m - truth.moves[-1].from_s_m == pytest.approx(0.001, abs=1e-5)


def test_while_an_interlock_is_tripped_the_probe_does_not_go_back_in(short_plan, tmp_path):
    operator = Script(("hand-over", lambda _: None), ("watching", moving("to", 0.05)), ("refused", stop))
    fault = {"kind": "open_thermocouple", "channel": "water"}
    outcome, truth = watch(short_plan("", INSIDE), tmp_path / "log.h5", operator, fault, keep_logging=True)
    assert (outcome.status, len(truth.moves), truth.s_m) == ("tripped", 1, PARKED)
    assert "only moves away from the target" in operator.said("refused")[0]


def test_a_stopped_run_hands_over_and_a_later_trip_retracts(short_plan, tmp_path):
    plan = short_plan("", ("samples = 5", "samples = 5000"), stage="grbl")
    operator = Script(
        ("sampling", stop),
        ("watching", lambda _: connections.simulator.inject(Fault(kind="open_thermocouple", channel="water"))),
        ("stage", stop),
    )
    with open_connections(plan, simulate=True) as connections:
        outcome = start_run(plan, tmp_path / "run.h5", connections, operator, then_monitor=True)
        assert connections.simulator.truth.s_m == outcome.s_m == PARKED
    assert (outcome.status, outcome.after.status, outcome.after.path.name) == ("interrupted", "tripped", "run_after.h5")
    assert [read_run(each.path).status for each in operator.outcomes] == ["interrupted", "tripped"]


def test_a_shutdown_is_not_followed_by_a_monitor(short_plan, tmp_path):
    operator = Script(("sampling", lambda console: console.shut_down()))
    plan = short_plan("", ("samples = 5", "samples = 5000"))
    outcome = run_plan(plan, tmp_path / "run.h5", simulate=True, operator=operator, then_monitor=True)
    assert (outcome.status, outcome.after) == ("interrupted", None)


def test_the_command_logs_and_its_file_becomes_a_table(short_plan, cli):
    plan = short_plan("", INSIDE)
    watched = cli(
        "monitor", plan.where, "--simulate", "--duration", "1min", "--interval", "2s", "--json", "--out", "a.h5"
    )
    assert (watched.code, watched.lines[-1]["status"]) == (0, "complete")
    assert watched.lines[0]["readings"]["water"] == pytest.approx(293.15, abs=0.5)
    assert cli("inspect", "a.h5", "--out", "a.csv").code == 0
    rows = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["gas (K)"]) for row in rows if row["gas (K)"]] == pytest.approx(
        read_run("a.h5").series["gas"].value, rel=1e-9
    )
    assert {row["source"] for row in rows} == {"SIMULATED"}
    assert cli("reduce", "a.h5").code == 2
    for flag, value in (("--interval", "0s"), ("--duration", "-1min"), ("--interval", "3")):
        assert cli("monitor", plan.where, "--simulate", flag, value).code == 2


def test_a_log_is_never_overwritten(short_plan, tmp_path):
    (tmp_path / "log.h5").touch()
    with pytest.raises(ValueError, match="never overwritten"):
        monitor_plan(short_plan(), tmp_path / "log.h5", simulate=True, duration_s=1)


@pytest.mark.slow
def test_memory_stays_flat_over_a_day():
    script = Path(__file__).parents[3] / "benchmarks" / "monitor_day.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_stop_that_comes_before_the_watch_begins_is_not_lost(short_plan, tmp_path):
    operator = Script()
    operator.connected = stop
    assert watch(short_plan(), tmp_path / "log.h5", operator, keep_logging=True)[0].status == "complete"


def test_neither_command_needs_a_calibration(short_plan, cli):
    path = Path(short_plan().where)
    path.write_text(path.read_text().replace('sensitivity = "40 uV/(kW/m2)"', 'file = "to come.toml"'))
    watched = cli("monitor", path, "--simulate", "--duration", "3s")
    assert (watched.code, "q is not shown" in watched.err) == (0, True)
    assert cli("move", path, "--simulate", "--yes", "--park").code == 0


def test_resume_folds_the_journal_of_a_killed_monitor_into_its_log(short_plan, tmp_path, cli):
    class Copies(Operator):
        def recorded(self, point):
            if not Path("killed.h5.journal").exists():
                shutil.copy("log.h5.journal", "killed.h5.journal")
                self.console.stop()

        def connected(self, console):
            self.console = console

    watch(short_plan(), tmp_path / "log.h5", Copies(), duration_s=1e5)
    assert cli("resume", "killed.h5").code == 0
    log = read_run("killed.h5")
    assert (log.status, log.remarks, len(log.points) > 0) == ("interrupted", (), True)
    assert not Path("killed.h5.journal").exists()


def test_an_unanswered_request_holds_up_neither_the_log_nor_the_end(short_plan, tmp_path):
    plan = short_plan("", ('driver = "zaber", address = "COM4", microstep = "0.49609375 um"', 'driver = "manual"'))
    operator, blocks = Script(), []
    operator.answers, operator.recorded = True, blocks.append
    outcome, _ = watch(plan, tmp_path / "log.h5", operator, speed=20, duration_s=45, home=True)
    assert (outcome.status, operator.said("move")) == ("complete", ["halted in an unknown position"])
    assert len(blocks) > 3


def test_a_halted_move_is_not_taken_for_arrived(short_plan):
    operator = Script(("moving", lambda console: console.pause()))
    plan = short_plan('stage_speed = "1 mm/s"\n', INSIDE)
    outcome = move_probe(plan, [MoveRequest("park")], simulate=True, speed=2, operator=operator)
    assert (outcome.status, outcome.reason, outcome.s_m < 0.09) == ("interrupted", "halted by the operator", True)
