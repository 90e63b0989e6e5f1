"""The plan, the traverse sequence, interlocks and calibration runs."""

from .plan.examples import example_text
from .plan.whole_plan import Plan, load_plan
from .run.console import Operator
from .run.resume import resume_run
from .run.start import run_plan
from .safety.supervisor import Outcome

__all__ = ["Operator", "Outcome", "Plan", "example_text", "load_plan", "resume_run", "run_plan"]
