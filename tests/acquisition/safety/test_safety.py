import errno
import os
import signal
import threading
import time

import pytest

from flameprobe.acquisition import Operator, load_plan, resume_run, run_plan
from flameprobe.acquisition.rig.connections import open_connections, serve, served_text
from flameprobe.acquisition.run.sampling import Sampler
from flameprobe.acquisition.run.start import start_run
from flameprobe.instruments import InstrumentError
from flameprobe.instruments.simulated import Fault
from flameprobe.physics import FlameprobeError
from flameprobe.runfile import writer
from flameprobe.runfile.reader import read_run

CONFIRMED = Operator(confirmed=True)


def rehearse(plan, path, operator=CONFIRMED, *faults, speed=None):
    with open_connections(plan, simulate=True, log_values=True, speed=speed) as connections:
        operator.connections = connections
        for fault in faults:
            connections.simulator.inject(Fault(**fault))
        outcome = start_run(plan, path, connections, operator)
        connections.clock.sleep(0 if speed else 60)
        return outcome, connections.simulator.truth


def test_nothing_moves_unconfirmed(short_plan, cli, tmp_path):
    plan = short_plan()
    assert "--yes" in cli("run", plan.where, "--simulate").err
    with open_connections(plan, simulate=True, log_values=True) as connections:
        with pytest.raises(FlameprobeError, match="not confirmed"):
            start_run(plan, tmp_path / "run.h5", connections, Operator())
        assert connections.simulator.truth.moves == []
    assert not list(tmp_path.glob("run*"))


def test_a_home_beyond_the_limits_is_refused(short_plan, tmp_path):
    with pytest.raises(FlameprobeError, match="homing stage is not safe"):
        run_plan(short_plan("", ('["0 mm", "95 mm"]', '["1 mm", "95 mm"]')), tmp_path / "run.h5", simulate=True)


def test_a_run_does_not_start_into_a_trip(short_plan, tmp_path):
    with pytest.raises(FlameprobeError, match=r"water gives no reading .* Nothing was moved"):
        rehearse(short_plan(), tmp_path / "run.h5", CONFIRMED, {"kind": "open_thermocouple", "channel": "water"})


@pytest.mark.parametrize("at_s", [2, 6, 8], ids=["moving", "settling", "sampling"])
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "open_thermocouple", "channel": "water"},
        {"kind": "disconnect", "instrument": "scanner", "duration": "1h"},
    ],
    ids=["open", "dead"],
)
def test_a_trip_parks_the_probe_at_once(short_plan, tmp_path, fault, at_s):
    outcome, truth = rehearse(short_plan(), tmp_path / "run.h5", CONFIRMED, fault | {"at": f"{at_s} s"})
    assert (outcome.status, read_run(outcome.path).status) == ("tripped", "tripped")
    assert truth.s_m == truth.moves[-1].to_s_m == pytest.approx(0.098, abs=1e-5)
    assert truth.moves[-1].time_s - at_s < (1.5 if fault["kind"] != "disconnect" else 5)


def test_with_the_position_unknown_a_trip_only_stops(short_plan, tmp_path):
    faults = ({"kind": "reset", "instrument": "stage"}, {"kind": "open_thermocouple", "channel": "water"})
    outcome, truth = rehearse(short_plan(), tmp_path / "run.h5", CONFIRMED, *(f | {"at": "8 s"} for f in faults))
    assert "UNKNOWN" in outcome.probe
    assert truth.moves[-1].time_s < 8


class Presses(Operator):
    """Acts once in each of the given phases, in turn."""

    def __init__(self, *script):
        super().__init__(confirmed=True)
        self.script = list(script)

    def attend(self, console):
        if self.script and console.phase == self.script[0][0]:
            self.script.pop(0)[1](console)


def test_a_pause_loses_nothing_and_the_run_goes_on(short_plan, tmp_path):
    operator = Presses(("sampling", lambda console: console.pause()), ("paused", lambda console: console.pause(False)))
    outcome, _ = rehearse(short_plan("", ("samples = 5", "samples = 30")), tmp_path / "run.h5", operator, speed=30)
    run = read_run(outcome.path)
    assert (outcome.status, run.measured_points, operator.script) == ("complete", 5, [])
    assert [event.message.split()[0] for event in run.events if event.kind == "pause"] == ["paused", "continued"]


def test_interlocks_are_watched_while_paused(short_plan, tmp_path):
    operator = Presses(
        ("sampling", lambda console: console.pause()),
        ("paused", lambda _: operator.connections.simulator.inject(Fault(kind="cooling_failure"))),
    )
    outcome, truth = rehearse(short_plan("", ("samples = 5", "samples = 30")), tmp_path / "run.h5", operator, speed=30)
    assert (outcome.status, truth.s_m) == ("tripped", pytest.approx(0.098, abs=1e-5))


def test_stopping_does_not_wait_on_a_meter(short_plan, tmp_path, monkeypatch):
    """The meter hangs in mid-move, and is let go only once the stage stands."""
    plan, hung, seen = short_plan("", ('"5 mm", "30 mm"', '"5 mm"')), threading.Event(), []

    class Stops(Operator):
        def attend(self, console):
            if hung.is_set() and not console.stopping:
                console.stop()

    with open_connections(plan, simulate=True, speed=3) as connections:
        open_meter = connections.simulator.open_meter

        def hanging(name, context):
            meter = open_meter(name, context)
            read = meter.read

            def read_or_hang():
                if connections.simulator.truth.s_m < 0.09:
                    hung.set()
                    while connections.simulator.truth.moving:
                        time.sleep(0.01)
                    seen.append(connections.simulator.truth.s_m)
                return read()

            meter.read = read_or_hang
            return meter

        monkeypatch.setattr(connections.simulator, "open_meter", hanging)
        outcome = start_run(plan, tmp_path / "run.h5", connections, Stops(confirmed=True))
    assert outcome.status == "interrupted"
    assert seen[0] > 0.006


def after_points(monkeypatch, count, action):
    dwell, calls = Sampler.dwell, []

    def counted(self, sweeps):
        calls.append(1)
        if len(calls) == count + 1:
            self.take(sweeps, 2)
            action(self)
        return dwell(self, sweeps)

    monkeypatch.setattr(Sampler, "dwell", counted)


def test_ctrl_c_leaves_a_valid_run_that_resume_finishes(short_plan, cli, monkeypatch):
    def press(sampler):
        signal.raise_signal(signal.SIGINT)
        while not sampler._rig.console.stopping:
            time.sleep(0.01)

    after_points(monkeypatch, 2, press)
    stopped = cli("run", short_plan().where, "--simulate", "--yes", "--json", "--out", "run.h5")
    assert (stopped.code, stopped.lines[0]) == (1, {"event": "point", "index": 0, "s_m": 0.005, "view": "cold"})
    record = cli("inspect", "run.h5", "--json").json
    assert [record[key] for key in ("status", "points", "planned_points", "simulated")] == ["interrupted", 2, 5, True]
    assert record["kinds"]["partial"] == 1
    assert cli("resume", "run.h5", "--yes").code == 2
    resumed = cli("resume", "run.h5", "--simulate", "--yes", "--json")
    assert [line.get("index") for line in resumed.lines] == [2, 3, 4, None]
    assert "the furnace is as it was" in resumed.err


def test_a_full_disk_is_a_safe_stop(short_plan, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        after_points(patch, 2, lambda _: patch.setattr(writer.os, "fsync", full))
        outcome, truth = rehearse(short_plan(), tmp_path / "run.h5")
    assert (outcome.status, truth.s_m) == ("failed", pytest.approx(0.098, abs=1e-5))
    assert read_run(outcome.path).measured_points == 2
    assert resume_run(outcome.path, simulate=True).status == "complete"


def test_two_runs_cannot_share_a_rig_and_a_served_one_is_marked_simulated(short_plan, tmp_path):
    with serve(plan := short_plan()) as rig:
        (tmp_path / "served.toml").write_text(served_text(plan, rig), encoding="utf-8")
        served = load_plan(tmp_path / "served.toml")
        with open_connections(served, simulate=False) as connections:
            assert connections.simulated
            with pytest.raises(InstrumentError, match="cannot share a rig"):
                run_plan(served, tmp_path / "run.h5", simulate=False, operator=CONFIRMED)
