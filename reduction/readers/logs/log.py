"""What every reader of a logger export delivers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ....physics.constants import Array
from ....physics.errors import InputError
from ..cells.values import shown
from ..layout.headings import key
from ..layout.numbers import Numbers


@dataclass(frozen=True)
class LogChannel:
    """`time_s` counts from the log's first reading and never falls.

    `read(lenient)` gives the readings in `unit`; if lenient, it flags a mistyped cell instead of refusing it.
    `left_out_as` says what a column is if it is no channel, like "a counter".
    """

    name: str
    unit: str
    time_s: Array
    read: Callable[[bool], Numbers]
    number: str = ""
    aliases: tuple[str, ...] = ()
    left_out_as: str = ""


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
    """`remarks` are warnings, which a run keeps; `notes` only say how the file was understood.

    `time_names` are what --unit may call the column of times. `other_columns` are read only if asked for by name.
    """

    where: str
    format: str
    channels: Sequence[LogChannel]
    clock: LogClock
    remarks: tuple[str, ...] = ()
    simulated: bool = False
    time_names: tuple[str, ...] = ()
    other_columns: Sequence[LogChannel] = ()
    notes: tuple[str, ...] = ()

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
        tries = ((rule, group) for group in (self.channels, self.other_columns) for rule in rules)
        return next((found for rule, group in tries if (found := list(filter(rule, group)))), [])

    def channel(self, wanted: str, flag: str) -> LogChannel:
        """The one channel that the user means by `wanted`, which was given with `flag`."""
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        names = ", ".join(f"{c.number} {shown(c.name)}".strip() for c in (found or self.channels)[:30])
        problem = "fits several channels:" if found else "is no channel; there are"
        raise InputError(f"{self.where}: {flag} {shown(wanted)} {problem} {names}")
