"""Bytes to and from a port, through pyserial or pyvisa. Behind a GuardedPort, every failure is an OSError."""

import contextlib
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, Protocol

Framing = Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7E2", "7O1", "7O2"]
FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]

SERIAL_ADDRESS = re.compile(r"(?i:COM\d+)|/\S+|(socket|rfc2217)://[\w.\-\[\]:]+:\d{1,5}")
VISA_ADDRESS = re.compile(r"(?i)ASRL\S+|(GPIB|TCPIP|USB)\d*::\S+|COM\d+|/\S+")
MODBUS_PORT = 502
_SLICE_S = 0.02
"""A serial port keeps this one short timeout, and longer waits are made of many."""
_WRITE_TIMEOUT_S = 2.0
_LONGEST_READ = 4096


class SerialLine(NamedTuple):
    """How a serial port is set up."""

    baud: int
    framing: Framing = "8N1"
    flow_control: FlowControl = "none"


class Port(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        """Some bytes (at most `count`) as soon as there are any; b"" once the time is up."""
        ...

    def clear(self) -> None:
        """A device clear, on a bus that has one."""
        ...

    def now(self) -> float:
        """The time that this port's timeouts are counted in."""
        ...

    def close(self) -> None: ...


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    """The libraries raise types of their own: RuntimeError for HiSLIP, RPCError for VXI-11, ValueError for USBTMC."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(f"{type(error).__name__}: {error}") from error


class GuardedPort:
    """Opens any port, and turns whatever its library raises into OSError. Closing never raises."""

    def __init__(self, open_port: Callable[[], Port]) -> None:
        with _as_os_error():
            self._port = open_port()
        self.now = self._port.now

    def write(self, data: bytes) -> None:
        with _as_os_error():
            self._port.write(data)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        with _as_os_error():
            return self._port.read(timeout_s, count)

    def clear(self) -> None:
        with _as_os_error():
            self._port.clear()

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._port.close()


def port_name(address: str) -> str:
    """One name for the spellings of a port.

    >>> port_name("ASRL3::INSTR"), port_name("TCPIP0::daq::5025::SOCKET"), port_name("GPIB::7::INSTR")
    ('com3', 'daq:5025', 'gpib0::7')
    """
    if (path := address.removeprefix("ASRL").removesuffix("::INSTR")).startswith("/"):
        return os.path.realpath(path)
    name = address.lower().removesuffix("::instr").removesuffix("::inst0").replace("localhost", "127.0.0.1")
    for spelling, plain in (
        (r"asrl(\d+)", r"com\1"),
        (r"asrl(.+)", r"\1"),
        (r"tcpip\d*::(.+)::(\d+)::socket", r"\1:\2"),
        (r"tcp://([^:]+|\[.+\])", rf"\1:{MODBUS_PORT}"),
        (r"\w+://(.+)", r"\1"),
        (r"(gpib|tcpip|usb)(::.+)", r"\g<1>0\2"),
    ):
        if match := re.fullmatch(spelling, name):
            name = match.expand(plain)
    return name


def is_serial(address: str) -> bool:
    """Whether a VISA address names a serial port."""
    return address.upper().startswith(("ASRL", "COM", "/"))


def pyserial_address(address: str) -> str | None:
    """The name by which pyserial opens a VISA address; None if only a VISA library knows where it leads.

    >>> pyserial_address("ASRL/dev/ttyUSB0::INSTR"), pyserial_address("COM3"), pyserial_address("GPIB0::7::INSTR")
    ('/dev/ttyUSB0', 'COM3', None)
    """
    name = re.sub(r"(?i)^ASRL|::INSTR$", "", address)
    if sys.platform == "win32" and name.isdecimal():
        name = f"COM{name}"
    return name if is_serial(address) and SERIAL_ADDRESS.fullmatch(name) else None


def _send_at_once(connection: object) -> None:
    """Neither library can switch off Nagle's algorithm, which holds a query behind a command for 40 ms or more."""
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class SerialPort:
    """Opened exclusively, and set up once: setting a USB adapter up again spoils the bytes that are still leaving."""

    now = staticmethod(time.monotonic)

    def __init__(self, address: str, line: SerialLine) -> None:
        import serial

        self._port: Any = serial.serial_for_url(
            address,
            baudrate=line.baud,
            bytesize=int(line.framing[0]),
            parity=line.framing[1],
            stopbits=int(line.framing[2]),
            xonxoff=line.flow_control == "xon-xoff",
            rtscts=line.flow_control == "rts-cts",
            dsrdtr=line.flow_control == "dtr-dsr",
            timeout=_SLICE_S,
            # pyserial's RFC 2217 client refuses a write timeout
            write_timeout=None if address.startswith("rfc2217://") else _WRITE_TIMEOUT_S,
            exclusive=True,
        )
        self._socket = self._port._socket if address.startswith("socket://") else None
        _send_at_once(self._socket)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        deadline = self.now() + timeout_s
        while True:
            waiting = self._port.in_waiting
            if not waiting and self.now() >= deadline:
                return b""
            if data := self._port.read(count or max(1, waiting)):
                return data

    def clear(self) -> None:
        """A serial line has no device clear of its own."""

    def close(self) -> None:
        if self._socket:  # pyserial would sleep for 0.3 s
            self._socket.close()
            self._port.is_open = False
        self._port.close()


def visa_manager(address: str, library: str) -> Any:
    """A raw socket needs no vendor's VISA, so it goes through pyvisa-py unless a library is named."""
    import pyvisa

    with _as_os_error():
        return pyvisa.ResourceManager(library or ("@py" if address.upper().endswith("::SOCKET") else ""))


class VisaPort:
    """On a socket it learns the reply terminator (CR or LF) from the first reply.

    VISA passes each change of its timeout on to a serial port, so there the timeout is never changed.
    """

    now = staticmethod(time.monotonic)

    def __init__(self, manager: Any, address: str, timeout_s: float, line: SerialLine) -> None:
        from pyvisa import constants, errors

        self._serial = is_serial(address)
        self._stream = self._serial or address.upper().endswith("::SOCKET")
        self._terminator_known = not self._stream
        self._visa_error, self._timed_out = errors.VisaIOError, constants.StatusCode.error_timeout
        if self._serial and not address.upper().startswith("ASRL"):
            address = f"ASRL{re.sub('(?i)^COM', '', address)}::INSTR"
        options = _visa_options(line) if self._serial else {}
        self._resource = manager.open_resource(
            address, open_timeout=round(timeout_s * 1e3), read_termination="\n", **options
        )
        session = getattr(manager.visalib, "sessions", {}).get(self._resource.session)
        _send_at_once(getattr(session, "interface", None))

    def write(self, data: bytes) -> None:
        if not self._serial:
            self._resource.timeout = _WRITE_TIMEOUT_S * 1e3
        self._resource.write_raw(data)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        if self._serial:
            return self._read_arrived(timeout_s, count or _LONGEST_READ)
        self._resource.timeout = max(1.0, timeout_s * 1e3)
        try:
            most = count or (_LONGEST_READ if self._terminator_known else 1)
            data = self._resource.read_bytes(most, break_on_termchar=True)
        except self._visa_error as error:
            if error.error_code == self._timed_out:
                return b""
            raise
        if not self._terminator_known and data in (b"\r", b"\n"):
            self._resource.read_termination = data.decode("ascii")
            self._terminator_known = True
        return data

    def _read_arrived(self, timeout_s: float, most: int) -> bytes:
        deadline = self.now() + timeout_s
        while not (waiting := self._resource.bytes_in_buffer):
            if self.now() >= deadline:
                return b""
            time.sleep(_SLICE_S / 10)
        return self._resource.read_bytes(min(waiting, most))

    def clear(self) -> None:
        # On a stream pyvisa-py's clear only drains, or is unsupported. The terminator is learnt afresh instead.
        self._terminator_known = not self._stream
        if not self._stream:
            with contextlib.suppress(self._visa_error, NotImplementedError):
                self._resource.clear()

    def close(self) -> None:
        self._resource.close()


def _visa_options(line: SerialLine) -> dict[str, Any]:
    from pyvisa import constants

    data_bits, parity, stop_bits = line.framing
    return {
        "baud_rate": line.baud,
        "data_bits": int(data_bits),
        "parity": constants.Parity[{"N": "none", "E": "even", "O": "odd"}[parity]],
        "stop_bits": constants.StopBits[{"1": "one", "2": "two"}[stop_bits]],
        "flow_control": constants.ControlFlow[line.flow_control.replace("-", "_")],
        "timeout": _WRITE_TIMEOUT_S * 1e3,
    }
