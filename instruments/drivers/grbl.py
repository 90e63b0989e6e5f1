"""One axis of a GRBL 1.1 or grblHAL controller with homing switches, moved by absolute jogs in machine coordinates."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Literal

from pydantic import Field

from ...physics.formatting import in_mm
from ..links.link import BadReply, agreed
from ..links.ports import SerialLine, SerialPort
from ..registry import Driver
from ..roles import Context, Identity, InstrumentError, StageFault
from ..settings import SerialAddress, StageSettings
from ..tables import StageSpeed
from .grbl_axis import GrblAxis, check_homing, read_axis
from .stage import LinkedStage, Report

_RESET, _JOG_CANCEL = b"\x18", b"\x85"
_BANNER_S = 2.5
"""A board that reboots when its port is opened has spoken by then."""
_HOMING_REPLY_S = 0.1
_REPORTS_WITHOUT_OK = 3
"""More reports of rest than this, with no `ok` for the homing command, mean that a line was lost."""
_REPORTS_TO_OFFSET = 31
"""A work position is useless until the offset comes, which it does in every 10th or 30th report."""
_LEAST_HOMING_SLACK_M = 1e-5
"""Reports round to a micrometre, and settings to steps."""
_BANNER = re.compile(r"Grbl(?:HAL)? (\S+) \[")
_STATUS = re.compile(r"<(Idle|Run|Jog|Hold|Alarm|Home|Door|Check|Sleep|Tool)(?::(\d+))?((?:\|[ -;=?-{]+)+)>")
_ALARMS = {
    1: "a hard limit switch tripped",
    2: "a soft limit was reached",
    3: "it was reset while moving",
    6: "it was reset while homing",
    7: "the door opened while homing",
    8: "a switch stayed closed after pull-off (a stock build homes Z first: see home_command)",
    9: "a homing switch was not found (a stock build homes Z first: see home_command)",
    11: "it has not been homed",
}
_ALARMS_THAT_LOCK = ("1", "2")
"""After these, stock GRBL answers nothing until it is reset."""
_ERRORS = {3: "no such command", 5: "homing is disabled", 8: "not idle", 9: "locked", 15: "beyond its travel"}
_GARBLED_ERRORS = (1, 2, 11, 16, 20, 22)  # what a corrupted line earns; the driver's own lines never do


class GrblSettings(StageSettings):
    CAN_SWEEP = True

    address: SerialAddress
    axis: Literal["X", "Y", "Z"] = "X"
    speed: StageSpeed = 0.008
    home_command: Literal["$H", "$HX", "$HY", "$HZ"] = "$H"
    origin_at_home: bool = False
    """Whether homing ends at 0. The controller tells this itself; a plan that says otherwise is refused."""
    baud: int = Field(default=115200, ge=9600, le=250000)

    def move_time_s(self, distance_m: float) -> float:
        return abs(distance_m) / self.speed


class Grbl(LinkedStage):
    def __init__(self, name: str, settings: GrblSettings, context: Context) -> None:
        self._settings, self._index = settings, "XYZ".index(settings.axis)
        self._problem = ""
        self._state = ""
        self._offset_m: float | None = None
        self._unit_m, self._decimals = 1e-3, 3
        self._ok_owed = self._locked = self._jogged = False
        self._homing = self._just_homed = False
        self._homing_unanswered = 0
        super().__init__(name, settings, context, lambda: SerialPort(settings.address, SerialLine(settings.baud)))

    def _prepare(self, fresh: bool) -> None:
        if not fresh:
            return
        # Opening the port reboots most boards. One that does not reboot is reset, which ends whatever it was doing.
        settings, self._homing = self._settings, False
        if not any(_BANNER.search(line) for line in self._link.lines(_BANNER_S)):
            self._reset()
        self._problem, self._offset_m = "it has not been homed since its port was opened", None
        self._ok_owed = True
        build = agreed(lambda: self._command("$I"), "its version")
        version = next((line[5:].split(":")[0] for line in build if line.startswith("[VER:")), "")
        if not version.startswith("1.1"):
            found = "runs FluidNC, which is not supported" if "FluidNC" in version else "does not run GRBL 1.1"
            raise InstrumentError(f"{self.name}: {settings.address} {found} ({', '.join(build)[:120]})")
        stored = dict(line.split("=", 1) for line in agreed(lambda: self._command("$$"), "$$") if "=" in line)
        try:
            axis = read_axis(self._index, build, stored)
            stated_origin = settings.origin_at_home if "origin_at_home" in settings.model_fields_set else None
            check_homing(axis, settings.axis, settings.home_command, stated_origin)
        except ValueError as error:
            raise InstrumentError(f"{self.name}: {error}") from None
        self._adopt(axis)
        read_back = {**settings.model_dump(), **stored, "position_source": "step count, blind to a stalled motor"}
        read_back["origin_at_home"] = axis.origin_at_home
        self.identity = Identity(settings.driver, settings.address, axis.firmware, "", version, read_back)

    def _adopt(self, axis: GrblAxis) -> None:
        self._unit_m, self._decimals = (0.0254, 4) if axis.in_inches else (1e-3, 3)
        self._step_m = max(axis.step_m, 2 * self._unit_m / 10**self._decimals)
        self.top_speed_m_s = min(self._settings.speed, axis.top_speed_m_s)
        self._homing_speed_m_s = axis.seek_speed_m_s / 2  # two cycles of axes may home in turn
        self.acceleration_m_s2 = axis.acceleration_m_s2
        self.travel_m, self.home_m, self.home_switch_m = axis.travel_m, axis.home_m, axis.switch_m

    def _noted(self, lines: Iterable[str]) -> Iterator[str]:
        """Passes lines on, taking note of those that can come at any time."""
        for line in lines:
            if alarm := re.search(r"ALARM:(\d+)$", line):
                self._problem = f"{_ALARMS.get(int(alarm[1]), 'it raised an alarm')} (ALARM:{alarm[1]})"
                self._homing, self._locked = False, alarm[1] in _ALARMS_THAT_LOCK
            elif _BANNER.search(line):
                if "ALARM" not in self._problem:
                    self._problem = "the controller restarted"
                self._homing = self._locked = False
                self._offset_m = None
            elif self._homing and line == "ok":
                self._homing, self._just_homed, self._problem = False, True, ""
            elif self._homing and line.startswith("error:"):
                self._homing, self._problem = False, f"it refused {self._settings.home_command} with {_explain(line)}"
                self._locked = line == "error:3"  # stock GRBL then stays in the Home state until it is reset
            yield line

    def _reset(self) -> None:
        self._link.write(_RESET)
        next(line for line in self._link.replies("a reset") if _BANNER.search(line))
        self._homing = self._locked = False
        self._offset_m = None

    def _catch_up(self) -> None:
        """Lets a missing `ok` go by, so that it is not taken for the next line's. $G is answered in any state."""
        self._link.send("$G")
        heard: list[str] = []
        try:
            for line in self._noted(self._link.replies("$G")):
                if line == "ok" and any("[GC:" in earlier for earlier in heard):
                    break
                heard.append(line)
        except BadReply:
            if heard or not self._woken():
                raise
        self._ok_owed = False

    def _woken(self) -> bool:
        """A jog cancel that comes just as the jog ends leaves stock GRBL reporting Idle, but reading no more lines.

        A reset at rest ends that, drops the unread lines and keeps the position. False if this is not the case.
        """
        self._link.write(b"?")
        if not next(self._noted(self._link.replies("?"))).startswith("<Idle|"):
            return False
        self._link.report("warning", "the controller stopped reading commands, and was reset at rest")
        self._reset()
        return True

    def _command(self, text: str) -> list[str]:
        if self._ok_owed:
            self._catch_up()
        self._ok_owed = True
        self._link.send(text)
        said, lines = [], self._noted(self._link.replies(text))
        while (line := next(lines)) != "ok":
            if error := re.fullmatch(r"error:(\d+)", line):
                self._ok_owed = False
                if int(error[1]) in _GARBLED_ERRORS:
                    raise BadReply(f"{text} gave {line}")
                raise StageFault(f"{self.name}: it refused {text!r} with {_explain(line)}")
            if line.startswith(("$", "[VER", "[OPT", "[FIRMWARE")):
                said.append(line)
        self._ok_owed = False
        return said

    def _report(self) -> Report:
        for _ in self._noted(self._link.lines(0.0)):  # a report that is already here answers an earlier question
            pass
        if self._homing:
            return self._homing_report()
        for _ in range(_REPORTS_TO_OFFSET):
            if (position_m := self._position_m(self._status_line())) is not None:
                break
        else:
            raise InstrumentError(
                f"{self.name}: its reports give a work position but never the work offset, "
                "because of the setting $10; send it $10=1, so that it reports the machine position"
            )
        if self._state in ("Alarm", "Sleep", "Check") and not self._problem:
            self._problem = f"it is in the state {self._state}"
        if self._just_homed and self._state == "Idle":
            self._check_home(position_m)
        return Report(self._state in ("Run", "Jog", "Home", "Hold:1", "Door:2", "Door:3"), position_m, self._problem)

    def _check_home(self, position_m: float) -> None:
        """`ok` also comes when the homing cycle leaves this axis out, or the firmware puts its origin elsewhere."""
        assert self.home_m is not None
        slack_m = max(2 * self._step_m, _LEAST_HOMING_SLACK_M)
        # One odd report may be noise on the line, so it must come twice.
        if abs(position_m - self.home_m) > slack_m and self._position_m(self._status_line()) == position_m:
            self._problem = (
                f"it is at {in_mm(position_m, 3)} after homing, but its settings put home at {in_mm(self.home_m, 3)}; "
                f"does {self._settings.home_command} home the axis {self._settings.axis}?"
            )
        self._just_homed = False

    def _status_line(self) -> str:
        if self._locked:
            self._reset()
        self._link.write(b"?")
        lines = self._noted(self._link.replies("?"))
        while not self._locked:
            if "<" in (line := next(lines)):
                return line[line.rindex("<") :]
            if _BANNER.search(line):  # the restart may have swallowed the question
                self._link.write(b"?")
        return self._status_line()

    def _homing_report(self) -> Report:
        """While it searches it answers nothing. Reports of rest without an `ok` mean that a line was lost."""
        self._link.write(b"?")
        for line in self._noted(self._link.lines(_HOMING_REPLY_S)):
            self._homing_unanswered += line.startswith(("<Idle", "<Alarm"))
        if self._homing_unanswered > _REPORTS_WITHOUT_OK:
            self._homing, self._problem = False, "it never acknowledged the homing command"
        return Report(True, math.nan, self._problem) if self._homing else self._report()

    def _position_m(self, line: str) -> float | None:
        if not (status := _STATUS.fullmatch(line)):
            raise BadReply(f"the status report was {line[:80]!r}")
        fields = {name: text for field in status[3][1:].split("|") for name, _, text in [field.partition(":")]}
        self._state = status[1] + (f":{status[2]}" if status[1] in ("Hold", "Door") else "")
        if "WCO" in fields:
            self._offset_m = self._coordinate_m(fields["WCO"])
        if "MPos" in fields:
            return self._coordinate_m(fields["MPos"])
        work_m = self._coordinate_m(fields.get("WPos", ""))
        return None if self._offset_m is None else work_m + self._offset_m

    def _coordinate_m(self, text: str) -> float:
        numbers = text.split(",")
        if len(numbers) < 3 or not all(re.fullmatch(rf"-?\d+\.\d{{{self._decimals}}}", x) for x in numbers):
            raise BadReply(f"a status report gave the position {text[:60]!r}")
        return float(numbers[self._index]) * self._unit_m

    def _send_home(self) -> None:
        self._leave_hold()
        if self._ok_owed:
            self._catch_up()
        self._homing, self._homing_unanswered, self._problem = True, 0, "homing has not finished"
        self._link.send(self._settings.home_command)

    def _send_move(self, position_m: float, speed_m_s: float) -> None:
        if self._state.startswith(("Hold", "Door")):
            raise StageFault(f"{self.name}: it is in the state {self._state}; release the feed hold or close the door")
        self._jogged = True
        self._command(f"$J=G21 G90 G53 {self._settings.axis}{position_m * 1e3:.4f} F{round(speed_m_s * 6e4, 3)}")

    def _leave_hold(self) -> Report:
        """A completed hold is ended by a reset, which keeps the position. `~` would run the move that was held."""
        report = self._report()
        if self._state == "Hold:0":
            self._reset()
            report = self._report()
        return report

    def _send_stop(self) -> Report:
        if self._homing:  # only a reset interrupts it
            self._problem = "homing was stopped"
            self._reset()
        self._link.write(_JOG_CANCEL)
        report = self._leave_hold()
        if self._state == "Run":  # not a jog, so somebody else's move: it ignores a jog cancel
            self._link.write(b"!")
        elif self._state == "Idle" and (self._ok_owed or self._jogged):
            # A jog may still be on its way in, or the cancel may have left the controller deaf to the next move.
            self._catch_up()
            self._jogged = False
            return report._replace(moving=True)
        return report

    def _stop_bytes(self) -> bytes:
        return _JOG_CANCEL


def _explain(error: str) -> str:
    code = error.removeprefix("error:")
    return f"{error} ({_ERRORS[int(code)]})" if code.isdecimal() and int(code) in _ERRORS else repr(error)


DRIVER = Driver(GrblSettings, Grbl)
