"""The operator's desk: it starts one job at a time on the rig, and passes the buttons on to it."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...acquisition import Console, MoveRequest, Outcome, Plan, monitor_plan, resume_run, run_plan
from ...acquisition.monitor.moves import target_of
from ...acquisition.rig.check import RigCheck, check_plan
from ...acquisition.rig.connections import open_connections
from ...acquisition.run.resume import study
from ...acquisition.safety import preflight
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile.names import dated_path
from ...runfile.reader import read_run
from ..side_process import in_a_sentence
from .job import Job
from .snapshot import Snapshot, asking

STEPS_MM = (0.1, 1, 5, 10, 50)
"""The steps that the page offers. A longer one is refused, since it would be a slip."""
LONGEST_NOTE = 2000


class Desk:
    """Each job has a thread of its own, and goes on whatever becomes of the browsers."""

    def __init__(self, runs: Path, *, simulate: bool, speed: float | None) -> None:
        self._runs, self.simulate, self.speed = runs, simulate, speed
        self._rig: dict[str, Any] = {"simulate": simulate, "speed": speed}
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._closing = False
        self._earlier_run: Outcome | None = None
        self._next_job: Job | None = None
        """One that waits for the monitor to let go of the rig."""
        self.job = Job()
        """The present job, or the last one."""
        self.checking = False

    @property
    def is_busy(self) -> bool:
        return self.checking or (self._thread is not None and self._thread.is_alive())

    @property
    def is_watching(self) -> bool:
        return self.snapshot().is_watching

    @property
    def asking_job(self) -> Job:
        return asking(self.job, self._next_job)

    @property
    def last_run(self) -> Outcome | None:
        return self.job.run or self._earlier_run

    def snapshot(self) -> Snapshot:
        """It holds up no job. If one starts or ends while it is being taken, it is taken again."""
        while True:
            job, next_job, checking, is_busy = before = self._occupancy()
            copied = job.copy()
            taken = Snapshot(copied, next_job and next_job.copy(), copied.run or self._earlier_run, checking, is_busy)
            if self._occupancy() == before:
                return taken

    def _occupancy(self) -> tuple[Job, Job | None, bool, bool]:
        return self.job, self._next_job, self.checking, self.is_busy

    def stop(self) -> None:
        """The STOP button. It takes no lock and waits for nothing."""
        for job in (self._next_job, self.job):
            if job:
                job.stop()

    def shut_down(self, message: str) -> None:
        """Stop and end whatever is going on, and start nothing more. A signal handler may call it."""
        self._closing = True
        for job in (self._next_job, self.job):
            if job:
                job.shut_down(message)

    def check(self, plan: Plan) -> RigCheck:
        with self._lock:
            if self.is_busy:
                raise InputError("the rig is in use")
            self.checking = True
        try:
            with open_connections(plan, simulate=self.simulate) as connections:
                return check_plan(plan, connections)
        finally:
            self.checking = False

    def monitor(self, plan: Plan) -> None:
        """Start a monitor, in place of one that is watching."""
        self._start(partial(self._monitor, plan, home=True))

    def end_monitor(self) -> None:
        self._watching_console()
        self.job.watch_ends = True

    def run(self, plan: Plan) -> None:
        """Start a traverse. Like a resumed one, it hands over to a monitor however it ends."""
        path = self._new_path(plan, "")
        briefing = self._briefing_under_watch(plan, path, preflight.named_files(plan)[1], 0)
        self._start(lambda job: run_plan(plan, path, operator=job, then_monitor=True, **self._rig), briefing)

    def resume(self, path: Path, open_plan: Path | None) -> None:
        """Finish a run. Its addresses are taken from the open plan, if that differs from its own in nothing else."""
        run = read_run(path)
        if run.status == "complete":
            raise InputError(f"{path} is complete")
        found = study(path, run)
        try:
            found = study(path, run, open_plan)
        except InputError:
            open_plan = None
        resume = partial(resume_run, path, plan_path=open_plan, then_monitor=True, **self._rig)
        briefing = self._briefing_under_watch(found.plan, path, found.warnings, found.start)
        self._start(lambda job: resume(operator=job), briefing)

    def pause(self, wanted: bool) -> None:
        console = self.job.console
        if self.job.purpose != "traverse" or console is None:
            raise InputError("no run is going on")
        console.pause(wanted)

    def note(self, text: str) -> None:
        console = self.job.console
        if not self.job.purpose or console is None:
            raise InputError("a note needs a run or a monitor to go into")
        if not 0 < len(text.strip()) <= LONGEST_NOTE:
            raise InputError(f"a note has 1 to {LONGEST_NOTE} characters")
        console.note(text)

    def move(self, request: MoveRequest, plan: Plan | None) -> None:
        """Ask the monitor for one move. `plan` is the open one, whose S the operator has in mind."""
        console = self._watching_console()
        if request.kind in ("to", "by"):
            self._refuse_other_geometry(plan)
        if request.kind == "by" and not abs(request.length_m) <= max(STEPS_MM) / 1e3:
            raise InputError(f"a step is {in_mm(max(STEPS_MM) / 1e3)} at most")
        if request.kind != "home" and self.job.plan:
            target_of(request, self.job.plan, console.s_m)  # the monitor checks it too, but could only log a refusal
        self.job.alarm, self.job.problem, self.job.probe = None, "", ""
        console.move(request)

    def resting_s_m(self, plan: Plan) -> float:
        """Where the probe is, in the S of this plan."""
        s_m = self._watching_console().s_m
        self._refuse_other_geometry(plan)
        if s_m is None:
            raise InputError("the probe's position is unknown; home it first")
        return s_m

    def _refuse_other_geometry(self, plan: Plan | None) -> None:
        if plan is None or self.job.plan is None or plan.tables.traverse != self.job.plan.tables.traverse:
            raise InputError("the monitor does not follow the open plan's [traverse]. Switch it off and on again")

    def _watching_console(self) -> Console:
        console = self.job.console
        if console is None or not self.is_watching:
            moving = self.job.purpose == "monitor"
            raise InputError("the probe is still moving" if moving else "the monitor is not on")
        return console

    def _new_path(self, plan: Plan, what: str) -> Path:
        return dated_path(Path(plan.where).stem + what + "_simulated" * self.simulate, self._runs)

    def _monitor(self, plan: Plan, job: Job, *, home: bool) -> None:
        path = self._new_path(plan, "_monitor")
        monitor_plan(plan, path, operator=job, home=home, keep_logging=True, **self._rig)

    def _briefing_under_watch(self, plan: Plan, path: Path, warnings: Sequence[str], start: int) -> str:
        """The run's briefing, if a monitor is watching the same stage and so knows how it homes. Otherwise empty."""
        watched, console = self.job.plan, self.job.console
        if not (self.is_watching and watched and console):
            return ""
        if (watched.tables.traverse, watched.stage) != (plan.tables.traverse, plan.stage):
            return ""
        return preflight.plan_briefing(plan, self.simulate, path, console.homing, warnings, start)

    def _start(self, work: Callable[[Job], object], briefing: str = "") -> None:
        """With a `briefing`, the monitor goes on until the operator has confirmed that."""
        with self._lock:
            if self._closing or (self.is_busy and not self.is_watching):
                raise InputError("the rig is in use")
            job = self._next_job = Job()
            if self._closing:  # a signal came just now
                job.shut_down("the panel is ending")
            carry_out = partial(self._carry_out, job, work, briefing, self._thread)
            thread = threading.Thread(target=carry_out, name="flameprobe job")
            thread.start()
            self._thread = thread

    def _carry_out(
        self, job: Job, work: Callable[[Job], object], briefing: str, before: threading.Thread | None
    ) -> None:
        """A monitor makes way for the job, and comes back if the job does not begin."""
        watched = self.job.plan if self.job.purpose == "monitor" else None
        if before and briefing and not self._confirm_under_watch(job, briefing):
            self.job.problem, self._next_job = preflight.NOT_CONFIRMED, None
            before.join()  # the monitor goes on, and this thread now stands for it
            return
        self.job.watch_ends = True
        if before:
            before.join()
        self._earlier_run, self.job = self.last_run, job
        self._next_job = None
        self._attempt(job, work)
        if watched and job.view is None and not self._closing:
            self._attempt(job, partial(self._monitor, watched, home=False))

    def _confirm_under_watch(self, job: Job, briefing: str) -> bool:
        """A trip, a fault or the monitor's end withdraws the question."""
        monitor, alarm = self.job, self.job.alarm
        return job.confirm_beforehand(briefing, lambda: monitor.purpose == "monitor" and monitor.alarm is alarm)

    def _attempt(self, job: Job, work: Callable[[Job], object]) -> None:
        try:
            work(job)
        except Exception as error:  # the thread has nobody to raise it to
            job.problem = in_a_sentence(error)
        finally:
            job.purpose, job.console, job.prompt = "", None, None
