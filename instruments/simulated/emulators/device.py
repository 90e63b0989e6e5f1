"""What every wire emulator shares: lines in, replies out in order, and the faults of a link."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from ..faults import Fault
from ..timeline import Timeline

_LATENCY_S = 0.002
_LONGEST_LINE = 4096
DEFAULT_DELAY_S = 5.0


class Device(ABC):
    """An emulator handles one line at a time, and may `work` on it for a while. It must call `power_on` once made."""

    line_end, reply_end = 10, "\r\n"

    def __init__(self, timeline: Timeline, seed: int) -> None:
        self.timeline, self._random = timeline, random.Random(seed)
        self.outbox = bytearray()
        self.down_until_s = -1.0
        self.hang_ups = 0
        self.library_fails = False
        """Whether the port's library tells of the latest hang-up with an error of its own."""
        self._mute_until_s = -1.0
        self._line, self._lines = bytearray(), deque[str]()
        self._busy, self._job = False, 0
        self._sent_until_s = self._hung_until_s = 0.0
        self._spoilers: deque[Fault | None] = deque()

    @abstractmethod
    def power_on(self) -> None: ...

    @abstractmethod
    def handle(self, line: str) -> None: ...

    def connected(self) -> None:
        """A client has opened the port."""
        self.outbox.clear()

    def real_time(self, byte: int) -> bool:
        """Whether this byte acts at once, and is no part of a line."""
        return False

    def receive(self, data: bytes) -> None:
        for byte in data:
            if byte == self.line_end:
                self._lines.append(self._line.decode("ascii", "replace"))
                self._line.clear()
            elif not self.real_time(byte) and len(self._line) < _LONGEST_LINE:
                self._line.append(byte)
        if self._lines and not self._busy:
            self.work(_LATENCY_S, lambda: None)

    def work(self, duration_s: float, then: Callable[[], object]) -> None:
        """Take no other line until `then` is done."""
        self._busy, self._job = True, self._job + 1
        job = self._job

        def finish() -> None:
            if job == self._job:
                self._busy = False
                then()
                while self._lines and not self._busy:
                    self.handle(self._lines.popleft())

        self.timeline.at(max(self.timeline.now, self._hung_until_s) + duration_s, finish)

    def clear(self) -> None:
        """Forget the work in hand and the input."""
        self._busy, self._job = False, self._job + 1
        self._line.clear()
        self._lines.clear()

    def reply(self, *lines: str) -> None:
        for line in lines:
            self.transmit((line + self.reply_end).encode("ascii", "replace"), len(line))

    def transmit(self, data: bytes, length: int) -> None:
        """Sends one reply, behind those before it. A fault may spoil its first `length` bytes."""
        if self.timeline.now < self._mute_until_s:
            return
        delay_s = _LATENCY_S
        if fault := self._spoilers.popleft() if self._spoilers else None:
            data = self._spoilt(data, length, fault.kind)
            delay_s += (fault.duration or DEFAULT_DELAY_S) * (fault.kind == "late")
        self._sent_until_s = max(self._sent_until_s, self.timeline.now + delay_s)
        self.timeline.at(self._sent_until_s, lambda: self.outbox.extend(data))

    def next_fault_is(self, kind: str) -> bool:
        """Whether the next reply is to have this fault. If so, the caller acts it out."""
        if struck := bool(self._spoilers and (fault := self._spoilers[0]) and fault.kind == kind):
            self._spoilers.popleft()
        return struck

    def _spoilt(self, data: bytes, length: int, kind: str) -> bytes:
        """Garbling drops a character or turns it into line noise. No protocol without a checksum sees a wrong digit."""
        at = self._random.randrange(max(length, 1))
        garbled = data[:at] + self._random.choice([b"", b"\xfe", b"~"]) + data[at + 1 :]
        return {"late": data, "partial": data[: max(at, 1)], "garbled": garbled}.get(kind, b"")

    def strike(self, fault: Fault) -> None:
        if fault.kind in ("disconnect", "library_error"):
            self.hang_ups, self.down_until_s = self.hang_ups + 1, self.timeline.now + (fault.duration or 0.0)
            self.library_fails = fault.kind == "library_error"
        elif fault.kind == "mute":
            self._mute_until_s = self.timeline.now + (math.inf if fault.duration is None else fault.duration)
        elif fault.kind == "reset":
            self.clear()
            self.power_on()
        elif fault.kind in ("stall", "slip"):
            self.stall(fault)
        else:
            self._spoilers.extend([*[None] * fault.skip, fault])

    def stall(self, fault: Fault) -> None:
        self._hung_until_s = self.timeline.now + (fault.duration or DEFAULT_DELAY_S)
