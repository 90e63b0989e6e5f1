"""What a GRBL or grblHAL controller's build (`$I`) and settings (`$$`) say about one of its axes."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from ..tables import SLOWEST_STAGE_M_S

_MM, _MM_PER_MIN = 1e-3, 1e-3 / 60
_LAST_STOCK_1_1F = 20180101
"""grblHAL calls itself 1.1f for good. Stock GRBL had left that version by this date."""
_HAL_SINGLE_AXIS, _HAL_ORIGIN_AT_HOME = 2, 8
"""Bits of grblHAL's $22."""
_HAL_CYCLES = range(44, 50)
"""The settings that hold the axes of each of grblHAL's homing cycles. Stock GRBL has them built in."""


class GrblAxis(NamedTuple):
    """Positions are machine coordinates in metres. Homing runs to `switch_m` and backs off to `home_m`."""

    firmware: Literal["GRBL", "grblHAL"]
    origin_at_home: bool
    homes_singly: bool
    in_homing_cycle: bool
    in_inches: bool
    step_m: float
    top_speed_m_s: float
    seek_speed_m_s: float
    acceleration_m_s2: float
    travel_m: tuple[float, float]
    home_m: float
    switch_m: float


def read_axis(index: int, build: Sequence[str], stored: Mapping[str, str]) -> GrblAxis:
    """Axis 0, 1 or 2, from the lines of `$I` and the settings by name, such as "$27".

    Only the settings that matter are read: grblHAL's others hold addresses and names. Raises ValueError, naming
    the setting, if one of them is missing or cannot work.
    """
    is_hal = _is_hal(build)
    options = next((line[5:].split(",")[0] for line in build if line.startswith("[OPT:")), "")
    homing = int(_setting(stored, 22))
    if not homing & 1:
        raise ValueError("homing is off ($22=0), so it would take any place for zero; enable it")
    origin_at_home = "Z" in options or (is_hal and bool(homing & _HAL_ORIGIN_AT_HOME))
    span_m, pull_off_m = _setting(stored, 130 + index, least=0.1) * _MM, _setting(stored, 27) * _MM
    toward_switch = -1 if int(_setting(stored, 23)) >> index & 1 else 1
    # With hard limits on, grblHAL keeps the pull-off clear at both ends, and refuses a target there with error:15.
    kept_clear_m = pull_off_m if is_hal and int(_setting(stored, 21)) & 1 else 0.0
    if origin_at_home:
        home_m, far_end_m = 0.0, -toward_switch * (span_m - kept_clear_m)
        travel_m = (min(home_m, far_end_m), max(home_m, far_end_m))
    else:
        home_m = -pull_off_m if toward_switch > 0 else pull_off_m - span_m
        travel_m = (kept_clear_m - span_m, 0.0 - kept_clear_m)
    cycles = [int(_setting(stored, number)) for number in _HAL_CYCLES if is_hal and f"${number}" in stored]
    slowest = SLOWEST_STAGE_M_S / _MM_PER_MIN
    return GrblAxis(
        firmware="grblHAL" if is_hal else "GRBL",
        origin_at_home=origin_at_home,
        homes_singly="H" in options or (is_hal and bool(homing & _HAL_SINGLE_AXIS)),
        in_homing_cycle=not cycles or any(axes >> index & 1 for axes in cycles),
        in_inches=bool(_setting(stored, 13)),
        step_m=_MM / _setting(stored, 100 + index, least=0.1),
        top_speed_m_s=_setting(stored, 110 + index, least=slowest) * _MM_PER_MIN,
        seek_speed_m_s=_setting(stored, _seek_setting(index, stored), least=slowest) * _MM_PER_MIN,
        acceleration_m_s2=_setting(stored, 120 + index, least=0.01) * _MM,
        travel_m=travel_m,
        home_m=home_m,
        switch_m=home_m + toward_switch * pull_off_m,
    )


def check_homing(axis: GrblAxis, letter: str, command: str, origin_at_home: bool | None) -> None:
    """Raises ValueError unless a plan's `command` homes this axis, and ends where the plan says, if it says."""
    if origin_at_home not in (None, axis.origin_at_home):
        raise ValueError(
            f"its homing {'ends' if axis.origin_at_home else 'does not end'} at 0, against the plan's "
            "origin_at_home; remove that key, and check traverse.s_at_zero"
        )
    if command not in ("$H", f"$H{letter}"):
        raise ValueError(f"home_command {command} does not home the axis {letter}")
    if command == "$H" and not axis.in_homing_cycle:
        raise ValueError(f"none of its homing cycles ($44 to $49) holds the axis {letter}")
    if command != "$H" and not axis.homes_singly:
        stock = axis.firmware == "GRBL"
        answer = "error:3; rebuild it with HOMING_SINGLE_AXIS_COMMANDS" if stock else "error:5; add 2 to $22"
        raise ValueError(
            f'this firmware cannot home a single axis, and answers {command} with {answer}, or use home_command = "$H"'
        )


def _is_hal(build: Sequence[str]) -> bool:
    """Built to pass for stock GRBL, grblHAL leaves its name out, and only its version's date shows it."""
    dated = re.search(r"\[VER:1\.1f\.(\d{8})", "".join(build))
    return any("grblHAL" in line for line in build) or bool(dated and int(dated[1]) > _LAST_STOCK_1_1F)


def _seek_setting(index: int, stored: Mapping[str, str]) -> int:
    """grblHAL can give each axis its own homing speed, and then lists no $25."""
    return 25 if "$25" in stored or f"${190 + index}" not in stored else 190 + index


def _setting(stored: Mapping[str, str], number: int, least: float = 0.0) -> float:
    text = stored.get(f"${number}")
    if text is None:
        raise ValueError(f"its settings ($$) lack ${number}, which GRBL 1.1 has")
    found = re.match(r"\d{1,9}(\.\d+)?(?= |$)", text)  # some builds follow the number with a remark
    if not found or float(found[0]) < least:
        raise ValueError(f"its setting ${number}={text[:30]} cannot work; it must be a number, {least:g} or more")
    return float(found[0])
