"""The open instruments. Every reading and every wait goes through here, so none escapes the interlocks."""

import copy
import math
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

from ...instruments import Context, InstrumentError, Meter, Reading, Stage, open_meter, open_stage
from ...instruments.registry import channels_of
from ...instruments.roles import NO_DATA, POLL_S, Prompt
from ...physics.formatting import in_mm
from ..plan.whole_plan import Plan
from ..run.console import Console, Ending, Halted, LiveReading, Paused
from ..run.recorder import Recorder
from ..safety.interlocks import Interlocks
from ..safety.motion import Motion, check_stage
from .connections import Connections
from .foreign_errors import blaming, checked_read
from .rehearsed_hand import open_rehearsed_hand

WATCH_S = 0.5
"""How often the interlocks and the stage are asked when nothing is being sampled."""
_IDLE_S = 0.1
"""One turn of a wait for a person, who should not notice it."""
_IDLE_REAL_S = 0.02
"""Slows a clock that takes no real time while it waits for a person, so that it does not race ahead."""


class OpenRig:
    """Made by `open_rig`. `stage` and `motion` are None in a calibration, which moves nothing."""

    def __init__(self, plan: Plan, connections: Connections) -> None:
        self.plan, self.connections, self.clock = plan, connections, connections.clock
        self.console = Console()
        self.recorder = Recorder(connections.clock, self.console)
        self.interlocks = Interlocks(plan, connections, self.console.interlocks)
        self.meters: dict[str, Meter] = {}
        self.stage: Stage | None = None
        self.motion: Motion | None = None
        self.last_read: dict[str, Reading] = {}
        """Of whichever meter was read last, also if that ended the job."""
        self.pausable = False
        self.retired = False
        """Its job has ended, and can neither read nor move anything more."""
        self.waited_s = 0.0
        """Spent paused or waiting for the operator."""
        self._channels = {name: frozenset(channels_of(name, plan.channels)) for name in plan.meters}
        self._watched_s = self._stage_checked_s = connections.clock.now()

    def for_next_job(self) -> "OpenRig":
        """The same instruments and console, still connected, for a job that follows one which has ended."""
        self.console.renew()
        rig = copy.copy(self)
        rig.retired = rig.pausable = False
        rig.motion = Motion(self.plan, self.stage, self.clock, self.console) if self.stage else None
        return rig

    def survey(self) -> dict[str, Reading]:
        """One reading of every channel before a run. What would trip is left in `console.interlocks`."""
        for name, meter in self.meters.items():
            readings = checked_read(meter, name, self._channels[name])
            self.interlocks.arm()
            self.interlocks.judge(name, readings)
            self.console.readings.update(readings)
        return {name: self.console.readings[name] for name in self.plan.channels}

    def read_all(self) -> dict[str, Reading]:
        """One reading of every channel, by name."""
        readings: dict[str, Reading] = {}
        for name in self.meters:
            readings |= self.read(name)
        return readings

    def read(self, meter: str) -> dict[str, Reading]:
        """One reading of each of the meter's channels. A trip, or any error of the meter, ends the job and retracts."""
        self.checkpoint()
        interlocks = self.interlocks
        try:
            readings = checked_read(self.meters[meter], meter, self._channels[meter])
        except InstrumentError as error:
            return self._lost(meter, error)
        self._show(readings)
        if interlocks.by_meter and (trip := interlocks.judge(meter, readings)) and interlocks.acting:
            raise Halted(tripped(trip))
        if self.console.stopping:  # a retraction may have begun meanwhile, so nobody knows where this was read
            raise Halted
        return readings

    def _lost(self, meter: str, error: InstrumentError) -> dict[str, Reading]:
        trip, now_s = self.interlocks.lost(meter), self.clock.now()
        readings = dict.fromkeys(sorted(self._channels[meter]), Reading(math.nan, NO_DATA, now_s, now_s))
        self._show(readings)
        if self.interlocks.acting:
            raise Halted(tripped(f"{trip}: {error}") if trip else Ending("failed", str(error), retract=True))
        return readings

    def _show(self, readings: dict[str, Reading]) -> None:
        self.last_read = readings
        self.console.readings.update(readings)
        self.console.live.append(LiveReading(self.recorder.now(), self.console.s_m, readings))

    def checkpoint(self) -> None:
        """Raise Halted or Paused, if that has been asked for."""
        console = self.console
        if console.stopping or self.retired:
            raise Halted
        if console.pause_wanted and self.pausable and console.question is None:
            raise Paused

    def watch(self) -> None:
        """Read the interlocks, if it is time to."""
        self.checkpoint()
        if self.clock.now() - self._watched_s >= WATCH_S:
            self.watch_now()

    def watch_now(self) -> None:
        """Read the meters that carry an interlock."""
        self.mark_watched()
        for meter in self.interlocks.by_meter:
            self.read(meter)

    def mark_watched(self) -> None:
        """The interlocks' meters have just been read, so `watch` need not read them again at once."""
        self._watched_s = self.clock.now()

    def watch_stage(self) -> None:
        """Notice a resting stage that restarts or is moved, if it is time to."""
        if self.motion and self.clock.now() - self._stage_checked_s >= 2 * WATCH_S:
            self.motion.position()
            self._stage_checked_s = self.clock.now()

    def wait_until(self, time_s: float) -> None:
        """Wait for this time of the clock, watching the interlocks and the stage."""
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
            self.mark_watched()
        self.watch_stage()
        self.recorder.record()
        self.clock.sleep(_IDLE_S)
        if self.connections.speed is None:
            time.sleep(_IDLE_REAL_S)
        self.waited_s += self.clock.now() - start_s

    def ask(self, text: str) -> str:
        """What the operator types in answer. The interlocks are watched meanwhile."""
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
        """Stop a move under way, publish, and return when the operator continues."""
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
    """The ending that an interlock brings."""
    return Ending("tripped", f"interlock: {cause}", retract=True)


@contextmanager
def open_rig(
    plan: Plan, connections: Connections, *, with_stage: bool = True, prompts: bool = False
) -> Iterator[OpenRig]:
    """Connect to every instrument and set it up. Nothing moves.

    With `prompts`, the operator answers for a simulated hand-moved probe, as for a real one.
    """
    rig, simulator = OpenRig(plan, connections), connections.simulator
    context = Context(connections.clock, rig.recorder.instrument_event, rig.ask_to_move)
    with ExitStack() as opened:
        for name, settings in plan.meters.items():
            with blaming(name):
                if simulator:
                    rig.meters[name] = simulator.open_meter(name, context)
                else:
                    rig.meters[name] = open_meter(name, settings, plan.channels, context)
            opened.callback(_close, rig.meters[name])
        if with_stage:
            with blaming(plan.stage_name):
                rig.stage = stage = _open_stage(plan, connections, context, prompts)
            opened.callback(_close, stage)
            check_stage(plan, stage)
            rig.motion = Motion(plan, stage, connections.clock, rig.console)
        yield rig


def _open_stage(plan: Plan, connections: Connections, context: Context, prompts: bool) -> Stage:
    if connections.simulator is None:
        return open_stage(plan.stage_name, plan.stage, context)
    if prompts and plan.stage.driver == "manual":
        return open_rehearsed_hand(plan, connections.simulator, context)
    return connections.simulator.open_stage(plan.stage_name, context)


def _close(instrument: Meter | Stage) -> None:
    with suppress(Exception):  # a driver that fails here must not hide how the run ended
        instrument.close()
