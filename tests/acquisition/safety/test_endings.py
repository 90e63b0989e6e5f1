"""Ways for a run to end that come from outside it: the system, a driver's own errors, and the files around it."""

import errno
import math
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from flameprobe.acquisition import Operator, load_plan, run_plan
from flameprobe.acquisition.rig.connections import Connections, open_connections, serve, served_text
from flameprobe.acquisition.run.console import Ending
from flameprobe.acquisition.run.recorder import Recorder
from flameprobe.acquisition.run.start import start_run
from flameprobe.cli.app import build_app
from flameprobe.instruments import Reading
from flameprobe.instruments.simulated import Fault
from flameprobe.physics import InputError
from flameprobe.runfile import names
from flameprobe.runfile.layout import read_hdf5
from flameprobe.runfile.reader import read_run

PARKED = pytest.approx(0.098, abs=1e-5)
TRIP = 'faults = [{ kind = "cooling_failure", at = "8 s" }]\n'
SYSTEM_SIGNALS = [name for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)]


def run_with(plan, path, operator, prepare=lambda simulator: None):
    with open_connections(plan, simulate=True, log_values=True) as connections:
        prepare(connections.simulator)
        return start_run(plan, path, connections, operator), connections.simulator.truth


def wrap(simulator, opener, method, wrapper):
    """Calls of that method of each instrument go to `wrapper(name, the real method)`."""
    open_instrument = getattr(simulator, opener)

    def opened(name, context):
        instrument = open_instrument(name, context)
        real = getattr(instrument, method)
        setattr(instrument, method, lambda: wrapper(name, real))
        return instrument

    setattr(simulator, opener, opened)


class DuringRetraction(Operator):
    """Acts once the probe is on its way out. The stage is held up until it has, whatever the computer's load."""

    def __init__(self, action):
        super().__init__(confirmed=True)
        self.action, self.acted = action, threading.Event()

    def connected(self, console):
        self.console = console

    def prepare(self, simulator):
        def status(_name, real):
            if self.console.phase == "retracting":
                assert self.acted.wait(60)
            return real()

        wrap(simulator, "open_stage", "status", status)

    def attend(self, console):
        if console.phase == "retracting" and not self.acted.is_set():
            try:
                self.action(console)
            finally:
                self.acted.set()


def closed_terminal(_console):
    raise OSError(errno.EIO, "Input/output error")


@pytest.mark.parametrize("name", [*SYSTEM_SIGNALS, "closed terminal"])
def test_the_system_does_not_cancel_a_retraction(short_plan, tmp_path, name):
    action = closed_terminal if name == "closed terminal" else lambda _: signal.raise_signal(getattr(signal, name))
    operator = DuringRetraction(action)
    outcome, truth = run_with(short_plan(TRIP), tmp_path / "run.h5", operator, operator.prepare)
    assert (outcome.status, truth.s_m, outcome.s_m, operator.acted.is_set()) == ("tripped", PARKED, PARKED, True)


@pytest.mark.parametrize("action", [lambda console: console.stop(), lambda _: signal.raise_signal(signal.SIGINT)])
def test_the_operator_does(short_plan, tmp_path, action):
    operator = DuringRetraction(action)
    outcome, truth = run_with(short_plan(TRIP), tmp_path / "run.h5", operator, operator.prepare)
    assert ("did NOT reach its park position" in outcome.probe, truth.s_m < 0.09, truth.moving) == (True, True, False)


def test_a_trip_just_behind_a_shutdown_still_retracts(short_plan, tmp_path):
    operator = DuringRetraction(lambda _: None)

    def read(name, real):
        readings = real()
        if name == "scanner" and operator.console.phase == "sampling":
            operator.console.shut_down()
            readings["water"] = readings["water"]._replace(value=400.0)
        return readings

    outcome, truth = run_with(
        short_plan(), tmp_path / "run.h5", operator, lambda s: wrap(s, "open_meter", "read", read)
    )
    assert (outcome.status, truth.s_m) == ("tripped", PARKED)


@pytest.mark.parametrize(("stage", "start"), [("zaber", '"1 mm"'), ("grbl", '"-2 mm"')])
def test_a_trip_lets_homing_that_leads_out_of_the_furnace_finish(short_plan, tmp_path, stage, start):
    inside = (f"stage_start = {start}", f'stage_start = "{"-" * (stage == "grbl")}90 mm"')
    plan = short_plan("", inside, stage=stage)
    operator = Operator(confirmed=True)

    def prepare(simulator):
        operator.begin = lambda *_: simulator.inject(
            Fault(kind="open_thermocouple", channel="water", at=f"{simulator.timeline.now + 1} s")
        )

    outcome, truth = run_with(plan, tmp_path / "run.h5", operator, prepare)
    (trip_s,) = [event.time_s for event in read_run(outcome.path).events if event.kind == "trip"]
    assert (outcome.status, truth.s_m, trip_s < 3, truth.least_s_m) == ("tripped", PARKED, True, pytest.approx(0.01))


def test_but_stops_homing_that_leads_toward_the_target(short_plan, tmp_path):
    changes = [('s_at_zero = "100 mm"', 's_at_zero = "5 mm"'), ('"toward target"', '"away from target"')]
    trip = 'faults = [{ kind = "open_thermocouple", channel = "water", at = "2 s" }]\n'
    plan = short_plan(trip, *changes, ('stage_start = "1 mm"', 'stage_start = "90 mm"'))
    outcome, truth = run_with(plan, tmp_path / "run.h5", Operator(confirmed=True))
    assert (outcome.status, truth.moving, truth.s_m > 0.03, "UNKNOWN" in outcome.probe) == (
        "tripped",
        False,
        True,
        True,
    )


def raising(error):
    def read(_readings):
        raise error

    return read


@pytest.mark.parametrize(
    ("meter", "misbehave", "status"),
    [
        ("keithley", raising(RuntimeError("HiSLIP: the connection was dropped")), "failed"),
        ("scanner", raising(ValueError("USBTMC: bad header")), "tripped"),
        ("keithley", raising(InputError("cannot parse")), "failed"),
        ("keithley", raising(SystemExit(3)), "failed"),
        ("keithley", lambda _: None, "failed"),
        ("keithley", lambda _: {"radiometer": Reading("1.5", "", 0.0, 0.0)}, "failed"),
        ("keithley", lambda _: {"radiometer": 1.5}, "failed"),
        ("scanner", lambda readings: {"gas": readings["gas"]}, "tripped"),
    ],
)
def test_any_error_of_any_meter_ends_in_a_retraction(short_plan, tmp_path, meter, misbehave, status):
    def prepare(simulator):
        def read(name, real):
            return misbehave(real()) if name == meter and simulator.timeline.now > 12 else real()

        wrap(simulator, "open_meter", "read", read)
        wrap(simulator, "open_meter", "close", lambda _name, real: (real(), math.sqrt(-1)))

    outcome, truth = run_with(short_plan(), tmp_path / "run.h5", Operator(confirmed=True), prepare)
    assert (outcome.status, truth.s_m, f"{meter}: its driver failed" in outcome.reason) == (status, PARKED, True)
    assert read_run(outcome.path).measured_points == 1


@pytest.mark.parametrize("sweep", [False, True])
def test_a_reading_that_a_retraction_overtakes_is_not_filed_at_the_probes_old_place(short_plan, tmp_path, sweep):
    operator, reads = DuringRetraction(lambda console: None), []

    def read(name, real):
        if name == "keithley" and operator.console.phase in ("sampling", "sweeping"):
            reads.append(name)
            if len(reads) == 2:
                operator.console.end(Ending("failed", "the disk is full", retract=True))
                while operator.console.phase != "retracting" or operator.console.s_m != PARKED:
                    time.sleep(0.005)
        return real()

    plan, path = short_plan(sweep=sweep), tmp_path / "run.h5"
    run_with(plan, path, operator, lambda simulator: wrap(simulator, "open_meter", "read", read))
    (cut_short,) = [point for point in read_run(path).iter_points() if point.kind == "partial"]
    assert len(cut_short.samples["radiometer"].value) == 1


def test_an_error_of_the_stages_driver_stops_it_for_good(short_plan, tmp_path):
    def prepare(simulator):
        wrap(simulator, "open_stage", "status", lambda _, real: {}["x"] if simulator.timeline.now > 3 else real())

    outcome, truth = run_with(short_plan(), tmp_path / "run.h5", Operator(confirmed=True), prepare)
    assert (outcome.status, outcome.reason) == ("failed", "stage: its driver failed (KeyError: 'x')")
    assert (truth.moving, truth.moves[-1].time_s < 3) == (False, True)


def test_homing_must_not_touch_a_switch_within_the_clearance(short_plan, tmp_path):
    """The switch is on the target's side, 1 mm beyond the home, which alone would be far enough from the target."""
    changes = [('s_at_zero = "100 mm"', 's_at_zero = "4.5 mm"'), ('"away from target"', '"toward target"')]
    plan = short_plan("", *changes, ('["-95 mm", "0 mm"]', '["-99 mm", "0 mm"]'), ('["5 mm"', '["6 mm"'), stage="grbl")
    with pytest.raises(InputError, match=r"at its homing switch S = 4\.5 mm is closer"):
        run_plan(plan, tmp_path / "run.h5", simulate=True)


@pytest.mark.parametrize("works", [True, False])
def test_a_real_run_keeps_the_computer_awake(short_plan, tmp_path, monkeypatch, works):
    import wakepy

    calls = []

    class Mode(ExitStack):
        active = works

    def running(on_fail):
        calls.append("awake")
        mode = Mode()
        mode.callback(calls.append, "released")
        return mode

    class Watches(Operator):
        def recorded(self, point):
            calls.append("point")

    monkeypatch.setattr(wakepy.keep, "running", running)
    plan = short_plan()
    with open_connections(plan, simulate=True, in_process=True) as simulated:
        as_if_real = Connections(simulated.clock, None, simulated.simulator, simulated=False)
        outcome = start_run(plan, tmp_path / "run.h5", as_if_real, Watches(confirmed=True))
    assert calls == ["awake", *["point"] * 5, "released"]
    assert any("could not be kept awake" in event.message for event in read_run(outcome.path).events) != works


def test_with_standard_output_closed_a_run_says_why_it_ended_and_where_the_probe_is(short_plan, tmp_path):
    command = [sys.executable, "-m", "flameprobe.cli", "run", short_plan().where, "--simulate", "--yes", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([*command, "--speed", "8"], **pipes) as child:
        child.stdout.close()
        said = child.stderr.read()
    assert (child.returncode, "Traceback" in said, "Exception" in said) == (1, False, False)
    assert "its output was closed" in said
    assert "The probe is parked at S = 98 mm" in said


def test_a_viewer_held_open_to_the_end_is_named_and_resume_publishes(short_plan, cli, monkeypatch):
    """On Windows the viewer is a real open file. Elsewhere its effect is imitated."""
    create = Recorder.create

    def in_use(*_):
        raise PermissionError(errno.EACCES, "in use")

    def create_and_view(recorder, path, header):
        create(recorder, path, header)
        if sys.platform == "win32":
            viewer.enter_context(path.open("rb"))
        else:
            viewer.enter_context(monkeypatch.context()).setattr(Path, "replace", in_use)

    monkeypatch.setattr(Recorder, "create", create_and_view)
    with ExitStack() as viewer:
        ran = cli("run", short_plan().where, "--simulate", "--yes", "--json", "--out", "run.h5")
        assert (ran.code, ran.lines[-1]["published"], "run.h5.journal" in ran.err) == (0, False, True)
        assert "alone holds 0 of these 5 points" in cli("inspect", "run.h5").out
        refused = cli("resume", "run.h5", "--simulate", "--yes")
        assert (refused.code, "Close any program" in refused.err) == (1, True)
    assert cli("resume", "run.h5", "--simulate", "--yes").code == 0
    assert (read_hdf5(Path("run.h5")).measured_points, Path("run.h5.journal").exists()) == (5, False)


def test_the_stored_plan_reaches_a_file_unspoilt_under_a_legacy_code_page(short_plan, tmp_path, monkeypatch):
    plan = short_plan('[run]\ntitle = "Топка 1233\N{NO-BREAK SPACE}°C, 炉"\n')
    run_plan(plan, tmp_path / "run.h5", simulate=True, in_process=True)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with (tmp_path / "back.toml").open("wb") as file:
        command = [sys.executable, "-m", "flameprobe.cli", "inspect", tmp_path / "run.h5", "--plan"]
        subprocess.run(command, stdout=file, check=True)
    assert load_plan(tmp_path / "back.toml").text == plan.text


def test_every_commands_output_refuses_a_colon_on_windows(cli, monkeypatch, tmp_path):
    import typer

    def outputs(command, words):
        for parameter in command.params:
            yield from ([*words, option] for option in parameter.opts if option in ("--out", "--plot"))
        for name, inner in getattr(command, "commands", {}).items():
            yield from outputs(inner, [*words, name])

    monkeypatch.setattr(names, "sys", SimpleNamespace(platform="win32"))
    found = list(outputs(typer.main.get_command(build_app()), []))
    assert ["run", "--out"] in found
    for words in [*found, ["init"]]:
        refused = cli(*words, "at 12:30")
        assert (words, refused.code, "a colon" in refused.err) == (words, 2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_run_carries_the_optical_table_that_its_plan_names(short_plan, cli, tmp_path):
    table = tmp_path / "tables" / "soot.csv"
    table.parent.mkdir()
    table.write_text("wavelength (um),n,chi\n0.4,1.6,0.6\n2,1.9,0.8\n30,3.5,1.9\n", encoding="utf-8")
    plan = short_plan('[particles]\nconstants = "tables/soot.csv"\n')
    run_plan(plan, tmp_path / "elsewhere" / "run.h5", simulate=True, in_process=True)
    table.unlink()
    assert cli("inspect", "elsewhere/run.h5", "--json").json["files"] == ["tables/soot.csv"]
    assert "error" not in cli("reduce", "elsewhere/run.h5", "--json").json
    assert "cannot store it" in cli("check", plan.where, "--simulate").err


ON_WINDOWS = """
import ctypes, os, sys, threading, time
from flameprobe.acquisition.safety.windows_session import WINDOW_CLASS
from flameprobe.cli import main

def end_the_process():
    how, user32 = sys.argv[1], ctypes.WinDLL("user32")
    while not os.path.exists("now"):
        time.sleep(0.05)
    if how == "close":
        ctypes.WinDLL("kernelbase").CtrlRoutine(2)
    elif user32.CreateWindowExW(0, "STATIC", "", 0, 0, 0, 0, 0, None, None, None, None):
        # WM_ENDSESSION is all that a program with user32.dll hears of a log-off or a shutdown.
        window = user32.FindWindowW(WINDOW_CLASS, None)
        user32.SendMessageW(window, 0x16, 1, ctypes.c_ssize_t(0x80000000 * (how == "log-off")))
    else:  # Wine without a display has no windows
        ctypes.WinDLL("kernelbase").CtrlRoutine(5 if how == "log-off" else 6)
    ctypes.WinDLL("kernel32").TerminateProcess(ctypes.c_void_p(-1), 99)

threading.Thread(target=end_the_process, daemon=True).start()
main(["run", "served.toml", "--yes", "--out", "run.h5"])
"""


@pytest.mark.skipif(sys.platform != "win32", reason="imitates the ways in which Windows ends a process")
@pytest.mark.parametrize(
    ("how", "tripped", "said"),
    [
        ("close", False, "the console was closed"),
        ("log-off", False, "the user logged off"),
        ("shutdown", False, "shutting down"),
        ("close", True, "interlock"),
    ],
)
def test_windows_ending_the_process_stops_a_move_but_not_a_retraction(short_plan, tmp_path, how, tripped, said):
    plan = short_plan('stage_speed = "5 mm/s"\n', ('"5 mm", "30 mm", "50 mm", "70 mm", "90 mm"', '"5 mm"'))

    def wait_for(condition):
        deadline = time.monotonic() + 90
        while not condition(rig.truth):
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with serve(plan, log_values=True) as rig:
        (tmp_path / "served.toml").write_text(served_text(plan, rig), encoding="utf-8")
        with subprocess.Popen([sys.executable, "-c", ON_WINDOWS, how], cwd=tmp_path) as child, ExitStack() as undo:
            undo.callback(child.kill)
            wait_for(lambda truth: truth.s_m < (0.065 if tripped else 0.095))
            if tripped:
                rig.inject(Fault(kind="open_thermocouple", channel="water"))
                wait_for(lambda truth: truth.moves[-1].to_s_m == PARKED)
            (tmp_path / "now").touch()
            child.wait(60)
        assert rig.truth.moving == tripped
        wait_for(lambda truth: not truth.moving)
        assert rig.truth.s_m == PARKED if tripped else 0.05 < rig.truth.s_m < 0.095
    assert any(said in event.message for event in read_run(tmp_path / "run.h5").events)
