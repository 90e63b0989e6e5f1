"""A whole simulated rig: one furnace, and an emulator on loopback for each instrument of a plan."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from ..clock import Clock
from ..roles import Context, Meter, Prompt, StageMap, Traverse
from ..settings import Channels, InstrumentSettings
from .settings import Fault, Simulation
from .truth import Truth

View = Literal["cold", "hot", "mirror", "hot-alone", "zero", "black-body"]


class SimulatedRig:
    """Made by `simulated_rig`."""

    instruments: dict[str, InstrumentSettings]
    """The plan's settings with loopback addresses, for `open_meter` and `open_stage` here or in another process."""

    @property
    def truth(self) -> Truth:
        """What has really happened up to now."""
        ...

    def open_meter(self, name: str, context: Context) -> Meter:
        """The real driver on its emulator, or with `wire=False` an instrument in this process."""
        ...

    def open_stage(self, name: str, context: Context) -> Traverse:
        """As `open_meter`. A hand-moved probe is moved by a simulated operator, so nobody is prompted."""
        ...

    def operator(self, prompt: Prompt) -> str:
        """A `Context.ask` that moves the simulated probe by hand."""
        ...

    def look_at(self, view: View, *, temperature_K: float | None = None, reflectance: float | None = None) -> None:
        """Does what the operator would. hot, hot-alone and black-body need a temperature, mirror a reflectance."""
        ...

    def inject(self, fault: Fault) -> None:
        """Schedules a fault, such as `Fault(kind="late", instrument="scanner", at="90s")`. A time past means now."""
        ...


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

    `seed` overrides the table's. `ports` fixes ports by instrument name; the others are free ones. An emulator
    outlives its client and takes the next connection. For a client in another process use a `Clock`, not a
    `VirtualClock`, on both sides. With `wire=False` nothing is served: instruments live in this process, reads take
    no real time, and of the faults only stall, reset, open_thermocouple and cooling_failure apply.
    """
    yield SimulatedRig()
