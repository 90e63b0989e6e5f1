"""Modbus requests and their replies on a Link, over TCP or as RTU. Nothing here can write to a device.

pymodbus builds and decodes the frames. Its clients are not used: they keep their own time and retries, and on a
serial line they take a late reply for the next one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, bit_message, register_message

from .link import CHATTER_S, BadReply, Link, Markers

_REQUESTS: dict[str, Any] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTION = 0x80
"""Added to the function code of a reply that refuses."""
_RTU_OVERHEAD = 5
"""The device, the function, the length or exception code, and two bytes of checksum."""
_LONGEST_KEPT = 1024
_LAST_TRANSACTION = 65000
_MARKER_COUNT = 3
"""No value takes three registers, so a reply of that length cannot pass for one."""


class Request(NamedTuple):
    """`length` registers or bits of one kind, from the address `start` on."""

    device: int
    kind: str
    start: int
    length: int

    @property
    def function(self) -> int:
        return _REQUESTS[self.kind].function_code

    @property
    def reply_bytes(self) -> int:
        return 1 if self.kind in ("coil", "discrete") else 2 * self.length

    def __str__(self) -> str:
        return f"a read of {self.kind} register {self.start} of device {self.device}"


class RegisterReply(NamedTuple):
    """The registers (or one bit), or else the device's exception code."""

    words: list[int]
    exception: int = 0


class Frames(ABC):
    """One side of the conversation. Its methods run inside `Link.attempt`."""

    def __init__(self, link: Link, timeout_s: float, framer: Any) -> None:
        self._link, self._timeout_s = link, timeout_s
        self._decoder = DecodePDU(False)
        self._framer = framer(self._decoder)
        self._buffer = b""

    @abstractmethod
    def synchronise(self, requests: list[Request], fresh: bool) -> None:
        """Makes sure that no earlier reply can pass for that of one of these requests."""

    @abstractmethod
    def ask(self, request: Request) -> RegisterReply:
        """Raises BadReply if no reply of the right form comes in time."""

    def _framed(self, request: Request, transaction: int = 0) -> bytes:
        message = _REQUESTS[request.kind](address=request.start, count=request.length)
        message.dev_id, message.transaction_id = request.device, transaction
        return self._framer.buildFrame(message)

    def _arrivals(self, wait_s: float) -> Iterator[None]:
        """Yields at once, and again whenever the buffer has grown, until the time is up."""
        port = self._link.port
        deadline = port.now() + wait_s
        yield
        while (remaining := deadline - port.now()) > -CHATTER_S and (data := port.read(max(remaining, 0.0))):
            self._buffer = (self._buffer + data)[-_LONGEST_KEPT:]
            yield

    def _silence(self, request: Request) -> BadReply:
        what = "no whole and correct reply" if self._buffer else "no reply"
        return BadReply(f"{what} to {request} within {self._timeout_s:.3g} s")

    def _answer(self, request: Request, body: bytes) -> RegisterReply:
        """`body` is a reply without its framing: the function code and what follows it."""
        refused = body[:1] == bytes([request.function | _EXCEPTION]) and len(body) == 2 and body[1] > 0
        expected = bytes([request.function, request.reply_bytes])
        if not (refused or (body[:2] == expected and len(body) == 2 + request.reply_bytes)):
            raise BadReply(f"the reply to {request} was {body[:20].hex(' ')}")
        try:
            reply: Any = self._decoder.decode(body)
        except ModbusException as error:
            raise BadReply(f"the reply to {request} could not be decoded: {error}") from None
        if refused:
            return RegisterReply([], int(reply.exception_code))
        return RegisterReply([int(reply.bits[0])] if request.reply_bytes == 1 else list(reply.registers))


class TcpFrames(Frames):
    """Each request carries a new transaction number, and only a reply with that number counts."""

    def __init__(self, link: Link, timeout_s: float) -> None:
        super().__init__(link, timeout_s, FramerSocket)
        self._transaction = 0

    def synchronise(self, requests: list[Request], fresh: bool) -> None:
        """The transaction numbers do this."""

    def ask(self, request: Request) -> RegisterReply:
        self._transaction = self._transaction % _LAST_TRANSACTION + 1
        sent, self._buffer = self._framed(request, self._transaction), b""
        self._link.write(sent)
        for _ in self._arrivals(self._timeout_s):
            if (body := self._find(sent[:5], request)) is not None:
                return self._answer(request, body)
        raise self._silence(request)

    def _find(self, opening: bytes, request: Request) -> bytes | None:
        """`opening` is the transaction number, the protocol number, and the zero with which a short length starts."""
        start = -1
        while (start := self._buffer.find(opening, start + 1)) >= 0:
            used, _, _, body = self._framer.decode(self._buffer[start:])
            if used and body and body[0] & ~_EXCEPTION == request.function:
                return body
        return None


class RtuFrames(Frames):
    """A reply on a serial line does not say which register it is of, so a late one has to be proved gone.

    The proof is two marker requests to the device (see Markers): a read of holding registers and one of input
    registers, of a length that no value has. A refusal serves as well as the registers themselves. For a device that
    ignores what it cannot answer, `markers` is off, and the line must instead be waited out for one more timeout.
    `pause()` waits for the silence that must precede a request.
    """

    def __init__(self, link: Link, timeout_s: float, pause: Callable[[], None], markers: bool) -> None:
        super().__init__(link, timeout_s, FramerRTU)
        self._pause, self._use_markers = pause, markers
        self._markers: dict[int, Markers] = {}
        self._unanswered: set[int] = set()

    def synchronise(self, requests: list[Request], fresh: bool) -> None:
        first_of = {request.device: request for request in reversed(requests)}
        if fresh:
            self._buffer = b""
            self._unanswered.update(first_of)
        if not self._use_markers:
            self._wait_out()
            return
        for device in sorted(self._unanswered):
            self._markers.setdefault(device, self._markers_for(first_of[device])).synchronise()
            self._unanswered.discard(device)

    def _markers_for(self, request: Request) -> Markers:
        holding, input_ = (request._replace(kind=kind, length=_MARKER_COUNT) for kind in ("holding", "input"))
        return Markers(lambda: self._await_marker(holding), lambda: self._await_marker(input_))

    def _await_marker(self, marker: Request) -> None:
        for body in self._replies(marker):
            if body[0] == marker.function | _EXCEPTION or body[:2] == bytes([marker.function, marker.reply_bytes]):
                return

    def _wait_out(self) -> None:
        for _ in self._arrivals(self._timeout_s):
            self._buffer = b""
        self._unanswered.clear()

    def ask(self, request: Request) -> RegisterReply:
        self._unanswered.add(request.device)
        for _ in self._arrivals(0.0):  # no value is owed, so whatever is here already is a repeat or noise
            self._buffer = b""
        answer = self._answer(request, next(self._replies(request)))
        if not answer.exception:  # a refusal may be an old marker's, and then this request's reply is still to come
            self._unanswered.discard(request.device)
        elif self._use_markers:
            self.synchronise([request], fresh=False)
        return answer

    def _replies(self, request: Request) -> Iterator[bytes]:
        """Sends the request, and yields the body of each reply from its device. Raises BadReply when time is up."""
        sent = self._framed(request)
        self._pause()
        self._link.write(sent)
        for _ in self._arrivals(self._timeout_s):
            while (frame := self._next_frame(request.device)) is not None:
                if frame != sent:  # some adapters echo
                    yield frame[1:-2]
        raise self._silence(request)

    def _next_frame(self, device: int) -> bytes | None:
        """Takes the first whole reply with a correct checksum out of the buffer, and whatever came before it."""
        buffer = self._buffer
        for start in range(len(buffer) - _RTU_OVERHEAD + 1):
            if buffer[start] != device:
                continue
            function, length = buffer[start + 1 : start + 3]
            end = start + _RTU_OVERHEAD + (0 if function & _EXCEPTION else length)
            if end <= len(buffer) and FramerRTU.check_CRC(
                buffer[start : end - 2], int.from_bytes(buffer[end - 2 : end])
            ):
                self._buffer = buffer[end:]
                return buffer[start:end]
        return None
