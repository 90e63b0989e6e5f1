"""What can be made to go wrong in a simulated rig: a plan's [[simulation.faults]]."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..tables import Duration, PlanTable

FaultKind = Literal[
    "late",
    "partial",
    "garbled",
    "silent",
    "disconnect",
    "stall",
    "slip",
    "reset",
    "open_thermocouple",
    "cooling_failure",
    "mute",
    "library_error",
    "exception_reply",
    "broken_loop",
]
_AIMED_AT = {"open_thermocouple": "channel", "broken_loop": "channel", "cooling_failure": None}


class Fault(PlanTable):
    """One [[simulation.faults]] entry. It strikes at the time `at`, counted from the rig's start.

    Of an `instrument`:

    - late, partial, garbled, silent: its next reply, after `skip` more, comes `duration` late (5 s), is cut short,
      is corrupted, or is lost.
    - exception_reply: a Modbus device answers "busy" in place of that reply. Any other device loses the reply.
    - mute: it hears and obeys, but every reply is lost, for `duration` (for good).
    - disconnect: the link drops, and stays down for `duration` (0 s).
    - library_error: as disconnect, but the port's library raises an error of its own that is no OSError.
    - stall: a stage jams in its current or next move; a meter hangs for `duration` (5 s).
    - slip: as stall, but the controller counts on and notices nothing.
    - reset: a power cycle.

    Of a `channel`: open_thermocouple and broken_loop both cut its wire, for `duration` (for good).

    Of the rig: cooling_failure stops the flow, and the water and the probe's body warm up, for `duration` (for good).
    """

    kind: FaultKind
    at: Duration = 0.0
    instrument: str | None = None
    channel: str | None = None
    duration: Duration | None = None
    skip: int = Field(default=0, ge=0, le=1_000_000)

    @model_validator(mode="after")
    def _aimed(self) -> Self:
        needed = _AIMED_AT.get(self.kind, "instrument")
        for key in ("instrument", "channel"):
            if (getattr(self, key) is not None) != (key == needed):
                raise ValueError(f"the fault {self.kind} {'needs' if key == needed else 'takes no'} {key}")
        return self
