"""A plan: read, and checked as a whole before any instrument is opened."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...instruments import Channel, MeterSettings, StageSettings, check_rig, parse_instrument
from ...instruments.registry import channels_of, check_new_rig
from ...instruments.settings import InstrumentSettings
from ...instruments.simulated.settings import Simulation
from ...instruments.tables import parse_table
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...physics.units import parse_quantity
from ...runfile import limits
from ...runfile.calibration import Calibration, parse_calibration, read_calibration
from ...runfile.conditions import SECTIONS, Conditions, merge_conditions, parse_conditions
from ...runfile.text import parse_toml, read_text, refuse_unknown
from .checks import check_whole
from .sections import Interlock, PlanTables, parse_interlock
from .steps import Step, Timing, count_measurements, expand, time_steps

FORMAT_VERSION = 1
_OWN = tuple(PlanTables.model_fields)
_KEYS = ("format_version", *_OWN, "instruments", "channels", "interlocks", "calibration", "simulation", *SECTIONS)


@dataclass(frozen=True)
class Plan:
    """A checked plan, in SI. `tables` has [traverse], [sequence], [settling], [sampling] and their kin.

    `stated` is what the plan says of the conditions, and `conditions` that with defaults filled in.
    `calibration` is None only in a plan that was loaded in order to calibrate.
    """

    where: str
    text: str
    tables: PlanTables
    instruments: Mapping[str, InstrumentSettings]
    channels: Mapping[str, Channel]
    interlocks: Mapping[str, Interlock]
    calibration: Calibration | None
    stated: Mapping[str, Any]
    conditions: Conditions
    simulation: Simulation

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Every stay of the probe or stretch of a sweep, in order: measurements, reference visits and zero readings."""
        return expand(self.tables)

    @cached_property
    def timings(self) -> tuple[Timing, ...]:
        """How long each step is expected to take, without the operator's time and with the least dwell."""
        return time_steps(self.steps, self.tables, self.stage, self.sample_time_s)

    @property
    def planned_points(self) -> int:
        return count_measurements(self.tables)

    @property
    def most_samples(self) -> int:
        """In the whole run, over all channels, leaving out those taken while settling."""
        sampling, sweep = self.tables.sampling, self.tables.sweep
        stays = sum(step.stretch is None for step in self.steps)
        swept_s = sum(step.stretch.duration_s(sweep.speed) for step in self.steps if step.stretch and sweep)
        swept = math.ceil(swept_s / self.read_time_s) * (len(self.channels) + 1) if swept_s else 0
        return stays * len(self.channels) * (sampling.most_samples or sampling.samples) + swept

    @property
    def sample_time_s(self) -> float:
        """From one sample to the next: a sample is one reading of every channel."""
        return max(self.tables.sampling.interval, self.read_time_s)

    @property
    def read_time_s(self) -> float:
        """To read every meter once. A driver that claims to take no time is given a millisecond."""
        return max(
            sum(meter.read_time_s(channels_of(name, self.channels)) for name, meter in self.meters.items()), 1e-3
        )

    @property
    def meters(self) -> dict[str, MeterSettings]:
        return {name: given for name, given in self.instruments.items() if isinstance(given, MeterSettings)}

    @property
    def stage_name(self) -> str:
        return next(name for name in self.instruments if name not in self.meters)

    @property
    def stage(self) -> StageSettings:
        """Its `move_time_s(distance_m)` is how long a move takes."""
        return next(given for given in self.instruments.values() if isinstance(given, StageSettings))

    def channel_with(self, role: str) -> str | None:
        return next((name for name, channel in self.channels.items() if channel.role == role), None)

    @cached_property
    def steady_bands(self) -> dict[str, float]:
        """By channel, the width of a steady start's band in the channel's unit. The radiometer's may be a flux."""
        bands = {}
        for name, text in self.tables.steady.within.items() if self.tables.steady else ():
            channel, where = self.channels[name], f"{self.where}: steady.within.{name}"
            if channel.role == "radiometer" and "W" in text:
                gain = abs(self.calibration.sensitivity_V_per_W_m2) if self.calibration else 1.0
                bands[name] = parse_quantity(text, "W/m2", where=where) * gain
            else:
                bands[name] = parse_quantity(text, channel.unit, where=where, difference=True)
        return bands

    @property
    def briefing_lines(self) -> list[str]:
        """What the operator should know of a steady start and of a sweep, before confirming."""
        lines, steady, sweep = [], self.tables.steady, self.tables.sweep
        if steady:
            place = "park" if steady.position is None else f"S = {in_mm(steady.position)}"
            bands = " and ".join(f"{name} within {text}" for name, text in steady.within.items())
            lines.append(f"First waits at {place} for {bands} over {steady.time:g} s, which adds to the time")
        if sweep:
            lines.append(f"Sweeps in and out at {sweep.speed * 1e3:g} mm/s, without stopping at the positions")
        return lines

    @property
    def remarks(self) -> list[str]:
        """What is allowed, but may not be meant."""
        remarks = []
        if not self.interlocks:
            remarks.append("this plan has no interlocks: nothing watches the probe's cooling")
        has_temperature = self.channel_with("gas") or self.conditions.temperature_K or self.channel_with("band_2")
        if not has_temperature and self.tables.sequence.views == ["cold"]:
            remarks.append("there is no gas thermocouple and no gas.temperature: reduce will need --temperature")
        if self.tables.traverse.park < max(self.tables.sequence.positions):
            remarks.append("traverse.park is nearer the target than some positions: a trip there moves the probe in")
        return remarks


def load_plan(path: str | Path, *, calibrated: bool = True, text: str | None = None) -> Plan:
    """Read and check a plan. With `calibrated=False` its [calibration] is not needed and not read.

    A given `text` stands in for the file's own. The files that it names are still looked for beside `path`.
    """
    path = Path(path)
    text = read_text(path) if text is None else text
    calibration = None
    if calibrated:
        calibration = _calibration(_top_level(text, str(path)).get("calibration"), path)
    plan = parse_plan(text, str(path), calibration)
    check_new_rig(plan.instruments, plan.channels, plan.where)  # a plan that is stored in a run must still resume
    return plan


def parse_plan(text: str, where: str, calibration: Calibration | None) -> Plan:
    """A plan from its text alone, which is how a run file holds it."""
    top = _top_level(text, where)
    tables = parse_table(PlanTables, {key: top[key] for key in _OWN if key in top}, f"{where}:")
    instruments = {
        name: parse_instrument(_with_plans_unit(table, top), at)
        for name, table, at in _named(top, "instruments", where)
    }
    channels = {name: parse_table(Channel, table, at) for name, table, at in _named(top, "channels", where)}
    check_rig(instruments, channels, where)
    refuse_unknown({name: None for name, _, _ in _named(top, "interlocks", where)}, channels, f"{where}: interlocks")
    interlocks = {
        name: parse_interlock(table, channels[name].unit, at) for name, table, at in _named(top, "interlocks", where)
    }
    stated = parse_conditions(top, where)
    conditions = merge_conditions(stated, where=where)
    simulation = parse_table(Simulation, top.get("simulation", {}), f"{where}: simulation")
    plan = Plan(where, text, tables, instruments, channels, interlocks, calibration, stated, conditions, simulation)
    check_whole(plan)
    return plan


def _with_plans_unit(instrument: Any, top: Mapping[str, Any]) -> Any:
    """For a probe moved by hand, a bare number at the prompt is in the unit that traverse.limits is written in."""
    if not isinstance(instrument, dict) or instrument.get("driver") != "manual":
        return instrument
    return {"unit": re.sub(r"^[-+−\d\s.,]+([eE][-+]?\d+)?", "", top["traverse"]["limits"][1]).strip()} | instrument


def _top_level(text: str, where: str) -> dict[str, Any]:
    top = parse_toml(text, where)
    version = top.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"{where}: format_version {version} is newer than this flameprobe reads; upgrade it")
    refuse_unknown(top, _KEYS, where)
    if type(version) is not int or version != FORMAT_VERSION:
        raise InputError(f"{where}: a plan starts with format_version = {FORMAT_VERSION}; flameprobe init writes one")
    return top


def _named(top: Mapping[str, Any], section: str, where: str) -> list[tuple[str, Any, str]]:
    """The name, table and place of each [section.NAME]."""
    tables = top.get(section, {})
    if not isinstance(tables, dict):
        raise InputError(f"{where}: {section} must be tables, each headed [{section}.NAME]")
    limits.refuse_above(len(tables), limits.CHANNELS, section, where)
    for name in tables:
        if not name.strip() or not name.isprintable() or len(name) > 60:
            raise InputError(f"{where}: {section}: the name {name[:60]!r} must be 1 to 60 printable characters")
    return [(name, table, f"{where}: {section}.{name}") for name, table in tables.items()]


def _calibration(table: Any, plan_path: Path) -> Calibration:
    if not isinstance(table, dict) or "file" not in table:
        if isinstance(table, dict) and "sensitivity" not in table:
            refuse_unknown(table, ("file", "sensitivity", "offset"), f"{plan_path}: [calibration]")
        return parse_calibration(table, plan_path)
    name = table["file"]
    if len(table) > 1 or not isinstance(name, str) or not name.isprintable():
        raise InputError(f'{plan_path}: [calibration] takes either file = "NAME" alone, or the values themselves')
    try:
        return read_calibration(plan_path.parent / name)
    except (InputError, OSError) as error:
        raise InputError(f"{plan_path}: calibration.file: {error}") from None
