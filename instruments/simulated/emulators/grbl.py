"""An emulated GRBL 1.1h or grblHAL board with one axis. Opening its port reboots it, and a stop can overtake a jog."""

import math
import re
from collections.abc import Callable

from ...drivers.grbl import GrblSettings
from ..carriage import Carriage
from ..faults import Fault
from ..settings import Simulation
from ..timeline import Timeline
from .device import Device

_BOOT_S, _LOCATING_S = 1.0, 0.4
_WORK_OFFSET_MM = -30.9
_HAL_REPORTS_OFFSET = 32
_WORD = re.compile(r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))")


class GrblEmulator(Device):
    def __init__(
        self, timeline: Timeline, seed: int, settings: GrblSettings, carriage: Carriage, model: Simulation
    ) -> None:
        super().__init__(timeline, seed)
        self._axis, self._index, self._carriage = settings.axis, "XYZ".index(settings.axis), carriage
        self.options = "V" + "Z" * settings.origin_at_home + "H" * (settings.home_command != "$H")
        """The build: Z puts the origin at home, and H allows homing one axis."""
        self.is_hal = False
        """grblHAL takes those two from bits of $22, and has a tighter travel and more settings."""
        feed = model.stage_speed * 6e4
        self.stored = {10: 1.0, 13: 0.0, 20: 1.0, 21: 1.0, 22: 1.0, 23: 0.0, 25: feed, 27: 1.0}
        acceleration, travel = model.stage_acceleration * 1e3, model.stage_travel * 1e3
        for first, value in ((100, 250.0), (110, feed), (120, acceleration), (130, travel)):
            self.stored |= dict.fromkeys(range(first, first + 3), value)
        self.finds_switch, self._searching = True, False
        self.cancel_sticks = False
        """Whether a jog cancel meets the race after which stock GRBL says Idle, but reads no line until a reset."""
        self.power_on()

    @property
    def _build(self) -> str:
        flags = int(self.stored[22])
        return "V" + "Z" * bool(flags & 8) + "H" * bool(flags & 2) if self.is_hal else self.options

    @property
    def _acceleration_m_s2(self) -> float:
        return self.stored[120 + self._index] / 1e3

    def _home_mm(self) -> tuple[float, float]:
        """The machine positions of the switch, and of home."""
        pull_off, at_low_end = self.stored[27], int(self.stored[23]) >> self._index & 1
        if "Z" in self._build:
            return -pull_off if at_low_end else pull_off, 0.0
        return (-self.stored[130], pull_off - self.stored[130]) if at_low_end else (0.0, -pull_off)

    def _travel_mm(self) -> tuple[float, float]:
        span, margin = self.stored[130], self.stored[27] if self.is_hal and self.stored[21] else 0.0
        if "Z" not in self._build:
            return margin - span, -margin
        return (0.0, span - margin) if int(self.stored[23]) >> self._index & 1 else (margin - span, 0.0)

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
        self._deaf, self._searching, self._reports, self._held = False, False, 0, None
        banner = "GrblHAL 1.1f ['$' or '$HELP' for help]" if self.is_hal else "Grbl 1.1h ['$' for help]"
        self.reply("", banner, *["[MSG:'$H'|'$X' to unlock]"] * (self.state == "Alarm"))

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
        elif self._deaf or (self.state == "Home" and self._searching):
            pass
        elif byte == ord("?"):
            self.reply(self._status())
        elif byte in (0x85, ord("!")) and self.state == "Jog":
            self._carriage.brake(self._acceleration_m_s2, self._arrived)
            if self.cancel_sticks:
                self.work(math.inf, lambda: None)
        elif byte == ord("!") and self.state in ("Idle", "Run"):
            self._held = self._order if self.state == "Run" else None
            self.state = "Hold"
            self._carriage.brake(self._acceleration_m_s2)
        elif byte == ord("~") and self.state == "Hold" and not moving:
            self.state = "Idle"
            if self._held:
                self._start("Run", *self._held)
        elif byte == 13 and not self.is_hal:  # CR ends a line too, so CR LF earns two acknowledgements
            self.receive(b"\n")
        return byte in (0x18, 0x85, 13, *b"?!~")

    def _status(self) -> str:
        mm = round((self._carriage.count_m() - self._origin_m) * 1e3 * self.stored[100]) / self.stored[100]
        state = f"Hold:{int(self._carriage.moving)}" if self.state == "Hold" else self.state
        place = f"MPos:{self._axes(mm)}" if int(self.stored[10]) & 1 else f"WPos:{self._axes(mm - _WORK_OFFSET_MM)}"
        gives_offset = not self.is_hal or int(self.stored[10]) & _HAL_REPORTS_OFFSET
        offset = f"|WCO:{self._axes(_WORK_OFFSET_MM)}" if gives_offset and self._reports % 10 == 0 else ""
        self._reports += 1
        return f"<{state}|{place}|FS:0,0{offset}>"

    def _axes(self, mm: float) -> str:
        values = (mm if index == self._index else 0.0 for index in range(3))
        return ",".join(f"{value / 25.4:.4f}" if self.stored[13] else f"{value:.3f}" for value in values)

    def handle(self, line: str) -> None:
        if self._deaf:
            return
        line = line.upper().replace(" ", "")
        may_home = self.state in ("Idle", "Alarm") and self.stored[22]
        if may_home and (line == "$H" or (line == f"$H{self._axis}" and "H" in self._build)):
            self._search()
        elif may_home and line.startswith("$H") and not self.is_hal:
            self.state = "Home"  # it has changed its state before it finds the command wrong, and stays there
            self.reply("error:3")
        else:
            error = self._obey(line)
            self.reply(f"error:{error}" if error else "ok")

    def _search(self) -> None:
        self.state, self._searching = "Home", True
        self._home_toward(
            self._home_mm()[0], _LOCATING_S, lambda: self._home_toward(self._home_mm()[1], 0.0, self._homed)
        )

    def _home_toward(self, mm: float, pause_s: float, then: Callable[[], object]) -> None:
        self._carriage.move(mm / 1e3, self.stored[25] / 6e4, homing=True)
        self.work(self._carriage.arrives_s - self.timeline.now + pause_s, then)

    def _homed(self) -> None:
        self.state, self._origin_m = ("Idle", 0.0) if self.finds_switch else ("Alarm", self._origin_m)
        self._searching = False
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
            version, name = ("1.1f.20260817", ["[FIRMWARE:grblHAL]"]) if self.is_hal else ("1.1h.20190830", [])
            self.reply(f"[VER:{version}:SIMULATED]", f"[OPT:{self._build},15,128]", *name)
        elif line == "$$":
            self.reply(*(f"${key}={value:.{0 if key < 24 else 3}f}" for key, value in sorted(self.stored.items())))
            self.reply(*["$300=grblHAL", "$302=192.168.5.1", "$75="] * self.is_hal)
        elif line == "$X":
            self.state = "Idle"
            self.reply("[MSG:Caution: Unlocked]")
        elif (setting := re.fullmatch(r"\$(\d+)=(\d+\.?\d*)", line)) and int(setting[1]) in self.stored:
            self.stored[int(setting[1])] = float(setting[2])
        else:
            return 5 if line.startswith("$H") else 3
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
        low_mm, high_mm = self._travel_mm()
        if self.stored[20] and not low_mm <= mm <= high_mm:
            return 15
        steps_mm = round(mm * self.stored[100]) / self.stored[100]
        self._start(state, self._origin_m + steps_mm / 1e3, min(given["F"], self.stored[110]) / 6e4)
        return 0

    def _start(self, state: str, to_m: float, speed_m_s: float) -> None:
        if self.state == "Hold":
            self._held = (to_m, speed_m_s)
            return
        self.state, self._order = state, (to_m, speed_m_s)
        self._carriage.move(to_m, speed_m_s, self._arrived, acceleration_m_s2=self._acceleration_m_s2)

    def _arrived(self) -> None:
        self.state = "Idle"
