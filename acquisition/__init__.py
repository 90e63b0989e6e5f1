"""The plan, the traverse sequence, interlocks and calibration runs."""

from .console import Operator
from .examples import example_text
from .plan import Plan, load_plan
from .resume import resume_run
from .run import run_plan
from .supervisor import Outcome

__all__ = ["Operator", "Outcome", "Plan", "example_text", "load_plan", "resume_run", "run_plan"]
