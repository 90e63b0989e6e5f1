"""What the sequence may ask of an instrument, whoever made it. Values are SI; times are the injected clock's."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from ..physics.errors import FlameprobeError
from .clock import Clock

OVERLOAD, OPEN, UNDER_RANGE, NO_DATA = FLAGS = ("overload", "open", "under range", "no data")


class InstrumentError(FlameprobeError):
    """An instrument is the wrong one, is in use, or refused a command. The message starts with its name."""


class LinkLost(InstrumentError):
    """No usable reply after the allowed retries. The port is closed; a later call tries to connect again."""


class StageFault(InstrumentError):
    """A move failed, was refused or took too long, or the stage moved by itself. The position is still known."""


class PositionUnknown(StageFault):
    """The controller restarted, stalled or was never homed. Only `start_home` may move it now."""


class Reading(NamedTuple):
    """In its channel's unit. With a `flag` (one of FLAGS) the value is NaN; a good reading's flag is ""."""

    value: float
    flag: str
    requested_s: float
    replied_s: float


class StageStatus(NamedTuple):
    """`position_m` is read back, in the stage's own coordinates; None while homing or when unknown."""

    moving: bool
    position_m: float | None


class ReadBack(NamedTuple):
    """A StageStatus with its time: the controller took the position between `requested_s` and `replied_s`."""

    moving: bool
    position_m: float | None
    requested_s: float
    replied_s: float

    @property
    def time_s(self) -> float:
        """The best guess, which is wrong by at most half the time between request and reply."""
        return (self.requested_s + self.replied_s) / 2


@dataclass(frozen=True)
class Identity:
    """For the run file. `dataclasses.asdict` of it is JSON; `settings` holds the plan's (SI) and those read back."""

    driver: str
    address: str
    model: str
    serial: str = ""
    firmware: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)


class InstrumentEvent(NamedTuple):
    """Something a driver coped with. `kind` is "retry", "reconnect", "slow read", "power cycle" or "warning"."""

    time_s: float
    instrument: str
    kind: str
    message: str


class Prompt(NamedTuple):
    """A request to whoever moves the probe by hand. `position_m` is the scale reading wanted, None to only read it."""

    text: str
    position_m: float | None


@dataclass(frozen=True)
class Context:
    """What a driver gets from its caller.

    `on_event` is called in the thread that called the driver. `ask` shows a prompt and returns what the operator
    typed ("" for done, or the scale's reading). It may return a Future instead, so that interlocks can be watched
    during the wait; `stop` cancels that Future.
    """

    clock: Clock = field(default_factory=Clock)
    on_event: Callable[[InstrumentEvent], None] = lambda event: None
    ask: Callable[[Prompt], str | Future[str]] | None = None


@runtime_checkable
class Meter(Protocol):
    """Reads channels. It is connected, identified and set up when its factory returns, and is thread-safe."""

    name: str
    identity: Identity

    def read(self) -> dict[str, Reading]:
        """One fresh reading of every channel it was given, by channel name. Blocks for the integration time.

        Retries, resynchronises and recovers from a power cycle by itself, with events. Then raises LinkLost.
        """
        ...

    def close(self) -> None:
        """Never raises, and may be called twice."""
        ...


class Radiometer(Meter, Protocol):
    """The meter that holds the channel with the role "radiometer": the thermopile's net signal, in volts."""


class Thermocouples(Meter, Protocol):
    """A meter with thermocouple channels, in kelvin. A scanner can be this and the Radiometer at once."""


@runtime_checkable
class Stage(Protocol):
    """Moves the probe, in the stage's own coordinates (`StageMap` turns them into S). Opening moves nothing.

    A move is `start_move`, then `status` every `POLL_S` until it is no longer moving.
    """

    name: str
    identity: Identity
    travel_m: tuple[float, float]
    """The controller's own limits. A target beyond them is refused."""
    home_m: float | None
    """Where homing ends, for checking against the target's clearance. None if homing moves nothing."""

    def start_home(self) -> None:
        """Starts finding the reference, and returns at once. Poll `status` as for a move."""
        ...

    def start_move(self, position_m: float) -> None:
        """Starts an absolute move and returns at once. Raises PositionUnknown, or StageFault while still moving."""
        ...

    def status(self) -> StageStatus:
        """After a move, `moving` turns False only once the read-back position is the target.

        A stall, restart, overdue move or movement nobody commanded raises StageFault or PositionUnknown, once,
        after the driver has tried to stop the stage. Later calls report the state it is left in.
        A stage that has not been homed is no error here: its position is None.
        """
        ...

    def stop(self) -> StageStatus:
        """Stops, and returns once status confirms rest. Safe from any thread and at rest; it waits on no meter.

        Raises LinkLost or StageFault if rest cannot be confirmed: tell the operator.
        """
        ...

    def close(self) -> None:
        """Stops a move in flight and frees the port. Never raises, and may be called twice."""
        ...


@runtime_checkable
class SweepingStage(Stage, Protocol):
    """A stage that can also carry the probe at a chosen speed. Its settings have `CAN_SWEEP = True`."""

    top_speed_m_s: float
    """The speed of an ordinary move, which no sweep may exceed."""
    acceleration_m_s2: float

    def start_sweep(self, position_m: float, speed_m_s: float) -> None:
        """As `start_move`, at this speed. Later moves, a retraction too, run at the ordinary speed again."""
        ...

    def read_back(self) -> ReadBack:
        """As `status`, with the times between which the controller took the position."""
        ...


def homing_reach_m(stage: Stage) -> tuple[float, ...]:
    """The stage positions that homing goes to: its end, and the switch if that lies beyond. Empty if nothing moves.

    A driver whose homing backs off its switch gives the switch's position as the attribute `home_switch_m`.
    """
    places = (stage.home_m, getattr(stage, "home_switch_m", None))
    return tuple(place for place in places if place is not None)


POLL_S = 0.2
"""How often to ask a moving stage for its status. GRBL wants no more than 5 Hz."""


@dataclass(frozen=True)
class StageMap:
    """S = s_at_zero_m + direction x stage position, with direction +1 or -1.

    >>> StageMap(s_at_zero_m=0.75, direction=-1).to_stage(0.25)
    0.5
    """

    s_at_zero_m: float = 0.0
    direction: int = 1

    def to_s(self, position_m: float) -> float:
        return self.s_at_zero_m + self.direction * position_m

    def to_stage(self, s_m: float) -> float:
        return (s_m - self.s_at_zero_m) * self.direction
