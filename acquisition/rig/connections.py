"""Where a plan's instruments are: at their addresses in the lab, or in the simulator."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from ...instruments import Clock
from ...instruments.clock import simulation_clock
from ...instruments.links import locks
from ...instruments.links.ports import port_name
from ...instruments.registry import is_built_in
from ...instruments.settings import InstrumentSettings
from ...instruments.simulated.settings import Simulation
from ...physics.errors import InputError
from ..plan.simulation import simulation_of
from ..plan.whole_plan import Plan, parse_plan

if TYPE_CHECKING:
    from ...instruments.simulated import SimulatedRig

_HOT_TARGET_K = 1200.0
"""The simulated hot target, if the plan states none."""
_MARK_WAIT_S = 5.0
"""Another process holds a served address's mark for an instant, to see whether it is served."""


@dataclass(frozen=True)
class Connections:
    """`simulator` is None unless it runs in this process. `speed` is None for a clock that takes no real time."""

    clock: Clock
    speed: float | None = 1.0
    simulator: "SimulatedRig | None" = None
    simulated: bool = False


@contextmanager
def open_connections(
    plan: Plan,
    *,
    simulate: bool,
    speed: float | None = None,
    seed: int | None = None,
    in_process: bool = False,
    model: Simulation | None = None,
    log_values: bool = False,
) -> Iterator[Connections]:
    """Take the plan's addresses for this process alone, or start a simulated rig in their place."""
    if not simulate:
        if speed is not None or seed is not None or in_process:
            raise InputError("--speed and --seed apply only with --simulate")
        served = is_served(plan)
        with _holding("rig", plan.instruments):
            yield Connections(Clock(), simulated=served)
        return
    clock = simulation_clock(speed)
    with _simulator(plan, model, clock, seed=seed, wire=not in_process, log_values=log_values) as simulator:
        yield Connections(clock, speed, simulator, simulated=True)


@contextmanager
def serve(plan: Plan, *, seed: int | None = None, log_values: bool = False) -> Iterator["SimulatedRig"]:
    """Serve the simulated rig to other processes, in real time. A loopback address in the plan keeps its port."""
    if not plan.stage.address:
        raise InputError(f"{plan.where}: a probe moved by hand cannot be served; use run --simulate")
    if foreign := [given.driver for given in plan.instruments.values() if not is_built_in(given.driver)]:
        raise InputError(f"{plan.where}: the driver {foreign[0]} has no emulator to serve; use run --simulate")
    devices = {name: port_name(settings.address) for name, settings in plan.instruments.items()}
    found = {name: re.fullmatch(r"127\.0\.0\.1:(\d{1,5})", device) for name, device in devices.items()}
    ports = {name: int(match[1]) for name, match in found.items() if match and int(match[1]) < 2**16}
    with (
        _simulator(plan, None, Clock(), seed=seed, ports=ports, log_values=log_values) as simulator,
        _holding("simulated", simulator.instruments, wait_s=_MARK_WAIT_S),
    ):
        yield simulator


def is_served(plan: Plan) -> bool:
    """Whether any of the plan's addresses leads to a simulator that another process serves."""
    return any(locks.is_served(settings.address) for settings in plan.instruments.values())


@contextmanager
def _holding(purpose: str, instruments: Mapping[str, InstrumentSettings], wait_s: float = 0.0) -> Iterator[None]:
    with ExitStack() as held:
        for name, settings in instruments.items():
            if settings.address:
                held.enter_context(locks.holding(purpose, name, settings.address, wait_s))
        yield


def served_text(plan: Plan, simulator: "SimulatedRig") -> str:
    """The plan's text with the simulator's addresses. It cannot be left pointing at any real device."""
    served = {plan.instruments[name].address: given.address for name, given in simulator.instruments.items()}
    pattern = r"""(\baddress\s*=\s*)(["'])(.*?)\2"""
    text = re.sub(pattern, lambda m: f'{m[1]}"{served[m[3]]}"' if m[3] in served else m[0], plan.text)
    for name, settings in parse_plan(text, plan.where, None).instruments.items():
        if settings.address != simulator.instruments[name].address:
            raise InputError(f'{plan.where}: instruments.{name}.address must be a plain address = "..." to be replaced')
    return text


def _simulator(plan: Plan, model: Simulation | None, clock: Clock, **options: Any) -> Any:
    from ...instruments.simulated import simulated_rig

    if (options["seed"] or 0) < 0:
        raise InputError("--seed must not be negative")
    stage_map = plan.tables.traverse.stage_map
    return simulated_rig(plan.instruments, plan.channels, model or simulation_of(plan), stage_map, clock, **options)


def show(simulator: "SimulatedRig", plan: Plan, sight: str) -> None:
    """Do in the simulator what the operator does at the furnace."""
    temperature_K = (plan.conditions.hot_target_K or _HOT_TARGET_K) if sight.startswith("hot") else None
    reflectance = (plan.conditions.mirror_reflectance or 1.0) if sight == "mirror" else None
    simulator.look_at(cast(Any, sight), temperature_K=temperature_K, reflectance=reflectance)
