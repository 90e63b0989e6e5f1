"""The desk at one moment. The job's threads change the desk at any time, so the page is drawn from one of these."""

from dataclasses import dataclass

from ...acquisition import Outcome
from .job import Job


@dataclass(frozen=True)
class Snapshot:
    """Its jobs are copies to be read. Buttons act on the desk's own."""

    job: Job
    """The present job, or the last one."""
    next_job: Job | None
    """One that waits for the monitor to let go of the rig."""
    last_run: Outcome | None
    checking: bool
    is_busy: bool

    @property
    def is_watching(self) -> bool:
        """Whether a monitor has the rig, with the probe at rest and no other job waiting."""
        job, console = self.job, self.job.console
        if console is None or not console.takes_moves:  # between homing and parking, it only seems to rest
            return False
        at_rest = console.phase == "watching" and not (console.moves or console.stopping)
        return job.purpose == "monitor" and at_rest and not job.watch_ends and self.next_job is None

    @property
    def asking_job(self) -> Job:
        return asking(self.job, self.next_job)


def asking(job: Job, next_job: Job | None) -> Job:
    """The job whose prompt is shown: one that waits for the rig and has a question, or else the present one."""
    return next_job if next_job and next_job.prompt else job
