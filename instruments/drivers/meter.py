"""What all meters on a link share: timing, and the conversion of their numbers to readings."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from ..links.link import Link
from ..links.ports import Port
from ..roles import Context, Identity, Reading
from ..settings import Channel, Channels, MeterSettings
from ..signals import Raw, compensated, converted

_SLOW_FACTOR = 1.5
"""A read is slow when it takes this many times its expected time, and half its timeout besides."""


class LinkedMeter(ABC):
    """A driver supplies `_prepare` (see Link), which sets `identity`, and `_measure`."""

    identity: Identity
    _cycle_s = 0.0
    """How often a meter that converts by itself renews its values. Asked sooner, it would repeat them."""
    _fresh_at_s = -math.inf

    def __init__(
        self,
        name: str,
        settings: MeterSettings,
        channels: Channels,
        context: Context,
        open_port: Callable[[], Port],
        ending: bytes = b"\n",
    ) -> None:
        self.name, self._channels, self._clock = name, channels, context.clock
        self._read_time_s = settings.read_time_s(channels)
        self._slow_s = _SLOW_FACTOR * self._read_time_s + settings.timeout / 2
        self._was_slow = False
        self._link = Link(name, settings, context, open_port, self._prepare, ending)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._link.close)
            self._link.attempt(lambda: None)
            on_failure.pop_all()
        if blind := [key for key, channel in channels.items() if channel.thermocouple and self._misses_open(channel)]:
            self._link.report("warning", f"a broken wire on {', '.join(blind)} cannot be detected and may read as real")

    @abstractmethod
    def _prepare(self, fresh: bool) -> None: ...

    @abstractmethod
    def _measure(self) -> dict[str, Raw]:
        """Every channel's number by name, and "internal" for the meter's own cold junction where a channel needs it."""

    def _misses_open(self, channel: Channel) -> bool:
        return channel.as_millivolts

    def read(self) -> dict[str, Reading]:
        return self._link.attempt(self._read)

    def _read(self) -> dict[str, Reading]:
        self._clock.sleep_until(self._fresh_at_s)
        requested_s, began = self._clock.now(), self._link.port.now()
        raw = self._measure()
        replied_s, took_s = self._clock.now(), self._link.port.now() - began
        self._fresh_at_s = replied_s + self._cycle_s
        slow = took_s > self._slow_s
        if slow and not self._was_slow:
            self._link.report("slow read", f"a read took {took_s:.2g} s; it should take {self._read_time_s:.2g} s")
        self._was_slow = slow
        return {name: Reading(*self._converted(name, raw), requested_s, replied_s) for name in self._channels}

    def _converted(self, name: str, raw: dict[str, Raw]) -> Raw:
        if (channel := self._channels.get(name)) is None:  # the meter's own cold junction
            return raw[name]
        value, source = converted(channel, raw[name]), channel.cold_junction
        if not channel.thermocouple or source is None:
            return value
        junction = self._converted(source, raw) if isinstance(source, str) else Raw(source)
        return compensated(channel.thermocouple, value, junction)

    def close(self) -> None:
        self._link.close()
