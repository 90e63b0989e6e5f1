"""What all meters on a link share: timing, flags and the conversion of thermocouple millivolts."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ...physics import thermocouple
from ..links.link import Link
from ..links.ports import Port
from ..roles import NO_DATA, OVERLOAD, UNDER_RANGE, Context, Identity, Reading
from ..settings import Channel, Channels, MeterSettings


class Raw(NamedTuple):
    """An input's value as the meter gives it, in V or K."""

    value: float
    flag: str = ""


def flagged(flag: str) -> Raw:
    return Raw(math.nan, flag)


class LinkedMeter(ABC):
    """A driver supplies `_prepare` (see Link), which sets `identity`, and `_measure`."""

    identity: Identity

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
        self._slow_s = 1.5 * self._read_time_s + settings.timeout / 2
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
        """Every channel by name, and "internal" for the meter's own cold junction where a channel needs it."""

    def _misses_open(self, channel: Channel) -> bool:
        return channel.as_millivolts

    def read(self) -> dict[str, Reading]:
        return self._link.attempt(self._read)

    def _read(self) -> dict[str, Reading]:
        requested_s, began = self._clock.now(), self._link.port.now()
        raw = self._measure()
        replied_s, took_s = self._clock.now(), self._link.port.now() - began
        slow = took_s > self._slow_s
        if slow and not self._was_slow:
            self._link.report("slow read", f"a read took {took_s:.2g} s; it should take {self._read_time_s:.2g} s")
        self._was_slow = slow
        return {name: Reading(*self._converted(name, raw), requested_s, replied_s) for name in self._channels}

    def _converted(self, name: str, raw: dict[str, Raw]) -> Raw:
        channel = self._channels.get(name)
        if channel is None or not channel.thermocouple or channel.cold_junction is None or raw[name].flag:
            return raw[name]
        source = channel.cold_junction
        junction = self._converted(source, raw) if isinstance(source, str) else Raw(source)
        if junction.flag or math.isnan(thermocouple.emf_V(channel.thermocouple, junction.value)):
            return flagged(NO_DATA)
        kelvin = thermocouple.temperature_K(channel.thermocouple, raw[name].value, junction.value)
        if math.isnan(kelvin):  # every type's table reaches beyond 1 mV, and type B's starts below it
            return flagged(OVERLOAD if raw[name].value > 1e-3 else UNDER_RANGE)
        return Raw(kelvin)

    def close(self) -> None:
        self._link.close()
