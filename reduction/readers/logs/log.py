"""What every reader of a logger export delivers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import shown
from ..layout.headings import key
from ..layout.numbers import Numbers


@dataclass(frozen=True)
class LogOptions:
    """What a file may leave open. `units` is by channel; `interval_s` stands in for a column of times."""

    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    time: str | None = None
    interval_s: float | None = None


@dataclass(frozen=True)
class LogChannel:
    """`time_s` counts from the log's first reading and never falls.

    `read(lenient)` gives the readings in `unit`; if lenient, it flags a mistyped cell instead of refusing it.
    """

    name: str
    unit: str
    time_s: Array
    read: Callable[[bool], Numbers]
    number: str = ""
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class LogClock:
    """When the first reading was taken, under each date order that is still open: see `Times`.

    `first` is that time as the file has it. `set_back` names the place where the clock went backwards, if it did.
    """

    kind: str
    origins_s: Mapping[str, float]
    zone_s: float | None = None
    first: str = ""
    set_back: str = ""


@dataclass(frozen=True)
class Log:
    where: str
    format: str
    channels: Sequence[LogChannel]
    clock: LogClock
    remarks: tuple[str, ...] = ()
    simulated: bool = False
    time_names: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return float(max(channel.time_s.max(initial=0.0) for channel in self.channels))

    def matches(self, wanted: str) -> list[LogChannel]:
        """By exact name, else by number, else by any spelling of a name."""
        rules: tuple[Callable[[LogChannel], bool], ...] = (
            lambda channel: wanted == channel.name,
            lambda channel: wanted == channel.number,
            lambda channel: key(wanted) in map(key, (channel.name, *channel.aliases)) and bool(key(wanted)),
        )
        return next((found for rule in rules if (found := list(filter(rule, self.channels)))), [])

    def channel(self, wanted: str, flag: str) -> LogChannel:
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        names = ", ".join(f"{c.number} {shown(c.name)}".strip() for c in (found or self.channels)[:30])
        problem = "fits several channels:" if found else "is no channel; there are"
        raise InputError(f"{self.where}: {flag} {shown(wanted)} {problem} {names}")
