"""What really happened in a simulated rig, for checking a run against."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from .settings import Fault


class Served(NamedTuple):
    """One measurement in V or K (NaN for an open thermocouple), and the true S at which it was made.

    A run holds it to the instrument's resolution: 9 digits on SCPI meters, 5 on an ADAM module. A measurement whose
    reply was lost is listed too. `time_s` lies between the reading's request and reply times.
    """

    time_s: float
    channel: str
    value: float
    s_m: float


class Move(NamedTuple):
    """A move that the stage began, in true S. It may have been stopped short."""

    time_s: float
    from_s_m: float
    to_s_m: float
    homing: bool


@dataclass
class Truth:
    """`served` and `moves` stay empty unless the rig is `logging`. `faults` lists those that have struck."""

    logging: bool = False
    served: list[Served] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)
    faults: list[tuple[float, Fault]] = field(default_factory=list)
    s_m: float = math.nan
    moving: bool = False
    least_s_m: float = math.inf
    greatest_s_m: float = -math.inf
