"""Carrying out a job so that nothing can keep the stage from stopping.

Three threads: the job's own talks to the meters; the guard waits for a reason to stop, and then owns the stage;
the caller's attends to the operator. A hung meter, a frozen terminal and Ctrl-C each hold up only their own.
"""

import contextlib
import queue
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...physics.errors import FlameprobeError
from ...physics.formatting import in_mm
from ...runfile.records import Point
from ...runfile.writer import StorageError
from ..rig.open_rig import OpenRig, tripped
from ..run.console import Ending, Halted, Operator
from .shutdown import signals_stop, staying_awake

__all__ = ["Outcome", "RigJob", "Supervisor", "signals_stop"]

_ATTEND_S = 0.05
"""How often the operator's keys and buttons are looked at."""
_SILENCE_CHECK_S = 0.1
"""How often the guard looks for an interlock's channel that is no longer being read."""
_GRACE_S = 2.0
"""How long a stopped run waits for a meter's last reply before the run file is closed without it."""
_EVENT_KINDS = {"interrupted": "stop", "tripped": "trip", "failed": "fault"}


class RigJob(Protocol):
    """What a Supervisor carries out: a traverse, a calibration or a monitor."""

    @property
    def finished(self) -> bool:
        """Whether every planned point is on disk."""
        ...

    def work(self) -> None:
        """Do the job, in a thread of its own."""
        ...

    def keep_unfinished(self) -> None:
        """Record the readings of a point that was cut short. May be called twice, from any thread."""
        ...


@dataclass(frozen=True)
class Outcome:
    """`status` is complete, interrupted, tripped or failed. `reason` says why a run stopped, and is else empty.

    `probe` says where the probe was left, and `s_m` is that S, or None if it is unknown. `path` is where the run truly
    is. Unless it is `published`, the HDF5 file lacks points that only its journal holds. `after` is how the monitor
    ended to which the run handed over.
    """

    path: Path
    status: str
    reason: str
    probe: str
    simulated: bool
    s_m: float | None = None
    published: bool = True
    after: "Outcome | None" = None


class Supervisor:
    """Carries out one job. Without `closes_file`, the run file is left open for the job that follows."""

    def __init__(self, rig: OpenRig, job: RigJob, operator: Operator, *, closes_file: bool = True) -> None:
        self._rig, self._job, self._operator, self._closes_file = rig, job, operator, closes_file
        self._console, self._recorder = rig.console, rig.recorder
        self._worker = threading.Thread(target=self._work, name="flameprobe sequence", daemon=True)
        self.ending: Ending | None = None
        """Why the job stopped early, once it has."""
        self._status, self._probe = "failed", ""
        self._bugs: list[BaseException] = []

    def run(self, path: Path) -> Outcome:
        """Returns with the stage at rest and the run file closed.

        An error that is not ours is raised only then, with a note of where the probe is.
        """
        with contextlib.ExitStack() as stack:
            if not self._rig.connections.simulated:
                stack.enter_context(staying_awake(lambda message: self._recorder.note("remark", message)))
            self._rig.interlocks.arm()
            guard = threading.Thread(target=self._guard, name="flameprobe guard")
            self._worker.start()
            guard.start()
            self._attend_until_done(guard)
        path, published = self._recorder.stored_as(path)
        if self._bugs:
            self._bugs[0].add_note(f"{self._probe} What was recorded is in {path}.".strip())
            raise self._bugs[0]
        reason = self.ending.message if self.ending else ""
        simulated = self._rig.connections.simulated
        return Outcome(path, self._status, reason, self._probe, simulated, self._console.s_m, published)

    def _attend_until_done(self, guard: threading.Thread) -> None:
        try:
            while guard.is_alive():
                guard.join(_ATTEND_S)
                self._attend()
            self._attend()  # the guard may have ended during the last turn
        except BaseException as error:
            closed = isinstance(error, OSError)  # a pipe whose reader has gone, or a terminal that was closed
            cause = (
                f"its output was closed or cannot be written ({error})" if closed else f"the display failed: {error}"
            )
            self._console.unattended = True
            self._console.end(Ending("failed", cause, retract=bool(self._rig.plan.stage.address)))
            guard.join()
            if not closed:
                self._bugs.insert(0, error)

    def _attend(self) -> None:
        news, live = self._console.news, self._console.live
        for _ in range(len(live)):
            self._operator.reading(live.popleft())
        for _ in range(news.qsize()):
            record = news.get()
            if isinstance(record, Point):
                self._operator.recorded(record)
            else:
                self._operator.notice(record)
        self._operator.attend(self._console)

    def _work(self) -> None:
        try:
            self._job.work()
        except Halted as halted:
            self._end(*halted.args)
        except FlameprobeError as error:
            self._end(Ending("failed", str(error), retract=isinstance(error, StorageError)))
        except BaseException as error:
            self._bugs.append(error)
            self._end(Ending("failed", f"unexpected error: {error!r}", retract=True))
        else:
            if not self._rig.retired:
                self._console.endings.put(None)
        with contextlib.suppress(StorageError):  # the guard tries again, and reports it
            self._job.keep_unfinished()

    def _end(self, ending: Ending | None = None) -> None:
        """A job whose meter hung may come back when the next job has begun, and must not end that one."""
        if ending and not self._rig.retired:
            self._console.end(ending)

    def _guard(self) -> None:
        try:
            if ending := self._wait_for_ending():
                self._stop(ending)
            elif self._rig.motion:
                self._probe = self._where_it_stands(self._console.s_m)
            self._worker.join(_GRACE_S)
            self._act_on_a_late_trip()
            self._console.phase = "saving"
            self._status = "complete" if self._job.finished or not self.ending else self.ending.status
            self._save()
        except BaseException as error:
            self._bugs.append(error)
        finally:
            self._rig.retired = True
            if self._closes_file:
                self._recorder.close(self._status)

    def _where_it_stands(self, s_m: float | None) -> str:
        if s_m is None:
            return "The probe's position is unknown."
        geometry = self._rig.plan.tables.traverse
        return f"The probe is {'parked ' if abs(s_m - geometry.park) <= geometry.tolerance else ''}at S = {in_mm(s_m)}."

    def _wait_for_ending(self) -> Ending | None:
        rig = self._rig
        while True:
            try:
                return self._console.endings.get(timeout=_SILENCE_CHECK_S)
            except queue.Empty:
                # A clock that takes no real time stands still during a wait, and the sequence judges it exactly.
                if rig.connections.speed is not None and rig.interlocks.acting and (trip := rig.interlocks.silence()):
                    self._console.end(tripped(trip))

    def _stop(self, ending: Ending) -> None:
        self.ending = ending
        self._console.stopping, self._console.phase = True, "stopping"
        self._recorder.note(_EVENT_KINDS[ending.status], ending.message)
        self._console.withdraw_question()
        # Windows may end the process during a long retraction. The cause is saved first, but not at the stop's expense.
        saving = threading.Thread(target=self._save_cause, name="flameprobe save", daemon=True)
        saving.start()
        if self._rig.motion:
            self._probe = self._rig.motion.make_safe(ending)
            self._recorder.note("stage", self._probe)
        saving.join()

    def _act_on_a_late_trip(self) -> None:
        """A trip may come just behind another reason to stop. It retracts, unless the operator made that stop."""
        endings = self._console.endings
        later = [endings.get() for _ in range(endings.qsize())]
        trip = next((ending for ending in later if ending and ending.status == "tripped"), None)
        if trip is None or self.ending is None or self.ending.status != "interrupted":
            return
        if self._console.unattended:
            self._stop(trip)
        else:
            self._recorder.note("trip", trip.message)

    def _save_cause(self) -> None:
        with contextlib.suppress(StorageError):  # `_save` tries again, and reports it
            self._recorder.record()

    def _save(self) -> None:
        try:
            self._job.keep_unfinished()
            self._recorder.record()
        except StorageError as error:
            if not self.ending or str(error) != self.ending.message:
                self._recorder.note("warning", str(error))
