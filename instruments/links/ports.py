"""Bytes to and from a port, through pyserial or pyvisa. Every failure of a port is an OSError."""

import contextlib
import os
import re
import socket
import time
from typing import Any, Literal, Protocol

Framing = Literal["8N1", "8N2", "7E1", "7E2", "7O1", "7O2"]
FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]

SERIAL_ADDRESS = re.compile(r"(?i:COM\d+)|/\S+|(socket|rfc2217)://[\w.\-\[\]:]+:\d{1,5}")
VISA_ADDRESS = re.compile(r"(?i)ASRL\S+|(GPIB|TCPIP|USB)\d*::\S+|COM\d+|/\S+")
_SLICE_S = 0.02
_WRITE_TIMEOUT_S = 2.0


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
        (r"\w+://(.+)", r"\1"),
        (r"(gpib|tcpip|usb)(::.+)", r"\g<1>0\2"),
    ):
        if match := re.fullmatch(spelling, name):
            name = match.expand(plain)
    return name


def is_serial(address: str) -> bool:
    return address.upper().startswith(("ASRL", "COM", "/"))


def _send_at_once(connection: object) -> None:
    """Neither library can switch off Nagle's algorithm, which holds a query behind a command for 40 ms or more."""
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class SerialPort:
    """8N1 without flow control, opened exclusively."""

    now = staticmethod(time.monotonic)

    def __init__(self, address: str, baud: int) -> None:
        import serial

        try:
            self._port: Any = serial.serial_for_url(
                address, baudrate=baud, timeout=_SLICE_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except ValueError as error:
            raise OSError(str(error)) from error
        self._socket = self._port._socket if address.startswith("socket://") else None
        _send_at_once(self._socket)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        # The port keeps one short timeout, because changing it reprograms the adapter.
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

    try:
        return pyvisa.ResourceManager(library or ("@py" if address.upper().endswith("::SOCKET") else ""))
    except ValueError as error:
        raise OSError(str(error)) from error


class VisaPort:
    """On a socket or serial line it learns the reply terminator (CR or LF) from the first reply."""

    now = staticmethod(time.monotonic)

    def __init__(
        self, manager: Any, address: str, timeout_s: float, baud: int, framing: Framing, flow: FlowControl
    ) -> None:
        from pyvisa import constants, errors

        if is_serial(address) and not address.upper().startswith("ASRL"):
            address = f"ASRL{re.sub('(?i)^COM', '', address)}::INSTR"
        self._stream = is_serial(address) or address.upper().endswith("::SOCKET")
        self._terminator_known = not self._stream
        self._visa_error, self._timed_out = errors.Error, constants.StatusCode.error_timeout
        options = {}
        if is_serial(address):
            options = {
                "baud_rate": baud,
                "data_bits": int(framing[0]),
                "parity": constants.Parity[{"N": "none", "E": "even", "O": "odd"}[framing[1]]],
                "stop_bits": constants.StopBits[{"1": "one", "2": "two"}[framing[2]]],
                "flow_control": constants.ControlFlow[flow.replace("-", "_")],
            }
        try:
            self._resource = manager.open_resource(
                address, open_timeout=round(timeout_s * 1e3), read_termination="\n", **options
            )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise OSError(str(error)) from error
        session = getattr(manager.visalib, "sessions", {}).get(self._resource.session)
        _send_at_once(getattr(session, "interface", None))

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = _WRITE_TIMEOUT_S * 1e3
            self._resource.write_raw(data)
        except self._visa_error as error:
            raise OSError(str(error)) from error

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        try:
            self._resource.timeout = max(1.0, timeout_s * 1e3)
            data = self._resource.read_bytes(count or (4096 if self._terminator_known else 1), break_on_termchar=True)
        except self._visa_error as error:
            if getattr(error, "error_code", None) == self._timed_out:
                return b""
            raise OSError(str(error)) from error
        if not self._terminator_known and data in (b"\r", b"\n"):
            self._resource.read_termination = data.decode("ascii")
            self._terminator_known = True
        return data

    def clear(self) -> None:
        # On a stream pyvisa-py's clear only drains, or is unsupported. The terminator is learnt afresh instead.
        self._terminator_known = not self._stream
        if not self._stream:
            with contextlib.suppress(self._visa_error, NotImplementedError):
                self._resource.clear()

    def close(self) -> None:
        with contextlib.suppress(self._visa_error):
            self._resource.close()
