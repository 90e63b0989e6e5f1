"""Walking through black-body set points, and logging them as a run. The stage is not opened."""

import math
from pathlib import Path

from ..physics.errors import InputError
from ..physics.units import parse_quantity
from . import preflight
from .bench import Bench, open_bench
from .console import Operator, Paused
from .interlocks import in_words
from .plan import Plan
from .sampling import Sampler
from .sections import BlackBody
from .site import Site
from .stays import Stay, Stays
from .steps import Step
from .supervisor import Outcome, Supervisor, signals_stop

_FARTHEST = 0.1
"""A typed temperature further than this share from the set point is taken for a slip."""


def record_calibration(plan: Plan, path: Path, site: Site, operator: Operator) -> Outcome:
    source = plan.tables.black_body
    if source is None:
        raise InputError(f'{plan.where}: add [black_body] with set_points = ["600 K", "800 K", "1000 K"]')
    if not operator.answers and site.simulator is None:
        raise InputError("a calibration asks the operator for each set point; run it in a terminal")
    preflight.check_new(path)
    preflight.check_space(path, len(source.set_points) * source.samples * len(plan.channels))
    with open_bench(plan, site, with_stage=False) as bench:
        preflight.check_interlocks(bench)
        header = preflight.header_of(bench, 0, {"purpose": "calibration"})
        supervisor = Supervisor(bench, SetPoints(bench, source, asks=operator.answers), operator)
        operator.begin(plan, header, [])
        with signals_stop(bench.console):
            bench.recorder.create(path, header)
            return supervisor.run(path)


class SetPoints:
    """A job for the Supervisor."""

    def __init__(self, bench: Bench, source: BlackBody, *, asks: bool) -> None:
        self._bench, self._source, self._asks = bench, source, asks
        self._sampler, self._stays = Sampler(bench), Stays(bench)
        bench.console.steps = len(source.set_points)

    @property
    def finished(self) -> bool:
        return self._bench.console.step == len(self._source.set_points)

    def keep_unfinished(self) -> None:
        self._stays.finish("partial")

    def work(self) -> None:
        self._bench.pausable = True
        while not self.finished:
            try:
                self._measure(self._bench.console.step)
                self._bench.console.step += 1
            except Paused:
                self.keep_unfinished()
                self._bench.hold_while_paused()

    def _measure(self, number: int) -> None:
        bench, source = self._bench, self._source
        kelvin = self._ask(source.set_points[number]) if self._asks else source.set_points[number]
        if simulator := bench.site.simulator:
            room_K = bench.plan.simulation.body_temperature
            seen_K = (source.emissivity * kelvin**4 + (1 - source.emissivity) * room_K**4) ** 0.25
            simulator.look_at("black-body", temperature_K=seen_K)
        bench.console.phase = "settling"
        bench.wait_until(bench.clock.now() + source.settling)
        bench.console.phase = "sampling"
        stay = self._stays.open = Stay(number, Step("calibration", None), math.nan, math.nan, {"black_body_K": kelvin})
        self._sampler.take(stay.sampled, source.samples)
        self._stays.finish("calibration")

    def _ask(self, set_point_K: float) -> float:
        request = (
            f"Aim the radiometer into the black body and set that to {in_words(set_point_K, 'K')}. Once it is steady, "
            "press Enter, or first type its actual temperature with the unit."
        )
        problem = ""
        while typed := self._bench.ask(problem + request).strip():
            try:
                kelvin = parse_quantity(typed, "K")
            except InputError as error:
                problem = f"{error}. "
                continue
            if abs(kelvin / set_point_K - 1) <= _FARTHEST:
                return kelvin
            problem = f"{typed} is more than {_FARTHEST:.0%} from the set point. "
        return set_point_K
