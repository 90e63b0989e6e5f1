"""Finding `s_at_zero` from a measured distance between the probe and the target."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile.text import replace_text
from ..plan.whole_plan import Plan, parse_plan

_SIMULATED = " (SIMULATED stage)"
_DECIMALS = 3
"""Of a millimetre: finer than any rule, and than a stage's step."""


@dataclass(frozen=True)
class NewZero:
    """`text` is the plan with the new value. `problem` is why that plan would be refused, or empty."""

    s_at_zero_m: float
    park_m: float
    summary: str
    problem: str
    text: str
    old_text: str

    def write(self, path: Path) -> None:
        """Save the plan with the new value, unless its file has been edited meanwhile."""
        replace_text(path, self.old_text, self.text)


def zero_from_measurement(plan: Plan, s_shown_m: float, s_measured_m: float, *, simulated: bool = False) -> NewZero:
    """The new s_at_zero = the old one + (measured S - the S that the plan gives for the same place), in metres.

    The stage's limits stay as they are. If the park position would fall outside them, it keeps its place on the stage.
    """
    import tomlkit

    if not 0 <= s_measured_m < math.inf:
        raise InputError(f"a distance from the target cannot be {in_mm(s_measured_m)}")
    geometry = plan.tables.traverse
    shift_m = round(s_measured_m - s_shown_m, _DECIMALS + 3)
    zero_m, park_m = geometry.s_at_zero + shift_m, geometry.park
    summary = f"traverse.s_at_zero is {in_mm(zero_m, _DECIMALS)}; the plan has {in_mm(geometry.s_at_zero, _DECIMALS)}."
    document: Any = tomlkit.parse(plan.text)
    _set_length(document["traverse"], "s_at_zero", zero_m, simulated)
    if geometry.model_copy(update={"s_at_zero": zero_m}).problem(park_m):
        park_m += shift_m
        _set_length(document["traverse"], "park", park_m, simulated)
        summary += f" To stay within the stage's limits, traverse.park becomes {in_mm(park_m, _DECIMALS)}."
    text, problem = tomlkit.dumps(document), ""
    try:
        parse_plan(text, plan.where, plan.calibration)
    except InputError as error:
        problem = str(error)
    return NewZero(zero_m, park_m, summary, problem, text, plan.text)


def _set_length(table: Any, key: str, length_m: float, simulated: bool) -> None:
    """The value's comment stays in its column, and says if the value came from the simulator."""
    from tomlkit.items import InlineTable

    width = len(table[key].as_string())
    table[key] = in_mm(length_m, _DECIMALS)
    if isinstance(table, InlineTable):  # it can hold no comment
        return
    trivia = table[key].trivia
    comment = trivia.comment.removesuffix(_SIMULATED).removesuffix("#")
    trivia.comment = (comment or "#") + _SIMULATED if simulated else comment
    spaces = len(trivia.comment_ws) + width - len(table[key].as_string())
    trivia.comment_ws = " " * max(spaces, 1) if trivia.comment else ""
