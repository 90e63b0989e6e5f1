"""Walking through black-body set points, and logging them as a run. The stage is not opened."""

import math
from pathlib import Path

from ...physics.errors import InputError
from ...physics.units import parse_quantity
from ..plan.sections import BlackBody
from ..plan.steps import Step
from ..plan.whole_plan import Plan
from ..rig.connections import Connections
from ..rig.open_rig import OpenRig, open_rig
from ..run.console import Operator, Paused
from ..run.points import OpenPoint, OpenPoints
from ..run.sampling import Sampler
from ..safety import preflight
from ..safety.interlocks import in_words
from ..safety.shutdown import signals_stop
from ..safety.supervisor import Outcome, Supervisor

_FARTHEST = 0.1
"""A typed temperature further than this share from the set point is taken for a slip."""


def record_calibration(plan: Plan, path: Path, connections: Connections, operator: Operator) -> Outcome:
    source = plan.tables.black_body
    if source is None:
        raise InputError(f'{plan.where}: add [black_body] with set_points = ["600 K", "800 K", "1000 K"]')
    if not operator.answers and connections.simulator is None:
        raise InputError("a calibration asks the operator for each set point; run it in a terminal")
    preflight.check_new(path)
    preflight.check_space(path, len(source.set_points) * source.samples * len(plan.channels))
    with open_rig(plan, connections, with_stage=False) as rig:
        operator.connected(rig.console)
        preflight.check_interlocks(rig)
        header = preflight.header_of(rig, 0, {"purpose": "calibration"})
        supervisor = Supervisor(rig, SetPoints(rig, source, asks=operator.answers), operator)
        operator.begin(plan, header, [])
        with signals_stop(rig.console):
            rig.recorder.create(path, header)
            return supervisor.run(path)


class SetPoints:
    """A job for the Supervisor."""

    def __init__(self, rig: OpenRig, source: BlackBody, *, asks: bool) -> None:
        self._rig, self._source, self._asks = rig, source, asks
        self._sampler, self._open_points = Sampler(rig), OpenPoints(rig)
        rig.console.steps = len(source.set_points)

    @property
    def finished(self) -> bool:
        return self._rig.console.step == len(self._source.set_points)

    def keep_unfinished(self) -> None:
        self._open_points.finish("partial")

    def work(self) -> None:
        self._rig.pausable = True
        while not self.finished:
            try:
                self._measure(self._rig.console.step)
                self._rig.console.step += 1
            except Paused:
                self.keep_unfinished()
                self._rig.hold_while_paused()

    def _measure(self, number: int) -> None:
        rig, source = self._rig, self._source
        kelvin = self._ask(source.set_points[number]) if self._asks else source.set_points[number]
        if simulator := rig.connections.simulator:
            room_K = rig.plan.simulation.body_temperature
            seen_K = (source.emissivity * kelvin**4 + (1 - source.emissivity) * room_K**4) ** 0.25
            simulator.look_at("black-body", temperature_K=seen_K)
        rig.console.phase = "settling"
        rig.wait_until(rig.clock.now() + source.settling)
        rig.console.phase = "sampling"
        open_point = self._open_points.open = OpenPoint(
            number, Step("calibration", None), math.nan, math.nan, {"black_body_K": kelvin}
        )
        self._sampler.take(open_point.sampled, source.samples)
        self._open_points.finish("calibration")

    def _ask(self, set_point_K: float) -> float:
        request = (
            f"Aim the radiometer into the black body and set that to {in_words(set_point_K, 'K')}. Once it is steady, "
            "press Enter, or first type its actual temperature with the unit."
        )
        problem = ""
        while typed := self._rig.ask(problem + request).strip():
            try:
                kelvin = parse_quantity(typed, "K")
            except InputError as error:
                problem = f"{error}. "
                continue
            if abs(kelvin / set_point_K - 1) <= _FARTHEST:
                return kelvin
            problem = f"{typed} is more than {_FARTHEST:.0%} from the set point. "
        return set_point_K
