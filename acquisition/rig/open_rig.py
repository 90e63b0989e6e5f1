"""The open instruments. Every reading and every wait goes through here, so none escapes the interlocks."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager

from ...instruments import Context, InstrumentError, Meter, Reading, Stage, open_meter, open_stage
from ...instruments.roles import POLL_S, Prompt
from ...physics.formatting import in_mm
from ..plan.whole_plan import Plan
from ..run.console import Console, Ending, Halted, Paused
from ..run.recorder import Recorder
from ..safety.interlocks import Interlocks
from ..safety.motion import Motion, check_stage
from .connections import Connections

WATCH_S = 0.5
"""How often the interlocks and the stage are asked when nothing is being sampled."""


class OpenRig:
    """Made by `open_bench`. `stage` and `motion` are None in a calibration, which moves nothing."""

    def __init__(self, plan: Plan, connections: Connections) -> None:
        self.plan, self.connections, self.clock = plan, connections, connections.clock
        self.console = Console()
        self.recorder = Recorder(connections.clock, self.console)
        self.interlocks = Interlocks(plan, connections, self.console.interlocks)
        self.meters: dict[str, Meter] = {}
        self.stage: Stage | None = None
        self.motion: Motion | None = None
        self.pausable = False
        self.waited_s = 0.0
        """Spent paused or waiting for the operator."""
        self._watched_s = self._stage_checked_s = connections.clock.now()

    def survey(self) -> dict[str, Reading]:
        """One reading of every channel before a run. What would trip is left in `console.interlocks`."""
        for name, meter in self.meters.items():
            readings = meter.read()
            self.interlocks.arm()
            self.interlocks.judge(name, readings)
            self.console.readings.update(readings)
        return {name: self.console.readings[name] for name in self.plan.channels}

    def read_all(self) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for name in self.meters:
            readings |= self.read(name)
        return readings

    def read(self, meter: str) -> dict[str, Reading]:
        self.checkpoint()
        try:
            readings = self.meters[meter].read()
        except InstrumentError as error:
            trip = self.interlocks.lost(meter)
            raise Halted(tripped(f"{trip}: {error}") if trip else Ending("failed", str(error), retract=True)) from None
        self.console.readings.update(readings)
        if self.interlocks.by_meter and (trip := self.interlocks.judge(meter, readings)):
            raise Halted(tripped(trip))
        return readings

    def checkpoint(self) -> None:
        console = self.console
        if console.stopping:
            raise Halted
        if console.pause_wanted and self.pausable and console.question is None:
            raise Paused

    def watch(self) -> None:
        """Read the interlocks, if it is time to."""
        self.checkpoint()
        if self.clock.now() - self._watched_s >= WATCH_S:
            self.watch_now()

    def watch_now(self) -> None:
        self._watched_s = self.clock.now()
        for meter in self.interlocks.by_meter:
            self.read(meter)

    def watch_stage(self) -> None:
        """Notice a resting stage that restarts or is moved, if it is time to."""
        if self.motion and self.clock.now() - self._stage_checked_s >= 2 * WATCH_S:
            self.motion.position()
            self._stage_checked_s = self.clock.now()

    def wait_until(self, time_s: float) -> None:
        while (now_s := self.clock.now()) < time_s:
            if time_s - now_s > WATCH_S:  # any later, and the read would delay the sample that follows
                self.watch()
                self.watch_stage()
            self.checkpoint()
            self.clock.sleep_until(min(time_s, now_s + POLL_S))

    def idle(self) -> None:
        """One turn of a wait for a person, with every reading live."""
        start_s = self.clock.now()
        self.checkpoint()
        if start_s - self._watched_s >= WATCH_S:
            self.read_all()
            self._watched_s = self.clock.now()
        self.watch_stage()
        self.recorder.record()
        self.clock.sleep(0.1)
        if self.connections.speed is None:
            time.sleep(0.02)
        self.waited_s += self.clock.now() - start_s

    def ask(self, text: str) -> str:
        self.console.phase = "waiting for the operator"
        answer = self.console.ask(text)
        try:
            while not answer.done():
                self.idle()
        finally:
            answer.cancel()
        if answer.cancelled():
            raise Halted
        return answer.result()

    def hold_while_paused(self) -> None:
        self.pausable = False
        if self.motion and self.motion.target_m is None:
            self.motion.hold()
        self.console.phase = "paused"
        self.recorder.note("pause", "paused by the operator")
        self.recorder.record()
        self.recorder.publish(self.watch_now)
        while self.console.pause_wanted:
            self.idle()
        self.recorder.note("pause", "continued by the operator")
        self.pausable = True

    def ask_to_move(self, prompt: Prompt) -> Future[str]:
        """For a probe moved by hand."""
        if prompt.position_m is None:
            return self.console.ask(prompt.text)
        s_m = self.plan.tables.traverse.stage_map.to_s(prompt.position_m)
        return self.console.ask(f"S = {in_mm(s_m)}. {prompt.text}")


def tripped(cause: str) -> Ending:
    return Ending("tripped", f"interlock: {cause}", retract=True)


@contextmanager
def open_rig(plan: Plan, connections: Connections, *, with_stage: bool = True) -> Iterator[OpenRig]:
    """Connect to every instrument and set it up. Nothing moves."""
    rig, simulator = OpenRig(plan, connections), connections.simulator
    context = Context(connections.clock, rig.recorder.instrument_event, rig.ask_to_move)
    with ExitStack() as opened:
        for name, settings in plan.meters.items():
            meter = (
                simulator.open_meter(name, context) if simulator else open_meter(name, settings, plan.channels, context)
            )
            opened.callback(meter.close)
            rig.meters[name] = meter
        if with_stage:
            name = plan.stage_name
            rig.stage = stage = (
                simulator.open_stage(name, context) if simulator else open_stage(name, plan.stage, context)
            )
            opened.callback(stage.close)
            check_stage(plan, stage)
            rig.motion = Motion(plan, stage, connections.clock, rig.console)
        yield rig
