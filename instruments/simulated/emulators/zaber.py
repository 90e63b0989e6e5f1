"""An emulated Zaber stage with an encoder, in the ASCII protocol. It accepts a move at once, and arrives later."""

import re

from ...drivers.zaber import SPEED_UNIT, ZaberSettings, checksum
from ..carriage import Carriage
from ..settings import Fault, Simulation
from ..timeline import Timeline
from .device import Device

_COMMAND = re.compile(r"/(\d{1,2})(?: +(\d)(?: +(\d\d?))?)?(?: +([a-z][ -9;-~]*?))? *(?::([0-9A-Fa-f]{2}))?")
_BRAKING_S = 0.1
_SETTABLE = ("maxspeed", "accel", "comm.checksum", "comm.alert", "limit.min", "limit.max")


class ZaberEmulator(Device):
    def __init__(
        self, timeline: Timeline, seed: int, settings: ZaberSettings, carriage: Carriage, model: Simulation
    ) -> None:
        super().__init__(timeline, seed)
        self._settings, self._carriage, self._step_m = settings, carriage, settings.microstep
        self.stored: dict[str, int | str] = {
            **{"limit.min": 0, "limit.max": round(model.stage_travel / self._step_m), "resolution": 64},
            **{"maxspeed": max(round(model.stage_speed / self._step_m / SPEED_UNIT), 1), "accel": 205},
            **{"deviceid": 50081, "system.serial": "SIMULATED", "version": "7.38", "comm.checksum": 0, "comm.alert": 0},
        }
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
        if not match or int(match[1]) not in (0, own.device) or (match[5] and match[5].upper() != checksum(line[1:-3])):
            return
        axis, message_id = int(match[2] or 0), f"{int(match[3]):02d} " if match[3] else ""
        data = self._obey((match[4] or "").split()) if axis in (0, own.axis) else "BADAXIS"
        self._send("@", f"{own.device:02d} {axis} {message_id}{'RJ' if 'BAD' in data else 'OK'} {self._state()} {data}")

    def _obey(self, words: list[str]) -> str:
        match words:
            case []:
                pass
            case ["home"]:
                self._carriage.move(0.0, self._speed_m_s, self._homed, homing=True)
            case ["move", "abs" | "rel" as kind, steps] if re.fullmatch(r"-?\d{1,12}", steps):
                return self._move(int(steps) + (self._position if kind == "rel" else 0))
            case ["stop" | "estop" as kind]:
                self._carriage.halt(_BRAKING_S * (kind == "stop"), self._alert if self._carriage.moving else None)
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

    def _move(self, steps: int) -> str:
        if "WR" in self.flags or not int(self.stored["limit.min"]) <= steps <= int(self.stored["limit.max"]):
            return "BADDATA"
        self.flags = (self.flags - {"NC", "NI"}) | ({"NI"} if self._carriage.moving else set())
        self._carriage.move(self._origin_m + steps * self._step_m, self._speed_m_s, self._alert)
        return "0"

    def _homed(self) -> None:
        self.flags.discard("WR")
        self._origin_m = 0.0
        self._alert()

    def _alert(self) -> None:
        if self.stored["comm.alert"]:
            self._send("!", f"{self._settings.device:02d} {self._settings.axis} {self._state()}")
