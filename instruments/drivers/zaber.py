"""Zaber stages in the ASCII protocol. Every command carries a message id, so a late reply is known for what it is."""

import contextlib
import math
import re
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from ..links.link import BadReply, DeviceTrouble, agreed, matched
from ..links.ports import SerialLine, SerialPort
from ..registry import Driver
from ..roles import Context, Identity, InstrumentError, StageFault
from ..settings import SerialAddress, StageSettings
from ..tables import Length, StageSpeed
from .stage import LinkedStage, Report

SPEED_UNIT = 1 / 1.6384
"""Microsteps per second for one unit of `maxspeed`."""
ACCELERATION_UNIT = 1e4 / 1.6384
"""Microsteps per second squared for one unit of `accel`."""
SPEED_IN_MOVE_SINCE = (7, 25)
"""From this firmware on, a move can carry its own speed."""
_BRAKING_MARGIN, _BRAKING_EXTRA_S = 2.0, 0.2
"""A second stop while braking halts the motor dead and can lose steps. It may brake more gently than it accelerates,
so a stop is repeated only after this many times speed / acceleration, and these seconds for the line."""
_HOMING_SLOWNESS = 4
"""It homes at a speed of its own, which is taken to be at most this many times slower."""
_STOP_ID = 99
_REPLY = r"@(\d\d) (\d) (\d\d) (OK|RJ) (IDLE|BUSY) (--|[A-Z]{2}) +([ -9;-~]+)(?::([0-9A-F]{2}))?"
_MEANING = {
    "WR": "it has no reference, as after a restart",
    "WH": "it has not been homed",
    "WL": "it met a limit sensor unexpectedly",
    "FS": "it stalled",
    "FE": "a limit sensor failed",
    "FQ": "its encoder failed",
    "FD": "its driver switched off",
    "FO": "its driver is disabled",
    "FH": "its emergency stop is active",
    "FV": "its supply voltage is wrong",
    "FM": "its motor is too hot",
    "WM": "it was pushed while at rest",
    "WS": "it stalled and recovered",
    "WT": "its controller is hot",
    "WV": "its supply voltage is out of range",
    "NC": "its knob is in use",
}


def checksum(message: str) -> str:
    """Of the text between the first character and the colon.

    >>> checksum("1 1 03 home"), checksum("01 1 13 OK IDLE -- 1000")
    ('32', '77')
    """
    return f"{-sum(map(ord, message)) % 256:02X}"


class ZaberSettings(StageSettings):
    CAN_SWEEP = True

    address: SerialAddress
    microstep: Annotated[Length, Field(ge=1e-10, le=1e-3)]
    """Travel per microstep, from the data sheet. The device cannot tell it."""
    device: int = Field(default=1, ge=1, le=99)
    axis: int = Field(default=1, ge=1, le=9)
    baud: int = Field(default=115200, ge=9600, le=115200)
    speed: StageSpeed | None = None
    checksums: bool = False
    """Has the device put a checksum on each reply. Like `speed`, the device keeps this setting."""

    @model_validator(mode="after")
    def _speed_is_offered(self) -> Self:
        if self.speed and self.speed < SPEED_UNIT * self.microstep:
            raise ValueError(f"with this microstep, speed must be {SPEED_UNIT * self.microstep:.3g} m/s or more")
        return self

    def move_time_s(self, distance_m: float) -> float:
        return abs(distance_m) / self.speed if self.speed else super().move_time_s(distance_m)


class _Reply(NamedTuple):
    busy: bool
    flag: str
    data: str


class Zaber(LinkedStage):
    def __init__(self, name: str, settings: ZaberSettings, context: Context) -> None:
        self._settings, self._step_m = settings, settings.microstep
        self._message_id = 0
        self._flags: set[str] = set()
        self._known_as: tuple[str, str] | None = None
        self._checksums_on = False
        self._speed_in_move = self._slowed = False
        super().__init__(name, settings, context, lambda: SerialPort(settings.address, SerialLine(settings.baud)))

    def _prepare(self, fresh: bool) -> None:
        if not fresh:
            return
        settings = self._settings
        if settings.checksums:
            self._exchange("set comm.checksum 1", axis=0)
            self._checksums_on = True
        found = (self._get("deviceid", axis=0), self._get("system.serial", axis=0))
        if self._known_as not in (None, found):
            raise InstrumentError(f"{self.name}: another Zaber device now answers at {settings.address}")
        if self._known_as:
            return
        if settings.speed:
            self._exchange(f"set maxspeed {self._in_speed_units(settings.speed)}")
        names = ("limit.min", "limit.max", "maxspeed", "accel", "resolution")
        values = {name: int(matched(r"-?\d+", self._get(name), name)[0]) for name in names}
        self.travel_m = (values["limit.min"] * self._step_m, values["limit.max"] * self._step_m)
        self.home_m = 0.0
        self.top_speed_m_s = max(values["maxspeed"], 1) * SPEED_UNIT * self._step_m
        self._homing_speed_m_s = self.top_speed_m_s / _HOMING_SLOWNESS
        self.acceleration_m_s2 = values["accel"] * ACCELERATION_UNIT * self._step_m or math.inf
        self._between_stops_s = _BRAKING_MARGIN * self.top_speed_m_s / self.acceleration_m_s2 + _BRAKING_EXTRA_S
        version, read_back = self._get("version", axis=0), {**settings.model_dump(), **values}
        self._speed_in_move = tuple(map(int, re.findall(r"\d+", version))) >= SPEED_IN_MOVE_SINCE
        self.identity = Identity(settings.driver, settings.address, f"Zaber {found[0]}", found[1], version, read_back)
        self._known_as = found

    def _in_speed_units(self, speed_m_s: float) -> int:
        return max(1, round(speed_m_s / self._step_m / SPEED_UNIT))

    def _get(self, setting: str, axis: int | None = None) -> str:
        return agreed(lambda: self._exchange(f"get {setting}", axis).data, setting)

    def _framed(self, words: str, axis: int, message_id: int) -> str:
        message = f"{self._settings.device} {axis} {message_id:02d} {words}"
        return f"/{message}:{checksum(message)}"

    def _exchange(self, words: str, axis: int | None = None) -> _Reply:
        axis = self._settings.axis if axis is None else axis
        self._message_id = (self._message_id + 1) % _STOP_ID
        self._link.send(self._framed(words, axis, self._message_id))
        # Alerts, info lines and replies to earlier commands go by. The start of a cut line may precede the reply.
        start = f"@{self._settings.device:02d} {axis} {self._message_id:02d} "
        line = next(line[line.index(start) :] for line in self._link.replies(words) if start in line)
        *_, verdict, state, flag, data, check = matched(_REPLY, line, words).groups()
        if (check or self._checksums_on) and check != checksum(line[1:-3]):
            raise BadReply(f"the reply to {words} had a wrong checksum")
        if verdict == "RJ":
            if data == "AGAIN":
                raise DeviceTrouble(f"the device was not ready for {words}")
            raise StageFault(f"{self.name}: it refused {words!r} with {data} (flag {flag})")
        return _Reply(state == "BUSY", flag, data)

    def _report(self) -> Report:
        reply = self._exchange("get pos")
        position_m = int(matched(r"-?\d+", reply.data, "get pos")[0]) * self._step_m
        flags = set()
        if reply.flag != "--":  # a reply shows only the most serious flag, which can hide a lost reference
            listed = matched(r"\d\d((?: [A-Z]{2})*)", self._exchange("warnings").data, "warnings")[1]
            flags = {reply.flag, *listed.split()}
        serious = sorted(flag for flag in flags if re.fullmatch("F.|W[RHL]", flag))
        for flag in sorted((flags - self._flags).difference(serious).intersection(_MEANING)):
            self._link.report("warning", f"{_MEANING[flag]} ({flag})")
        self._flags = flags
        problem = " and ".join(f"{_MEANING.get(flag, 'it reports a fault')} ({flag})" for flag in serious)
        return Report(reply.busy, position_m, problem)

    def _send_home(self) -> None:
        self._restore_speed()
        self._exchange("warnings clear")
        self._exchange("home")

    def _send_move(self, position_m: float, speed_m_s: float) -> None:
        move = f"move abs {round(position_m / self._step_m)}"
        if speed_m_s == self.top_speed_m_s:
            self._restore_speed()
        elif self._speed_in_move:
            move += f" {self._in_speed_units(speed_m_s)}"
        else:
            self._slow_down(speed_m_s)
        self._exchange(move)

    def _slow_down(self, speed_m_s: float) -> None:
        """The device keeps `maxspeed`. If the program dies in a sweep, only the plan's `speed` can bring it back."""
        if not self._settings.speed:
            raise StageFault(
                f"{self.name}: to sweep with firmware {self.identity.firmware}, "
                f"state its ordinary speed as instruments.{self.name}.speed"
            )
        self._slowed = True
        self._exchange(f"set maxspeed {self._in_speed_units(speed_m_s)}")

    def _restore_speed(self) -> None:
        if self._slowed:
            self._exchange(f"set maxspeed {self._in_speed_units(self.top_speed_m_s)}")
            self._slowed = False

    def _send_stop(self) -> Report:
        report = self._report()
        if report.moving:
            self._interrupt()
        return report

    def _leave(self) -> None:
        if self._slowed:
            with contextlib.suppress(InstrumentError):
                self._link.attempt(self._restore_speed)

    def _stop_bytes(self) -> bytes:
        return self._framed("stop", self._settings.axis, _STOP_ID).encode("ascii") + b"\n"


DRIVER = Driver(ZaberSettings, Zaber)
