import signal
import subprocess
import sys
import threading
import time

import pytest

from flameprobe.acquisition import load_plan
from flameprobe.acquisition.monitor.watch import Watch
from flameprobe.instruments.simulated import Fault
from flameprobe.instruments.simulated.emulators.zaber import ZaberEmulator
from flameprobe.instruments.simulated.rig import SimulatedRig
from flameprobe.panel.rig import job
from flameprobe.report.live_view import LiveView
from flameprobe.runfile.reader import read_run


@pytest.fixture
def fail_cooling(monkeypatch):
    """Stops the cooling of the newest simulated rig, now. A time in the plan would race with a slow computer."""
    rigs, make = [], SimulatedRig.__init__
    monkeypatch.setattr(
        SimulatedRig, "__init__", lambda rig, *args, **kw: (make(rig, *args, **kw), rigs.append(rig))[0]
    )
    return lambda: rigs[-1].inject(Fault(kind="cooling_failure"))


def lamps(state):
    return {lamp["name"]: lamp["state"] for lamp in state["rig"]["lamps"]}


def at(s_m):
    return lambda state: state["can"]["move"] and state["live"]["s_m"] == pytest.approx(s_m, abs=1e-5)


def test_a_run_needs_no_browser_and_hands_over_to_a_monitor(serve, write_plan, folder, grey):
    window = serve(write_plan())
    assert set(lamps(window.get("state")).values()) == {"unwatched"}
    assert window.post("check")["title"] == "The rig is ready (SIMULATED)"
    window.post("run")
    assert any("S from 500 mm to 750 mm" in line for line in window.answer()["lines"])
    while window.panel.desk.last_run is None and window.panel.desk.is_busy:  # nobody asks for the state meanwhile
        time.sleep(0.05)
    state = window.until(lambda state: state["can"]["move"])
    assert (state["rig"]["status"], state["rig"]["count"]) == ("Complete", "6 of 6 points")
    assert set(lamps(state).values()) == {"ok"}
    s_m, q = zip(*((point["s_m"], point["q"]) for point in state["live"]["points"]), strict=True)
    assert q == pytest.approx(grey.q(s_m), rel=0.02)
    run = read_run(folder / state["rig"]["run"])
    assert (run.status, run.measured_points, run.header.simulated) == ("complete", 6, True)
    window.post("end-monitor")
    state = window.until(lambda state: state["can"]["check"])
    assert set(lamps(state).values()) == {"unwatched"}
    assert "not being watched" in state["rig"]["detail"]


def test_a_job_that_is_letting_go_of_the_rig_says_that_nothing_is_watched(serve, write_plan, monkeypatch):
    window, seen, ended = serve(write_plan()), threading.Event(), job.Job.ended
    window.monitor()
    monkeypatch.setattr(job.Job, "ended", lambda *args: (ended(*args), seen.wait(60)))
    window.panel.desk.job.problem = "an earlier run was not confirmed"  # so that there is an ending to show
    window.post("end-monitor")
    state = window.until(lambda state: not state["rig"]["monitoring"])
    seen.set()
    assert (state["rig"]["status"], state["can"]["check"]) == ("Not started", False)
    assert "not being watched" in state["rig"]["detail"]


def test_a_state_is_of_one_moment_though_the_job_ends_while_it_is_put_together(serve, write_plan, monkeypatch):
    window, view_state = serve(write_plan()), LiveView.state
    window.monitor()
    desk = window.panel.desk

    def end_the_monitor_first(view, **options):
        desk.end_monitor()
        while desk.is_busy:
            time.sleep(0.01)
        return view_state(view, **options)

    monkeypatch.setattr(LiveView, "state", end_the_monitor_first)
    state = window.get("state")
    assert (state["rig"]["status"], state["rig"]["monitoring"]) == ("Monitoring", True)
    assert (state["can"]["move"], state["can"]["check"]) == (True, False)


def test_pause_a_note_a_stop_from_another_window_and_resume(serve, write_plan, folder):
    window = serve(write_plan(), speed=30.0)
    window.post("run")
    window.answer()
    window.until(lambda state: state["can"]["pause"])
    window.post("pause", wanted=True)
    window.until_status("Paused")
    window.post("note", text="burner 2 trimmed\n=1+1")
    for action in ("run", "monitor", "check"):
        with pytest.raises(window.Refused, match="in use"):
            window.post(action)
    with pytest.raises(window.Refused, match="monitor is not on"):
        window.post("move", kind="park", length="")
    for _ in range(3):  # however often it is hit, the probe is not left unwatched
        window.another().post("stop")
    state = window.until(lambda state: state["can"]["resume"])
    assert (state["rig"]["status"], state["rig"]["monitoring"]) == ("Stopped", True)
    name = state["rig"]["run"]
    assert read_run(folder / name).status == "interrupted"
    window.post("resume", name=name)
    window.answer()
    window.until_status("Complete")
    run = read_run(folder / name)
    assert run.measured_points == 6
    (note,) = [event for event in run.events if event.kind == "note"]
    (stop,) = [event for event in run.events if event.kind == "stop"]
    assert note.message == "burner 2 trimmed\n=1+1"
    assert 0 < note.time_s < stop.time_s


def test_a_trip_retracts_the_probe_and_stays_on_show(serve, write_plan, fail_cooling):
    window = serve(write_plan(), speed=20.0)
    window.post("run")
    window.answer()
    window.until(lambda state: (state["live"]["s_m"] or 1) < 0.7)
    fail_cooling()
    state = window.until(at(0.75))
    assert (state["rig"]["status"], state["rig"]["tone"], lamps(state)["flow"]) == ("Tripped", "alarm", "tripped")
    assert "parked at S = 750 mm" in state["rig"]["detail"]
    window.post("move", kind="by", length="-10 mm")
    state = window.until(lambda state: "refused" in [kind for _, kind, _ in state["live"]["events"]])
    assert state["live"]["s_m"] == pytest.approx(0.75, abs=1e-5)
    assert state["rig"]["tone"] == "alarm"


def test_moves_are_bounded_and_stop_halts_one_without_ending_the_watch(serve, write_plan):
    window = serve(write_plan(), speed=10.0)
    window.monitor()
    refusals = [("by", "-51 mm", "50 mm at most"), ("by", "1 mm", "limits"), ("to", "2", "clearance")]
    refusals += [("to", "", "type an S"), ("to", "nan mm", "not a quantity"), ("to", "2,5", "comma")]
    for kind, length, said in refusals:
        with pytest.raises(window.Refused, match=said):
            window.post("move", kind=kind, length=length)
    window.post("move", kind="by", length="-10 mm")
    window.until(at(0.74))
    window.post("move", kind="to", length="5")
    with pytest.raises(window.Refused, match="still moving"):
        window.post("move", kind="park", length="")
    window.until(lambda state: (state["live"]["s_m"] or 1) < 0.73)
    window.post("stop")
    state = window.until(lambda state: state["can"]["move"])
    assert 0.01 < state["live"]["s_m"] < 0.73
    assert set(lamps(state).values()) == {"ok"}


@pytest.mark.slow
def test_a_stop_that_the_stage_does_not_confirm_is_an_alarm(serve, write_plan):
    window = serve(write_plan(), speed=20.0)
    window.monitor()
    window.post("move", kind="to", length="5")
    window.until_status("Moving")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ZaberEmulator, "_stop", lambda emulator, dead: setattr(emulator, "handle", lambda line: None))
        window.post("stop")
        state = window.until(lambda state: "NOT confirm" in state["rig"]["detail"])
    assert state["rig"]["tone"] == "alarm"


def test_no_move_is_offered_between_homing_and_parking(serve, write_plan, monkeypatch):
    window, offered, tell = serve(write_plan()), [], Watch._tell
    monkeypatch.setattr(Watch, "_tell", lambda *args: (tell(*args), offered.append(window.panel.desk.is_watching)))
    window.monitor()
    assert offered == [False, False]


def test_a_measured_distance_is_written_into_the_plan(serve, write_plan):
    window = serve(path := write_plan())
    window.monitor()
    window.post("move", kind="to", length="700")
    window.until(at(0.7))
    found = window.post("find-zero", measured="702.5")
    with pytest.raises(window.Refused, match="has moved since"):
        window.post("write-zero", measured="702.5", shown_m=found["shown_m"] + 0.001)
    window.post("write-zero", measured="702.5", shown_m=found["shown_m"])
    assert load_plan(path).tables.traverse.s_at_zero == pytest.approx(0.7525, abs=2e-6)


def test_no_step_is_made_in_the_s_of_a_plan_that_has_since_changed(serve, write_plan):
    window = serve(write_plan())
    window.monitor()
    window.post("plan/set", place=["traverse", "clearance"], typed="400 mm")
    window.post("plan/save")
    with pytest.raises(window.Refused, match="off and on again"):
        window.post("move", kind="to", length="100")


@pytest.mark.parametrize("how", ["declined", "stopped", "left waiting"])
def test_a_run_that_is_not_confirmed_leaves_the_monitor_going(serve, write_plan, folder, monkeypatch, how):
    window = serve(write_plan())
    window.monitor()
    monkeypatch.setattr(job, "CONFIRM_WITHIN_S", 0.0 if how == "left waiting" else 120.0)
    window.post("run")
    if how == "declined":
        window.answer(yes=False)
    if how == "stopped":
        window.until_status("Your turn")
        window.post("stop")
    state = window.until(lambda state: state["rig"]["status"] == "Not started" and state["can"]["move"])
    assert "nothing was moved" in state["rig"]["detail"]
    assert len(list((folder / "runs").glob("*.h5"))) == len(list((folder / "runs").glob("*monitor*.h5"))) == 1
    monkeypatch.undo()
    window.post("run")
    window.answer()  # once is enough
    window.until(lambda state: state["can"]["pause"])


def test_a_trip_while_a_run_waits_to_be_confirmed_withdraws_the_question(serve, write_plan, fail_cooling):
    window = serve(write_plan())
    window.monitor()
    window.post("move", kind="by", length="-50 mm")
    window.until(at(0.7))
    window.post("run")
    state = window.until_status("Your turn")
    assert set(lamps(state).values()) == {"ok"}
    assert any("first homes" in line for line in state["rig"]["prompt"]["lines"])
    fail_cooling()
    after = window.until(at(0.75))
    assert (after["rig"]["status"], after["rig"]["prompt"]) == ("Tripped", None)
    with pytest.raises(window.Refused, match="no longer open"):
        window.post("answer", number=state["rig"]["prompt"]["number"], yes=True, text="")


def test_a_run_on_another_geometry_is_briefed_by_its_own_rig_and_gives_it_back(serve, write_plan):
    window = serve(write_plan())
    window.monitor()
    window.post("plan/set", place=["traverse", "s_at_zero"], typed="760 mm")
    window.post("plan/save")
    window.post("run")
    assert any("homes, to S = 760 mm" in line for line in window.answer(yes=False)["lines"])
    window.until(lambda state: state["rig"]["status"] == "Not started" and state["can"]["move"])


def test_what_was_not_in_the_confirmed_briefing_is_asked_about_again():
    operator, asked = job.Job(), []

    def answer_yes():
        if prompt := operator.prompt:
            asked.append(prompt.lines)
            operator.answer(prompt.number, True, "")
        return True

    assert operator.confirm_beforehand("Title\n6 points", answer_yes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "CONFIRM_WITHIN_S", 0.0)
        assert not operator.confirm("Title\n  6 points\n  Warning: gas gives no reading")
    assert asked == [("Title", "6 points")]


def test_a_hand_moved_probe_is_prompted_and_an_answer_counts_once(serve, write_plan):
    window = serve(write_plan("manual"))
    window.post("run")
    window.answer()
    prompt = window.answer(text="750 mm")
    assert prompt["takes_text"]
    following = window.until(lambda state: state["rig"]["prompt"])["rig"]["prompt"]
    with pytest.raises(window.Refused, match="no longer open"):
        window.post("answer", number=prompt["number"], yes=True, text="")
    assert window.get("state")["rig"]["prompt"] == following


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGHUP", marks=pytest.mark.slow)])
def test_ending_the_process_lets_a_retraction_finish_and_closes_the_run(write_plan, folder, window_at, name):
    write_plan(more='\n[[simulation.faults]]\nkind = "cooling_failure"\nat = "20 s"\n')  # the probe is then well in
    command = [sys.executable, "-m", "flameprobe.cli", "panel", "plan.toml", "--simulate", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            window = window_at(process.stdout.readline().strip())
            window.post("control")
            window.post("run")
            window.answer()
            window.until_status("Tripped")
            process.send_signal(getattr(signal, name))
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 0
    assert "Traceback" not in said
    run = read_run(min((folder / "runs").glob("*.h5")))
    assert run.status == "tripped"
    assert "parked at S = 750 mm" in next(event.message for event in run.events if event.kind == "stage")
