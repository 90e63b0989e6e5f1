"""A plan: read, and checked as a whole before any instrument is opened."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...instruments import Channel, MeterSettings, StageSettings, check_rig, parse_instrument
from ...instruments.registry import channels_of
from ...instruments.settings import InstrumentSettings
from ...instruments.simulated.settings import Simulation
from ...instruments.tables import parse_table
from ...physics.errors import InputError
from ...physics.formatting import in_mm
from ...runfile import limits
from ...runfile.calibration import Calibration, parse_calibration, read_calibration
from ...runfile.conditions import SECTIONS, Conditions, merge_conditions, parse_conditions
from ...runfile.text import parse_toml, read_text, refuse_unknown
from .sections import Interlock, PlanTables, TemperatureInterlock
from .steps import Step, Timing, count_measurements, expand, time_steps

FORMAT_VERSION = 1
_OWN = tuple(PlanTables.model_fields)
_KEYS = ("format_version", *_OWN, "instruments", "channels", "interlocks", "calibration", "simulation", *SECTIONS)
_SHARED_ROLES = ("monitor", "cooling_water", "cooling_flow")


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
        """Every stay of the probe, in order: measurements, reference visits and zero readings."""
        return expand(self.tables)

    @cached_property
    def timings(self) -> tuple[Timing, ...]:
        """How long each step is expected to take, without the operator's time and with the least dwell."""
        return time_steps(self.steps, self.tables, self.stage, self.sample_time_s)

    @property
    def planned_points(self) -> int:
        return count_measurements(self.tables.sequence)

    @property
    def most_samples(self) -> int:
        """In the whole run, over all channels, leaving out those taken while settling."""
        sampling = self.tables.sampling
        return len(self.steps) * len(self.channels) * (sampling.most_samples or sampling.samples)

    @property
    def sample_time_s(self) -> float:
        """From one sample to the next: a sample is one reading of every channel."""
        return max(self.tables.sampling.interval, self.read_time_s)

    @property
    def read_time_s(self) -> float:
        return sum(meter.read_time_s(channels_of(name, self.channels)) for name, meter in self.meters.items())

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


def load_plan(path: str | Path, *, calibrated: bool = True) -> Plan:
    """Read and check a plan. With `calibrated=False` its [calibration] is not needed and not read."""
    path = Path(path)
    text = read_text(path)
    calibration = None
    if calibrated:
        calibration = _calibration(_top_level(text, str(path)).get("calibration"), path)
    return parse_plan(text, str(path), calibration)


def parse_plan(text: str, where: str, calibration: Calibration | None) -> Plan:
    """A plan from its text alone, which is how a run file holds it."""
    top = _top_level(text, where)
    tables = parse_table(PlanTables, {key: top[key] for key in _OWN if key in top}, f"{where}:")
    instruments = {name: parse_instrument(table, at) for name, table, at in _named(top, "instruments", where)}
    channels = {name: parse_table(Channel, table, at) for name, table, at in _named(top, "channels", where)}
    check_rig(instruments, channels, where)
    refuse_unknown({name: None for name, _, _ in _named(top, "interlocks", where)}, channels, f"{where}: interlocks")
    interlocks = {
        name: parse_table(TemperatureInterlock if channels[name].unit == "K" else Interlock, table, at)
        for name, table, at in _named(top, "interlocks", where)
    }
    stated = parse_conditions(top, where)
    conditions = merge_conditions(stated, where=where)
    simulation = parse_table(Simulation, top.get("simulation", {}), f"{where}: simulation")
    plan = Plan(where, text, tables, instruments, channels, interlocks, calibration, stated, conditions, simulation)
    for check in (_check_roles, _check_route, _check_size, _check_interlocks, _check_faults):
        if problem := check(plan):
            raise InputError(f"{where}: {problem}")
    return plan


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


def _check_roles(plan: Plan) -> str | None:
    if len(plan.instruments) - len(plan.meters) != 1:
        return 'instruments: there must be exactly one stage; for a probe moved by hand, use driver = "manual"'
    roles = Counter(channel.role for channel in plan.channels.values())
    for role, count in roles.items():
        if count > 1 and role not in _SHARED_ROLES:
            return f"channels: {count} channels have the role {role}, and only one may"
    if not roles["radiometer"]:
        return 'channels: one channel needs role = "radiometer"'
    if not roles["radiometer_body"] and "probe_temperature_K" not in plan.stated:
        return (
            'the radiometer reads net exchange: log a channel with role = "radiometer_body", or state probe.temperature'
        )
    if roles["band_1"] != roles["band_2"]:
        return "channels: the roles band_1 and band_2 go together"
    if plan.conditions.thermocouple == "two-bead" and not (roles["gas"] and roles["gas_thick"]):
        return 'thermocouple.correction "two-bead" needs channels with the roles gas and gas_thick'
    return None


def _check_route(plan: Plan) -> str | None:
    route, reference = plan.tables.sequence, plan.tables.reference
    for number, s_m in enumerate(route.positions, 1):
        if problem := plan.tables.traverse.problem(s_m):
            return f"sequence.positions[{number}]: {problem}"
    if reference and reference.position not in route.positions:
        return f"reference.position: {in_mm(reference.position)} is not one of sequence.positions"
    if "hot" in route.views and "hot-alone" not in route.views and plan.conditions.hot_target_K is None:
        return 'sequence.views: "hot" needs the view "hot-alone" too, or target.hot_temperature'
    if "mirror" in route.views and plan.conditions.mirror_reflectance is None:
        return 'sequence.views: "mirror" needs target.mirror_reflectance'
    return None


def _check_size(plan: Plan) -> None:
    limits.refuse_above(plan.planned_points, limits.POINTS, "points", plan.where)
    records_each = 1 if plan.tables.settling.tolerance is None else 2
    limits.refuse_above(len(plan.steps) * records_each, limits.POINTS, "points", plan.where)
    limits.refuse_above(plan.most_samples, limits.SAMPLES, "samples", plan.where)


def _check_interlocks(plan: Plan) -> str | None:
    least_s = 2 * plan.read_time_s + 1
    for name, interlock in plan.interlocks.items():
        if interlock.timeout < least_s:
            return (
                f"interlocks.{name}.timeout: reading every channel takes {plan.read_time_s:.1f} s, "
                f"so it must be {least_s + 0.05:.1f} s or more"
            )
    return None


def _check_faults(plan: Plan) -> None:
    for number, fault in enumerate(plan.simulation.faults, 1):
        for name, known in ((fault.instrument, plan.instruments), (fault.channel, plan.channels)):
            if name is not None:
                refuse_unknown({name: None}, known, f"{plan.where}: simulation.faults[{number}]")
