"""An emulated Zaber stage with an encoder, in the ASCII protocol. It accepts a move at once, and arrives later."""

import math
import re

from ...drivers.zaber import ACCELERATION_UNIT, SPEED_IN_MOVE_SINCE, SPEED_UNIT, ZaberSettings, checksum
from ..carriage import Carriage
from ..faults import Fault
from ..settings import Simulation
from ..timeline import Timeline
from .device import Device

_COMMAND = re.compile(r"/(\d{1,2})?(?: +(\d)(?: +(\d\d?))?)? *([a-z][ -9;-~]*?)? *(?::([0-9A-Fa-f]{2}))?")
_WHOLE_NUMBER = re.compile(r"-?\d{1,12}")
_STEPS_LOST_M = 50e-6
"""How far count and carriage part when its motor is halted dead."""
_SETTABLE = ("maxspeed", "accel", "comm.checksum", "comm.alert", "limit.min", "limit.max")


class ZaberEmulator(Device):
    def __init__(
        self, timeline: Timeline, seed: int, settings: ZaberSettings, carriage: Carriage, model: Simulation
    ) -> None:
        super().__init__(timeline, seed)
        self._settings, self._carriage, self._step_m = settings, carriage, settings.microstep
        self.stored: dict[str, int | str] = {
            **{"limit.min": 0, "limit.max": round(model.stage_travel / self._step_m), "resolution": 64},
            **{
                "maxspeed": max(round(model.stage_speed / self._step_m / SPEED_UNIT), 1),
                "system.axiscount": settings.axis,
            },
            "accel": max(round(model.stage_acceleration / self._step_m / ACCELERATION_UNIT), 1),
            **{"deviceid": 50081, "system.serial": "SIMULATED", "version": "7.38", "comm.checksum": 0, "comm.alert": 0},
        }
        self._braking_until_s = -math.inf
        self.dead_stops = 0
        """How often it was halted without braking, by `estop` or by a second `stop`."""
        self.power_on()
        if model.stage_homed:
            self._homed()

    def power_on(self) -> None:
        self._carriage.halt()
        self.flags, self._origin_m = {"WR"}, self._carriage.count_m()

    def stall(self, fault: Fault) -> None:
        self._carriage.jam(lambda: self.flags.add("FS"), slip=fault.kind == "slip")

    def turn_knob(self, distance_m: float) -> None:
        self.flags.add("NC")
        self._carriage.move(self._carriage.count_m() + distance_m, self._speed_m_s)

    @property
    def _speed_m_s(self) -> float:
        return int(self.stored["maxspeed"]) * SPEED_UNIT * self._step_m

    @property
    def _acceleration_m_s2(self) -> float:
        return int(self.stored["accel"]) * ACCELERATION_UNIT * self._step_m or math.inf

    @property
    def _position(self) -> int:
        return round((self._carriage.count_m() - self._origin_m) / self._step_m)

    def _send(self, mark: str, message: str) -> None:
        self.reply(f"{mark}{message}" + f":{checksum(message)}" * bool(self.stored["comm.checksum"]))

    def _state(self) -> str:
        flag = min(self.flags, key=lambda flag: ("FWN".index(flag[0]), flag), default="--")
        return f"{'BUSY' if self._carriage.moving else 'IDLE'} {flag}"

    def handle(self, line: str) -> None:
        line, own = line.strip(), self._settings
        match = _COMMAND.fullmatch(line)
        if (
            not match
            or int(match[1] or 0) not in (0, own.device)
            or (match[5] and match[5].upper() != checksum(line[1:-3]))
        ):
            return
        axis, message_id = int(match[2] or 0), f"{int(match[3]):02d} " if match[3] else ""
        data = self._obey((match[4] or "").split()) if axis in (0, own.axis) else "BADAXIS"
        self._send("@", f"{own.device:02d} {axis} {message_id}{'RJ' if 'BAD' in data else 'OK'} {self._state()} {data}")

    def _obey(self, words: list[str]) -> str:
        match words:
            case []:
                pass
            case ["home"]:
                self._carriage.move(0.0, self._speed_m_s, self._homed, True, self._acceleration_m_s2)
            case ["move", "abs" | "rel" as kind, steps, *speed] if all(map(_WHOLE_NUMBER.fullmatch, [steps, *speed])):
                return self._move(int(steps) + (self._position if kind == "rel" else 0), speed)
            case ["move", "min" | "max" as end, *speed] if all(map(_WHOLE_NUMBER.fullmatch, speed)):
                return self._move(int(self.stored[f"limit.{end}"]), speed)
            case ["stop" | "estop" as kind]:
                self._stop(dead=kind == "estop" or self.timeline.now < self._braking_until_s)
            case ["get", name] if name == "pos" or name in self.stored:
                return str(self._position if name == "pos" else self.stored[name])
            case ["set", name, value] if name in _SETTABLE and re.fullmatch(r"\d{1,12}", value):
                self.stored[name] = max(int(value), name == "maxspeed")
            case ["warnings"] | ["warnings", "clear"]:
                listed = " ".join([f"{len(self.flags):02d}", *sorted(self.flags)])
                self.flags &= {"WR"} if words[1:] else self.flags
                return listed
            case _:
                return "BADCOMMAND"
        return "0"

    def _move(self, steps: int, speed: list[str]) -> str:
        """`speed` holds the move's own maxspeed and accel, if it has them."""
        firmware = tuple(map(int, str(self.stored["version"]).split(".")))
        if speed and (firmware < SPEED_IN_MOVE_SINCE or len(speed) > 2 or int(speed[0]) < 1):
            return "BADDATA"
        if "WR" in self.flags or not int(self.stored["limit.min"]) <= steps <= int(self.stored["limit.max"]):
            return "BADDATA"
        self.flags = (self.flags - {"NC", "NI"}) | ({"NI"} if self._carriage.moving else set())
        speed_m_s = int(speed[0]) * SPEED_UNIT * self._step_m if speed else self._speed_m_s
        to_m, self._braking_until_s = self._origin_m + steps * self._step_m, -math.inf
        self._carriage.move(to_m, speed_m_s, self._alert, acceleration_m_s2=self._acceleration_m_s2)
        return "0"

    def _stop(self, dead: bool) -> None:
        if not self._carriage.moving:
            return
        self._carriage.brake(math.inf if dead else self._acceleration_m_s2, self._alert)
        self._braking_until_s = self._carriage.arrives_s
        if dead:
            self.dead_stops += 1
            self._carriage.lost_m += _STEPS_LOST_M

    def _homed(self) -> None:
        self.flags.discard("WR")
        self._origin_m = 0.0
        self._alert()

    def _alert(self) -> None:
        if self.stored["comm.alert"]:
            self._send("!", f"{self._settings.device:02d} {self._settings.axis} {self._state()}")
