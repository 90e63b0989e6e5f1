"""A whole simulated rig: one furnace, and an emulator on loopback for each instrument of a plan."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from ..clock import Clock, VirtualClock
from ..drivers.scpi_meter import ScpiSettings
from ..registry import BUILT_IN, channels_of, is_built_in, open_meter, open_stage
from ..roles import Context, Meter, Stage, StageMap
from ..settings import Channels, InstrumentSettings, MeterSettings, StageSettings
from .carriage import Carriage
from .emulators.device import Device
from .faults import Fault
from .furnace import Furnace, Sight, View
from .sensors import Sensors
from .server import Server, SteppedPort, serving
from .settings import Simulation
from .stand_ins import HandAnswer, StandInMeter, StandInStage
from .timeline import Timeline
from .truth import Truth

_EMULATORS = {
    "keithley-2182a": "Keithley2182Emulator",
    "keysight-34970a": "Keysight34970Emulator",
    "keysight-34401a": "Keysight34401Emulator",
    "adam-4018": "Adam4018Emulator",
    "modbus": "ModbusEmulator",
    "scpi": "PlannedScpiEmulator",
    "zaber": "ZaberEmulator",
    "grbl": "GrblEmulator",
}
_START_M = 0.02


class SimulatedRig:
    """Made by `simulated_rig`. `instruments` has the plan's settings with loopback addresses."""

    def __init__(
        self,
        instruments: Mapping[str, InstrumentSettings],
        channels: Channels,
        model: Simulation,
        stage_map: StageMap,
        clock: Clock,
        seed: int,
        logging: bool,
    ) -> None:
        self.instruments, self._channels, self._model, self._seed = dict(instruments), channels, model, seed
        self.timeline, self._truth = Timeline(clock), Truth(logging)
        self._began_s = clock.now()
        self.devices: dict[str, Device] = {}
        self._stand_ins: dict[str, StandInStage] = {}
        negative = any(settings.driver == "grbl" for settings in instruments.values())
        start_m = _START_M * (-1 if negative else 1) if model.stage_start is None else model.stage_start
        self.carriage = Carriage(self.timeline, stage_map, start_m, self._truth)
        furnace = Furnace(model, max(stage_map.s_at_zero_m, 0.0) + model.stage_travel)
        self._sensors = Sensors(model, channels, furnace, self.carriage, self.timeline, self._truth, seed)

    def emulate(self, name: str, port: int, *, as_wired: bool) -> Server:
        """With `as_wired`, a meter that the plan has on RS-232 goes on behaving so behind its socket."""
        settings, seed = self.instruments[name], self._seed + len(self.devices)
        if isinstance(settings, ScpiSettings):
            on_rs232 = settings.on_rs232 if as_wired else bool(settings.rs232)
            settings = settings.model_copy(update={"rs232": on_rs232, "visa_library": ""})
        own = channels_of(name, self._channels)
        parts = (self._sensors, own) if isinstance(settings, MeterSettings) else (self.carriage, self._model)
        module = importlib.import_module(f".emulators.{BUILT_IN[settings.driver]}", __package__)
        self.devices[name] = getattr(module, _EMULATORS[settings.driver])(self.timeline, seed, settings, *parts)
        server = Server(self.devices[name], port)
        self.instruments[name] = settings.model_copy(update={"address": _on_loopback(settings, server.port)})
        return server

    @property
    def truth(self) -> Truth:
        """What has really happened up to now."""
        with self.timeline:
            self.carriage.note()
            return self._truth

    def open_meter(self, name: str, context: Context) -> Meter:
        """The real driver on its emulator, or else a stand-in."""
        settings = self.instruments[name]
        if name in self.devices or not isinstance(settings, MeterSettings):
            return open_meter(name, settings, self._channels, context)
        return StandInMeter(name, settings, channels_of(name, self._channels), self._sensors, self.timeline)

    def open_stage(self, name: str, context: Context) -> Stage:
        """As `open_meter`. A hand-moved probe is moved by a simulated operator, so nobody is prompted."""
        settings = self.instruments[name]
        if name in self.devices or not isinstance(settings, StageSettings):
            return open_stage(name, settings, context)
        if settings.driver == "manual":
            ask = partial(
                HandAnswer, carriage=self.carriage, timeline=self.timeline, duration_s=settings.move_time_s(1)
            )
            return open_stage(name, settings, replace(context, ask=ask))
        self._stand_ins[name] = StandInStage(name, settings, self.carriage, self.timeline, self._model)
        return self._stand_ins[name]

    def look_at(self, view: View, *, temperature_K: float | None = None, reflectance: float | None = None) -> None:
        """Does what the operator would. hot, hot-alone and black-body need a temperature, mirror a reflectance."""
        with self.timeline:
            self._sensors.look_at(Sight(view, temperature_K or 0.0, reflectance or 1.0))

    def inject(self, fault: Fault) -> None:
        """Schedules a fault, such as `Fault(kind="late", instrument="scanner", at="90s")`. A time past means now."""
        with self.timeline:
            self.timeline.at(self._began_s + fault.at, lambda: self._strike(fault))

    def _strike(self, fault: Fault) -> None:
        self._truth.faults.append((self.timeline.now, fault))
        if fault.instrument is None:
            self._spoil_sensors(fault, 1)
            if fault.duration is not None:
                self.timeline.after(fault.duration, lambda: self._spoil_sensors(fault, -1))
        elif target := self.devices.get(fault.instrument) or self._stand_ins.get(fault.instrument):
            target.strike(fault)

    def _spoil_sensors(self, fault: Fault, change: int) -> None:
        self._sensors.update()
        if fault.channel is None:
            self._sensors.cooling_failures += change
        else:
            (self._sensors.open.add if change > 0 else self._sensors.open.discard)(fault.channel)


def _on_loopback(settings: InstrumentSettings, port: int) -> str:
    """The address at which this instrument's driver reaches an emulator."""
    if isinstance(settings, ScpiSettings):
        return f"TCPIP0::127.0.0.1::{port}::SOCKET"
    return f"{'tcp' if settings.address.startswith('tcp://') else 'socket'}://127.0.0.1:{port}"


@contextmanager
def simulated_rig(
    instruments: Mapping[str, InstrumentSettings],
    channels: Channels,
    simulation: Simulation,
    stage_map: StageMap,
    clock: Clock,
    *,
    seed: int | None = None,
    wire: bool = True,
    ports: Mapping[str, int] | None = None,
    log_values: bool = False,
) -> Iterator[SimulatedRig]:
    """Serves each instrument on 127.0.0.1 until the block ends. Give the drivers' Context the same `clock`.

    `seed` overrides the table's. Give `ports` (by instrument name; the others get free ones) for clients in another
    process, and then a `Clock`, not a `VirtualClock`. With `wire=False` nothing is served: stand-ins take the
    instruments' place, and only the faults of sensors and of the stage's motion apply.
    """
    seed = simulation.seed if seed is None else seed
    rig = SimulatedRig(instruments, channels, simulation, stage_map, clock, seed, log_values)
    with ExitStack() as stack:
        servers = []
        for name, settings in instruments.items():
            if wire and settings.driver in _EMULATORS and is_built_in(settings.driver):
                servers.append(server := rig.emulate(name, (ports or {}).get(name, 0), as_wired=ports is None))
                stack.callback(server.close)
                if isinstance(clock, VirtualClock):
                    clock.emulated[rig.instruments[name].address] = partial(SteppedPort, server)
                    stack.callback(clock.emulated.pop, rig.instruments[name].address)
        if servers and not isinstance(clock, VirtualClock):
            stack.enter_context(serving(servers, rig.timeline))
        for fault in simulation.faults:
            rig.inject(fault)
        yield rig
