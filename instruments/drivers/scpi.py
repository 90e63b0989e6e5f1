"""Any other SCPI meter. The plan holds its set-up commands and its query."""

import re
from collections.abc import Hashable
from typing import Annotated, Self

from pydantic import Field, model_validator

from ..links.link import BadReply, DeviceTrouble
from ..registry import Driver
from ..roles import OPEN, OVERLOAD, UNDER_RANGE, Context, InstrumentError
from ..settings import Channel, Channels
from ..signals import Raw, flagged
from ..tables import Command, Duration
from .scpi_meter import OVERLOAD_FROM, ScpiMeter, ScpiSettings

INPUT = "{input}"
"""In a query, this stands for the channel's input."""
_FIELD = re.compile(r" *([+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d{1,3})?) *(?![Ee]$)(?:[A-Za-z_]\w{0,7})? *", re.ASCII)
"""A number, which some meters follow with its unit."""
_MOST_REPEATS = 3
_MOST_FIELDS = 400


class PlannedScpiSettings(ScpiSettings):
    model: str = Field(default="", max_length=60, pattern=r"^[ -~]*$")
    """The second field of its reply to *IDN?, without "MODEL ". If it is given, any other meter is refused."""
    setup: list[Command] = Field(default_factory=list, max_length=500)
    query: Command | None = None
    """With {input} it is asked once for each channel. Without, it is asked once, and `input` counts its fields."""
    read_time: Annotated[Duration, Field(ge=1e-3, le=600)] = 0.1
    """Of one channel."""

    @model_validator(mode="after")
    def _commands_fit(self) -> Self:
        if keys := sorted(self.model_fields_set & {"nplc", "mains"}):
            raise ValueError(f"{' and '.join(keys)}: this driver sends only what setup holds; write the command there")
        if asking := [command for command in self.setup if "?" in command]:
            raise ValueError(f"setup holds the query {asking[0]!r}, whose reply nobody would read")
        return self

    def read_time_s(self, channels: Channels) -> float:
        return len(channels) * self.read_time

    def source_of(self, channel: Channel) -> tuple[str, int]:
        """The query that reads the channel, and which field of its reply, counted from 1."""
        query = channel.query or self.query or ""
        return (query.replace(INPUT, str(channel.input)), 1) if INPUT in query else (query, channel.input)

    def signal_problem(self, channel: Channel) -> str | None:
        return self.plain_number_problem(channel, "reply")

    def channel_problem(self, channel: Channel) -> str | None:
        query, field = self.source_of(channel)
        if "?" not in query:
            return 'it needs a query, of its own or of its instrument, such as query = "READ?"'
        if not 1 <= field <= _MOST_FIELDS:
            return f"without {INPUT} in the query, input counts the fields of its reply, from 1 to {_MOST_FIELDS}"
        return None

    def inputs_taken(self, channel: Channel) -> list[Hashable]:
        query, field = self.source_of(channel)
        return [f"field {field} of the reply to {query}"]


class PlannedScpi(ScpiMeter):
    def __init__(self, name: str, settings: PlannedScpiSettings, channels: Channels, context: Context) -> None:
        self._plan = settings
        self._sources = {key: settings.source_of(channel) for key, channel in channels.items()}
        self._known_forms: set[tuple[str, int, str]] = set()
        self._fields_in: dict[str, int] = {}
        super().__init__(name, settings, channels, context)

    def _is_expected(self, model: str) -> bool:
        return not self._plan.model or model.upper() == self._plan.model.upper().removeprefix("MODEL ")

    def _expected(self) -> str:
        return self._plan.model

    def _set_up(self) -> dict[str, str]:
        self._command(*self._plan.setup)
        if not self._known_as:
            self._try_the_queries()
        return {}

    def _try_the_queries(self) -> None:
        """A query that is refused, or twice answered with something else than numbers, is the plan's fault."""
        for last_try in (False, True):
            try:
                self._trigger()
                return
            except (DeviceTrouble, _NoNumber) as problem:
                if last_try:
                    raise InstrumentError(f"{self.name}: {problem}; check its query and setup") from None

    def _trigger(self) -> dict[str, str]:
        queries = dict.fromkeys(query for query, _ in self._sources.values())
        replies = {query: self._ask_reading(query) for query in queries}
        texts = {}
        for name, (query, field) in self._sources.items():
            fields = re.split("[,;]", replies[query])
            if field > len(fields) or not (number := _FIELD.fullmatch(fields[field - 1])):
                raise _NoNumber(f"the reply to {query} was {replies[query][:80]!r}, with no number in field {field}")
            texts[name], self._fields_in[name] = number[1], len(fields)
        return texts

    def _numbers(self) -> dict[str, float]:
        """A dropped character can leave a good number, so a form that is new is believed only if it comes again.

        A meter that writes each number in its own way gets a few repeats, and then its forms are known too.
        """
        texts, doubted = self._trigger(), set()
        for _ in range(_MOST_REPEATS):
            if (new := self._forms(texts) - self._known_forms) <= doubted:
                break
            texts, doubted = self._trigger(), new
        self._known_forms |= self._forms(texts)
        return {name: float(text) for name, text in texts.items()}

    def _forms(self, texts: dict[str, str]) -> set[tuple[str, int, str]]:
        """For each channel, how many fields its reply had, and its number with all digits and signs alike."""
        alike = str.maketrans("123456789-", "000000000+")
        return {(name, self._fields_in[name], text.lstrip("+-").translate(alike)) for name, text in texts.items()}

    def _value(self, channel: Channel, number: float) -> Raw:
        raw = super()._value(channel, number)
        if raw.flag == OVERLOAD and channel.terminal_unit in ("K", "ohm"):  # how a meter shows a broken wire
            return flagged(OPEN if number >= OVERLOAD_FROM else UNDER_RANGE)
        return raw


class _NoNumber(BadReply):
    """A reply came, but the channel's field is missing or is no number."""


DRIVER = Driver(PlannedScpiSettings, PlannedScpi)
