"""The plan, the traverse sequence, interlocks, the monitor and calibration runs."""

from .monitor.start import monitor_plan, move_probe
from .monitor.zero import NewZero, zero_from_measurement
from .plan.examples import example_text
from .plan.whole_plan import Plan, load_plan
from .run.console import Console, LiveReading, MoveRequest, Operator
from .run.resume import resume_run
from .run.start import run_plan
from .safety.supervisor import Outcome

__all__ = [
    "Console",
    "LiveReading",
    "MoveRequest",
    "NewZero",
    "Operator",
    "Outcome",
    "Plan",
    "example_text",
    "load_plan",
    "monitor_plan",
    "move_probe",
    "resume_run",
    "run_plan",
    "zero_from_measurement",
]
