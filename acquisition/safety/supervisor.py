"""Carrying out a job so that nothing can keep the stage from stopping.

Three threads: the job's own talks to the meters; the guard waits for a reason to stop, and then owns the stage;
the caller's attends to the operator. A hung meter, a frozen terminal and Ctrl-C each hold up only their own.
"""

import contextlib
import queue
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...physics.errors import FlameprobeError
from ...physics.formatting import in_mm
from ...runfile.records import Point
from ...runfile.writer import StorageError
from ..rig.open_rig import OpenRig, tripped
from ..run.console import Console, Ending, Halted, Operator

_ATTEND_S = 0.05
_GRACE_S = 2.0
"""How long a stopped run waits for a meter's last reply before the run file is closed without it."""
_EVENT_KINDS = {"interrupted": "stop", "tripped": "trip", "failed": "fault"}


class RigJob(Protocol):
    @property
    def finished(self) -> bool:
        """Whether every planned point is on disk."""
        ...

    def work(self) -> None: ...

    def keep_unfinished(self) -> None:
        """Record the readings of a point that was cut short. May be called twice, from any thread."""
        ...


@dataclass(frozen=True)
class Outcome:
    """`status` is complete, interrupted, tripped or failed. `reason` says why a run stopped, and is else empty.

    `probe` says where the probe was left.
    """

    path: Path
    status: str
    reason: str
    probe: str
    simulated: bool


@contextlib.contextmanager
def signals_stop(console: Console) -> Iterator[None]:
    """Turn Ctrl-C and its kin into a request to stop. However many come, none interrupts the stop itself."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []

    def handle(number: int, _frame: object) -> None:
        name = signal.Signals(number).name
        console.stop("stopped by Ctrl-C" if name == "SIGINT" else f"stopped by the system ({name})")

    ignored = {number for number in numbers if number != signal.SIGINT and signal.getsignal(number) == signal.SIG_IGN}
    before = {number: signal.signal(number, handle) for number in numbers if number not in ignored}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


class Supervisor:
    def __init__(self, rig: OpenRig, job: RigJob, operator: Operator) -> None:
        self._rig, self._job, self._operator = rig, job, operator
        self._console, self._recorder = rig.console, rig.recorder
        self._worker = threading.Thread(target=self._work, name="flameprobe sequence", daemon=True)
        self._ending: Ending | None = None
        self._status, self._probe = "failed", ""
        self._bugs: list[BaseException] = []

    def run(self, path: Path) -> Outcome:
        """Returns with the stage at rest and the run file closed. An error that is not ours is raised only then."""
        self._rig.interlocks.arm()
        guard = threading.Thread(target=self._guard, name="flameprobe guard")
        self._worker.start()
        guard.start()
        try:
            while guard.is_alive():
                guard.join(_ATTEND_S)
                self._attend()
        except BaseException as error:
            self._console.end(
                Ending("failed", f"the display failed: {error}", retract=bool(self._rig.plan.stage.address))
            )
            guard.join()
            raise
        if self._bugs:
            raise self._bugs[0]
        reason = self._ending.message if self._ending else ""
        return Outcome(path, self._status, reason, self._probe, self._rig.connections.simulated)

    def _attend(self) -> None:
        news = self._console.news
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
            if halted.args:
                self._console.end(halted.args[0])
        except FlameprobeError as error:
            self._console.end(Ending("failed", str(error), retract=isinstance(error, StorageError)))
        except BaseException as error:
            self._bugs.append(error)
            self._console.end(Ending("failed", f"unexpected error: {error!r}"))
        else:
            self._console.endings.put(None)
        with contextlib.suppress(StorageError):  # the guard tries again, and reports it
            self._job.keep_unfinished()

    def _guard(self) -> None:
        try:
            self._ending = ending = self._wait_for_ending()
            if ending:
                self._stop(ending)
            elif self._console.s_m is not None:
                self._probe = f"The probe is parked at S = {in_mm(self._console.s_m)}."
            self._worker.join(_GRACE_S)
            self._console.phase = "saving"
            self._status = "complete" if self._job.finished or not ending else ending.status
            self._save()
        except BaseException as error:
            self._bugs.append(error)
        finally:
            self._recorder.close(self._status)

    def _wait_for_ending(self) -> Ending | None:
        while True:
            try:
                return self._console.endings.get(timeout=0.1)
            except queue.Empty:
                # A clock that takes no real time stands still during a wait, and the sequence judges it exactly.
                if self._rig.connections.speed is not None and (trip := self._rig.interlocks.silence()):
                    self._console.end(tripped(trip))

    def _stop(self, ending: Ending) -> None:
        self._console.stopping, self._console.phase = True, "stopping"
        self._recorder.note(_EVENT_KINDS[ending.status], ending.message)
        self._console.withdraw_question()
        if self._rig.motion:
            self._probe = self._rig.motion.make_safe(ending)
            self._recorder.note("stage", self._probe)

    def _save(self) -> None:
        try:
            self._job.keep_unfinished()
            self._recorder.record()
        except StorageError as error:
            if not self._ending or str(error) != self._ending.message:
                self._recorder.note("warning", str(error))
