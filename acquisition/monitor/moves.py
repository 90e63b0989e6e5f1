"""Moves asked for by hand: what may be typed, and what is refused."""

import re

from ...instruments import Stage
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.units import parse_quantity
from ..plan.whole_plan import Plan
from ..run.console import MoveRequest
from ..safety.motion import homing_path_m

_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)(?!\d{3}(?!\d))")
"""Before exactly three digits, a comma may as well separate thousands, and is refused."""


def parse_length(text: str, where: str = "") -> float:
    """A typed length in metres. It needs its unit, and may have a decimal comma.

    >>> parse_length("2,5 mm")
    0.0025
    """
    return parse_quantity(_DECIMAL_COMMA.sub(".", text), "m", where=where)


def parse_move(text: str) -> MoveRequest:
    """A typed move. A length with a sign is a step, and one without is an S.

    >>> parse_move("250 mm"), parse_move("-5mm"), parse_move("Park").kind
    (MoveRequest(kind='to', length_m=0.25), MoveRequest(kind='by', length_m=-0.005), 'park')
    """
    text = text.strip()
    if (word := text.lower()) in ("home", "park"):
        return MoveRequest(word)
    try:
        length_m = parse_length(text)
    except InputError:
        raise InputError(f"{text!r} is not home, park, an S such as 250mm, or a step such as -5mm") from None
    return MoveRequest("by" if text[0] in "+-\N{MINUS SIGN}" else "to", length_m)


def target_of(request: MoveRequest, plan: Plan, from_m: float | None) -> float:
    """The S at which a move other than homing ends, starting from the S `from_m`. An InputError refuses it."""
    geometry = plan.tables.traverse
    if from_m is None:
        raise InputError("the probe's position is unknown; home it first")
    if request.kind not in ("park", "to", "by"):
        raise InputError(f"a move is home, park, to or by, not {request.kind!r}")
    s_m = {"park": geometry.park, "to": request.length_m, "by": from_m + request.length_m}[request.kind]
    if problem := geometry.problem(s_m):
        raise InputError(problem)
    return s_m


def check_outward(request: MoveRequest, plan: Plan, stage: Stage, from_m: float | None, problems: list[str]) -> None:
    """While something is wrong, refuse a move that could take the probe nearer the target."""
    if not problems:
        return
    geometry = plan.tables.traverse
    path_m = homing_path_m(plan, stage) if request.kind == "home" else [target_of(request, plan, from_m)]
    safe_m = geometry.park if from_m is None else min(from_m, geometry.park)
    if any(s_m < safe_m - geometry.tolerance for s_m in path_m):
        raise InputError(
            f"{'; '.join(problems)}. Until that is mended, the probe only moves away from the target, "
            f"and not to S = {in_mm(min(path_m))}"
        )
