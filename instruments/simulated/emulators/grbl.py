"""An emulated GRBL 1.1h board with one axis. It reboots when its port is opened, and a stop can overtake its jog."""

import re

from ...drivers.grbl import GrblSettings
from ..carriage import Carriage
from ..settings import Fault, Simulation
from ..timeline import Timeline
from .device import Device

_BOOT_S, _BRAKING_S = 1.0, 0.1
_WORK_OFFSET_MM = -30.9
_WORD = re.compile(r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))")


class GrblEmulator(Device):
    def __init__(
        self, timeline: Timeline, seed: int, settings: GrblSettings, carriage: Carriage, model: Simulation
    ) -> None:
        super().__init__(timeline, seed)
        self._axis, self._index, self._carriage = settings.axis, "XYZ".index(settings.axis), carriage
        self._home_m = 0.0 if settings.origin_at_home else -1e-3
        feed = model.stage_speed * 6e4
        self.stored = {10: 1.0, 13: 0.0, 20: 1.0, 21: 1.0, 22: 1.0, 23: 0.0, 25: feed, 27: 1.0}
        for first, value in ((100, 250.0), (110, feed), (120, 100.0), (130, model.stage_travel * 1e3)):
            self.stored |= dict.fromkeys(range(first, first + 3), value)
        self.finds_switch = True
        self.power_on()

    def connected(self) -> None:
        super().connected()
        self.clear()
        self.power_on()

    def power_on(self) -> None:
        self._carriage.halt()
        self._origin_m, self._deaf = self._carriage.count_m(), True
        self.state = "Alarm" if self.stored[22] else "Idle"
        self.work(_BOOT_S, self._banner)

    def _banner(self) -> None:
        self._deaf, self._reports, self._held = False, 0, None
        self.reply("", "Grbl 1.1h ['$' for help]", *["[MSG:'$H'|'$X' to unlock]"] * (self.state == "Alarm"))

    def stall(self, fault: Fault) -> None:
        """GRBL cannot see a stall: this is a motor driver whose fault output is wired to the limit input."""
        self._carriage.jam(self._hard_limit, slip=fault.kind == "slip")

    def _hard_limit(self) -> None:
        self.clear()
        self.state, self._deaf = "Alarm", True
        self.reply("ALARM:1", "[MSG:Reset to continue]")

    def real_time(self, byte: int) -> bool:
        moving = self._carriage.moving
        if byte == 0x18:
            self.clear()
            self._carriage.halt()
            if moving or self.state == "Home":
                self.reply(f"ALARM:{6 if self.state == 'Home' else 3}")
            self.state = "Alarm" if moving or self.state in ("Alarm", "Home") else "Idle"
            self._banner()
        elif self._deaf or self.state == "Home":
            pass
        elif byte == ord("?"):
            self.reply(self._status())
        elif byte in (0x85, ord("!")) and self.state == "Jog":
            self._carriage.halt(_BRAKING_S, self._arrived)
        elif byte == ord("!") and self.state in ("Idle", "Run"):
            self._held = self._order if self.state == "Run" else None
            self.state = "Hold"
            self._carriage.halt(_BRAKING_S)
        elif byte == ord("~") and self.state == "Hold" and not moving:
            self.state = "Idle"
            if self._held:
                self._start("Run", *self._held)
        elif byte == 13:  # CR ends a line too, so CR LF earns two acknowledgements
            self.receive(b"\n")
        return byte in (0x18, 0x85, 13, *b"?!~")

    def _status(self) -> str:
        mm = round((self._carriage.count_m() - self._origin_m) * 1e3 * self.stored[100]) / self.stored[100]
        state = f"Hold:{int(self._carriage.moving)}" if self.state == "Hold" else self.state
        place = f"MPos:{self._axes(mm)}" if int(self.stored[10]) & 1 else f"WPos:{self._axes(mm - _WORK_OFFSET_MM)}"
        offset = f"|WCO:{self._axes(_WORK_OFFSET_MM)}" * (self._reports % 10 == 0)
        self._reports += 1
        return f"<{state}|{place}|FS:0,0{offset}>"

    def _axes(self, mm: float) -> str:
        values = (mm if index == self._index else 0.0 for index in range(3))
        return ",".join(f"{value / 25.4:.4f}" if self.stored[13] else f"{value:.3f}" for value in values)

    def handle(self, line: str) -> None:
        if self._deaf:
            return
        line = line.upper().replace(" ", "")
        if line in ("$H", f"$H{self._axis}") and self.state in ("Idle", "Alarm") and self.stored[22]:
            self.state = "Home"
            self._carriage.move(self._home_m, self.stored[25] / 6e4, homing=True)
            self.work(self._carriage.arrives_s - self.timeline.now + 0.5, self._homed)
        else:
            error = self._obey(line)
            self.reply(f"error:{error}" if error else "ok")

    def _homed(self) -> None:
        self.state, self._origin_m = ("Idle", 0.0) if self.finds_switch else ("Alarm", self._origin_m)
        self.reply(*["ALARM:9"] * (not self.finds_switch), "ok")
        if not self.finds_switch:
            self._banner()

    def _obey(self, line: str) -> int:
        """Returns an error code, or 0."""
        if line == "$G":
            self.reply("[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]")
        elif line.startswith("$J="):
            return self._move("Jog", line[3:]) if self.state in ("Idle", "Jog") else 8
        elif not line.startswith("$"):
            return 0 if not line else 9 if self.state in ("Alarm", "Jog") else self._move("Run", line)
        elif self.state not in ("Idle", "Alarm"):
            return 8
        elif line == "$I":
            self.reply("[VER:1.1h.20190830:SIMULATED]", "[OPT:V,15,128]")
        elif line == "$$":
            self.reply(*(f"${key}={value:.{0 if key < 24 else 3}f}" for key, value in sorted(self.stored.items())))
        elif line == "$X":
            self.state = "Idle"
            self.reply("[MSG:Caution: Unlocked]")
        elif (setting := re.fullmatch(r"\$(\d+)=(\d+\.?\d*)", line)) and int(setting[1]) in self.stored:
            self.stored[int(setting[1])] = float(setting[2])
        else:
            return 5 if line == "$H" else 3
        return 0

    def _move(self, state: str, text: str) -> int:
        if _WORD.sub("", text):
            return 1
        words = [(letter, float(value)) for letter, value in _WORD.findall(text)]
        given = dict(words)
        if self._axis not in given:
            return 16 if state == "Jog" else 0
        if not given.get("F", 0) > 0:
            return 22
        here_mm = (self._carriage.count_m() - self._origin_m) * 1e3
        mm = given[self._axis] + (here_mm if ("G", 91) in words else 0 if ("G", 53) in words else _WORK_OFFSET_MM)
        if self.stored[20] and not -self.stored[130] <= mm <= 0:
            return 15
        steps_mm = round(mm * self.stored[100]) / self.stored[100]
        self._start(state, self._origin_m + steps_mm / 1e3, min(given["F"], self.stored[110]) / 6e4)
        return 0

    def _start(self, state: str, to_m: float, speed_m_s: float) -> None:
        if self.state == "Hold":
            self._held = (to_m, speed_m_s)
            return
        self.state, self._order = state, (to_m, speed_m_s)
        self._carriage.move(to_m, speed_m_s, self._arrived)

    def _arrived(self) -> None:
        self.state = "Idle"
