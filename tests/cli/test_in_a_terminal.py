"""The commands as a person uses them, in a real terminal that tmux provides."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time

import pytest
from campaign_plans import plan_text

from flameprobe.acquisition import example_text, load_plan
from flameprobe.acquisition.rig.connections import serve, served_text
from flameprobe.instruments.simulated import Fault
from flameprobe.runfile.reader import read_run

pytestmark = pytest.mark.skipif(sys.platform == "win32" or not shutil.which("tmux"), reason="needs tmux")
PATIENCE_S = 90


def wait_until(condition, describe=str):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, describe()
        time.sleep(0.1)


class Window:
    """One command in a tmux server of its own."""

    def __init__(self, folder, socket):
        self.folder, self.socket, self.pid = folder, socket, None

    def tmux(self, *words):
        command = ["tmux", "-S", self.socket, "-f", os.devnull, *words]
        return subprocess.run(command, capture_output=True, text=True, cwd=self.folder).stdout

    def start(self, arguments):
        command = (
            f'COLUMNS=200 {shlex.quote(sys.executable)} -m flameprobe.cli {arguments}; echo "exit code $?"; read _'
        )
        self.pid = int(
            self.tmux("new-session", "-dP", "-F", "#{pane_pid}", "-x", "200", "-y", "80", "sh", "-c", command)
        )

    def screen(self):
        return self.tmux("capture-pane", "-pJ")

    def expect(self, pattern):
        wait_until(lambda: re.search(pattern, self.screen()), self.screen)

    def type(self, text):
        self.tmux("send-keys", "-l", "--", text)

    def answer(self, pattern, text=""):
        self.expect(pattern)
        self.type(f"{text}\r")


@pytest.fixture
def window(tmp_path):
    with tempfile.TemporaryDirectory() as short:  # a socket's path must be short
        opened = Window(tmp_path, f"{short}/tmux")
        yield opened
        with contextlib.suppress(ProcessLookupError):
            os.killpg(opened.pid, signal.SIGKILL)
        opened.tmux("kill-server")


def test_the_hand_moved_probe_is_rehearsed_with_its_prompts(window, tmp_path):
    text = re.sub(
        r"positions = \[.*?\]",
        'positions = ["200 mm", "300 mm", "400 mm"]',
        example_text("manual"),
        count=1,
        flags=re.S,
    )
    text = re.sub(r"\[(reference|zero)\].*?\n\n", "", text, flags=re.S)
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    window.start("run plan.toml --simulate --out run.h5")
    window.answer(r"Start \[y/N\]", "y")
    window.answer("simulated scale reads 750 mm", "750")
    window.answer("scale reads 200 mm")
    window.answer("scale reads 300 mm", "30")
    window.answer(r"off\.\n.*scale reads 300 mm", "300,5")
    window.answer("scale reads 400 mm", "40,1 cm")
    window.answer("until its scale reads 750 mm")
    window.expect("exit code 0")
    measured = [point for point in read_run(tmp_path / "run.h5").iter_points() if point.kind == "measure"]
    assert [point.s_m for point in measured] == pytest.approx([0.2, 0.3005, 0.401])
    signals = [sum(point.samples["radiometer"].value) for point in measured]
    assert signals[0] < 0.8 * signals[1] < 0.7 * signals[2], "the simulated probe followed the operator"


def test_move_takes_typed_moves_and_writes_the_zero(window, tmp_path):
    (tmp_path / "plan.toml").write_text(example_text("grbl"), encoding="utf-8")
    zero_m = load_plan(tmp_path / "plan.toml").tables.traverse.s_at_zero
    window.start("move plan.toml --simulate")
    window.answer("Type home, park", "-5mm")
    window.answer("home it first", "home")
    window.answer("homed at", "10 cm")
    window.answer("arrived at S = 100 mm", "-98mm")
    window.answer("closer to the target", "-2,5mm")
    window.answer(r"arrived at S = 97\.5 mm", "measured 96mm")
    window.answer(r"Write it into plan\.toml\? \[y/N\]", "y")
    window.expect("exit code 0")
    assert load_plan(tmp_path / "plan.toml").tables.traverse.s_at_zero == pytest.approx(zero_m - 0.0015, abs=2e-6)


@pytest.mark.slow
def test_a_note_a_stop_and_the_monitor_that_follows(window, tmp_path):
    (tmp_path / "plan.toml").write_text(example_text("1968"), encoding="utf-8")
    window.start("run plan.toml --simulate --yes --speed 3 --then-monitor --out run.h5")
    window.expect("n note")
    window.type("nquartz window wiped, 20 °C\r")
    window.expect("note: quartz")
    window.type("q")
    window.expect(r"watching[\s\S]*water +29\d\.\d K")
    window.type("mpark\r")
    window.expect("arrived at S = 750 mm|home it first")
    window.type("q")
    window.expect(r"monitor complete: run_after\.h5[\s\S]*exit code 1")
    notes = [event.message for event in read_run(tmp_path / "run.h5").events if event.kind == "note"]
    assert notes == ["quartz window wiped, 20 °C"]


@pytest.mark.slow
def test_closing_the_terminal_does_not_cancel_a_retraction(window, tmp_path):
    text = plan_text().replace('"5 mm", "30 mm", "50 mm", "70 mm", "90 mm"', '"5 mm"') + 'stage_speed = "8 mm/s"\n'
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    plan = load_plan(tmp_path / "plan.toml")
    with serve(plan, log_values=True) as rig:
        (tmp_path / "served.toml").write_text(served_text(plan, rig), encoding="utf-8")
        window.start("run served.toml --yes --out run.h5")
        wait_until(lambda: rig.truth.s_m < 0.05)
        rig.inject(Fault(kind="open_thermocouple", channel="water"))
        window.expect("retracting")
        window.tmux("kill-server")
        assert rig.truth.s_m < 0.09
        wait_until(lambda: not (tmp_path / "run.h5.journal").exists())
        assert rig.truth.s_m == pytest.approx(0.098, abs=1e-5)
    assert read_run(tmp_path / "run.h5").status == "tripped"
