"""Role protocols, links and drivers. These names are what a plan and a lab's own driver need."""

from .clock import Clock, VirtualClock
from .registry import Driver, check_rig, open_meter, open_stage, parse_instrument
from .roles import (
    Context,
    Identity,
    InstrumentError,
    InstrumentEvent,
    LinkLost,
    Meter,
    PositionUnknown,
    Radiometer,
    ReadBack,
    Reading,
    Stage,
    StageFault,
    StageMap,
    StageStatus,
    SweepingStage,
    Thermocouples,
)
from .settings import Channel, MeterSettings, StageSettings

Traverse = Stage
"""Another name for the stage's role, which labs' drivers may use."""

__all__ = [
    "Channel",
    "Clock",
    "Context",
    "Driver",
    "Identity",
    "InstrumentError",
    "InstrumentEvent",
    "LinkLost",
    "Meter",
    "MeterSettings",
    "PositionUnknown",
    "Radiometer",
    "ReadBack",
    "Reading",
    "Stage",
    "StageFault",
    "StageMap",
    "StageSettings",
    "StageStatus",
    "SweepingStage",
    "Thermocouples",
    "Traverse",
    "VirtualClock",
    "check_rig",
    "open_meter",
    "open_stage",
    "parse_instrument",
]
