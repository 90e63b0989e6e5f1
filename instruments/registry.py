"""From a plan's `driver = "NAME"` to checked settings and an open instrument. Nothing scans for devices."""

import difflib
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

from ..physics.errors import InputError
from .links.ports import port_name
from .roles import Context, Meter, Stage
from .settings import Channels, InstrumentSettings, MeterSettings, StageSettings
from .signals import ConvertingMeter
from .tables import parse_table

ENTRY_POINT_GROUP = "flameprobe.drivers"
BUILT_IN = {
    "keithley-2182a": "keithley_2182a",
    "keysight-34970a": "keysight_34970a",
    "keysight-34401a": "keysight_34401a",
    "adam-4018": "adam_4018",
    "modbus": "modbus",
    "scpi": "scpi",
    "zaber": "zaber",
    "grbl": "grbl",
    "manual": "manual",
}
_LABS_MAY_TAKE = ("modbus", "scpi")
"""A lab may have given one of these names to its own driver, and its plans must keep reaching that."""


@dataclass(frozen=True)
class Driver:
    """A settings model and a factory: `open(name, settings, channels, context)` for a meter, and
    `open(name, settings, context)` for a stage. The factory connects, identifies and sets up; it moves nothing."""

    settings: type[MeterSettings] | type[StageSettings]
    open: Callable[..., Any]


def is_built_in(name: object) -> bool:
    """Whether a plan's `driver` names one of ours, each of which has an emulator or a simulated operator."""
    if name in _LABS_MAY_TAKE:
        return not entry_points(group=ENTRY_POINT_GROUP, name=str(name))
    return isinstance(name, str) and name in BUILT_IN


def find_driver(name: object, where: str = "driver") -> Driver:
    """A built-in driver, or one that an installed package offers under the entry point group."""
    if is_built_in(name):
        return importlib.import_module(f".drivers.{BUILT_IN[str(name)]}", __package__).DRIVER
    offered = {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}
    if not isinstance(name, str) or name not in offered:
        known = [*BUILT_IN, *offered]
        close = difflib.get_close_matches(str(name), known, n=1)
        hint = f"did you mean {close[0]}? " if close else ""
        problem = "this key is required" if name is None else f"{name!r} is not a known driver"
        raise InputError(f"{where}: {problem}; {hint}known are {', '.join(known)}")
    try:
        driver = offered[name].load()
    except Exception as error:  # somebody else's import can fail in any way
        raise InputError(f"{where}: the driver {name} ({offered[name].value}) failed to load: {error}") from error
    if not isinstance(driver, Driver):
        raise InputError(f"{where}: {offered[name].value} is not a flameprobe.instruments.Driver")
    return driver


def parse_instrument(table: object, where: str) -> InstrumentSettings:
    """One [instruments.NAME] table, as its driver's MeterSettings or StageSettings."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values")
    return parse_table(find_driver(table.get("driver"), f"{where}.driver").settings, table, where)


def channels_of(name: str, channels: Channels) -> Channels:
    """Those of the channels that the instrument of this name reads."""
    return {key: channel for key, channel in channels.items() if channel.instrument == name}


def check_rig(instruments: Mapping[str, InstrumentSettings], channels: Channels, where: str = "") -> None:
    """Raises InputError unless each channel suits its meter, each meter has a channel and no address is shared.

    `where` is the plan's file name. It needs no connection.
    """
    prefix = f"{where}: " if where else ""
    meters = {name: settings for name, settings in instruments.items() if isinstance(settings, MeterSettings)}
    for name, channel in channels.items():
        if channel.instrument not in meters:
            known = ", ".join(meters) or "none"
            raise InputError(f"{prefix}channels.{name}.instrument: {channel.instrument!r} is no meter; meters: {known}")
    for name, settings in meters.items():
        if not (own := channels_of(name, channels)):
            raise InputError(f"{prefix}instruments.{name}: no channel uses it; add one or remove the instrument")
        settings.check_channels(own, prefix)
    owners: dict[str, str] = {}
    for name, settings in instruments.items():
        if settings.address and (owner := owners.setdefault(port_name(settings.address), name)) != name:
            raise InputError(f"{prefix}instruments.{name}.address: {owner} has it too, and a port has one owner")


def check_new_rig(instruments: Mapping[str, InstrumentSettings], channels: Channels, where: str) -> None:
    """After `check_rig`, for a plan that is not a stored run's: raises InputError for what only those may hold."""
    for name, channel in channels.items():
        meter = instruments[channel.instrument]
        if isinstance(meter, MeterSettings) and (problem := meter.new_channel_problem(channel)):
            raise InputError(f"{where}: channels.{name}: {problem}")


def open_meter(name: str, settings: InstrumentSettings, channels: Channels, context: Context) -> Meter:
    """Connects to a meter and sets it up for those of `channels` that name it. Raises InstrumentError."""
    if not isinstance(settings, MeterSettings):
        raise InputError(f"instruments.{name}: the driver {settings.driver} is not a meter")
    own = channels_of(name, channels)
    settings.check_channels(own, "")
    meter = find_driver(settings.driver).open(name, settings, own, context)
    if not is_built_in(settings.driver) and any(channel.is_converted for channel in own.values()):
        return ConvertingMeter(meter, own)
    return meter


def open_stage(name: str, settings: InstrumentSettings, context: Context) -> Stage:
    """Connects to a stage without moving it. Raises InstrumentError."""
    if not isinstance(settings, StageSettings):
        raise InputError(f"instruments.{name}: the driver {settings.driver} is not a stage")
    return find_driver(settings.driver).open(name, settings, context)
