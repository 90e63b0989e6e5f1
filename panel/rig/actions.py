"""What the Operate page can ask for."""

import re
from pathlib import Path
from typing import Any, Literal

from ...acquisition import MoveRequest, NewZero, zero_from_measurement
from ...physics.errors import InputError
from ...physics.units import parse_quantity
from ..folder import Folder
from ..plan.actions import PlanActions
from ..side_process import SideProcess
from . import display, sheets
from .desk import Desk


class RigActions:
    """Each takes what was typed, and the open plan, to the desk."""

    def __init__(self, folder: Folder, plans: PlanActions, calculator: SideProcess, desk: Desk) -> None:
        self._folder, self._plans, self._calculator, self._desk = folder, plans, calculator, desk

    def state(self, span: str) -> dict[str, Any]:
        plan, desk, now = self._plans.plan, self._desk, self._desk.snapshot()
        shown = display.operate_state(now, plan, self._folder, whole=span == "whole")
        about = {"simulated": desk.simulate or shown["live"]["simulated"], "speed": desk.speed}
        return shown | about | {"can": display.permissions(now, plan), "plan": self._plans.heading()}

    def check(self) -> dict[str, Any]:
        plan = self._plans.for_a_job()
        return sheets.check_sheet(plan, self._desk.check(plan))

    def forecast(self, want: str) -> dict[str, Any]:
        plan = self._plans.for_a_job()
        return self._calculator.call(sheets.forecast_sheet, Path(plan.where), plan.text, want)

    def monitor(self) -> None:
        self._desk.monitor(self._plans.for_a_job())

    def end_monitor(self) -> None:
        self._desk.end_monitor()

    def run(self) -> None:
        self._desk.run(self._plans.for_a_job())

    def resume(self, name: str) -> None:
        plan = self._plans.plan
        self._desk.resume(self._folder.path(name), Path(plan.where) if plan else None)

    def pause(self, wanted: bool) -> None:
        self._desk.pause(wanted)

    def answer(self, number: int, yes: bool, text: str) -> None:
        self._desk.asking_job.answer(number, yes, text)

    def note(self, text: str) -> None:
        self._desk.note(text)

    def move(self, kind: Literal["home", "park", "to", "by"], length: str) -> None:
        request = MoveRequest(kind, _typed_length_m(length)) if kind in ("to", "by") else MoveRequest(kind)
        self._desk.move(request, self._plans.plan)

    def find_zero(self, measured: str) -> dict[str, Any]:
        return sheets.zero_sheet(*self._new_zero(measured))

    def write_zero(self, measured: str, shown_m: float) -> None:
        """The monitor then starts again, so that it counts S as the plan now does."""
        new, now_m = self._new_zero(measured)
        if abs(now_m - shown_m) > self._plans.for_a_job().tables.traverse.tolerance / 10:
            raise InputError("the probe has moved since that measurement")
        new.write(Path(self._plans.for_a_job().where))
        self.monitor()

    def _new_zero(self, measured: str) -> tuple[NewZero, float]:
        plan = self._plans.for_a_job()
        shown_m = self._desk.resting_s_m(plan)
        return zero_from_measurement(plan, shown_m, _typed_length_m(measured), simulated=self._desk.simulate), shown_m


def _typed_length_m(text: str) -> float:
    """The field says that a bare number is in millimetres."""
    if not text.strip():
        raise InputError("type an S first, such as 250")
    return parse_quantity(f"{text} mm" if re.fullmatch(r"[-+\d.\s]+", text) else text, "m")
