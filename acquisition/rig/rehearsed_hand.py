"""A hand-moved probe in the simulator, whose prompts a person answers."""

import math
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING

from ...instruments import Context, Stage, StageStatus
from ...instruments.drivers.manual import HandMovedProbe, ManualSettings
from ...instruments.roles import Prompt
from ...physics.formatting import in_mm
from ..plan.whole_plan import Plan

if TYPE_CHECKING:
    from ...instruments.simulated import SimulatedRig


def open_rehearsed_hand(plan: Plan, simulator: "SimulatedRig", context: Context) -> Stage:
    """The real driver. The simulated probe goes to wherever the operator says that its scale reads."""
    ask, settings = context.ask, plan.stage
    assert ask is not None
    assert isinstance(settings, ManualSettings)

    def ask_with_scale(prompt: Prompt) -> str | Future[str]:
        if prompt.position_m is not None:
            return ask(prompt)
        with simulator.timeline:
            scale = in_mm(simulator.carriage.count_m())
        return ask(prompt._replace(text=f"{prompt.text} (The simulated scale reads {scale}.)"))

    class RehearsedHand(HandMovedProbe):
        def status(self) -> StageStatus:
            status = super().status()
            with simulator.timeline:
                if status.position_m not in (None, simulator.carriage.count_m()):
                    simulator.carriage.move(status.position_m, math.inf)
            return status

    return RehearsedHand(plan.stage_name, settings, replace(context, ask=ask_with_scale))
