"""An emulator on a loopback socket: served by a thread in real time, or in step with a clock that takes none."""

import contextlib
import select
import socket
import threading
from collections.abc import Callable, Iterator, Sequence

from ...physics.errors import InputError
from ..links.ports import Port
from .emulators.device import Device
from .timeline import Timeline

_LOOPBACK_S = 10.0
"""Bytes on loopback that take longer than this, in real time, are not coming."""


class Server:
    """One client at a time; a new one displaces the last, as when a program died with its port open."""

    def __init__(self, device: Device, port: int = 0) -> None:
        self.device = device
        try:
            self.listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"the simulator cannot listen on 127.0.0.1:{port}: {error.strerror}") from None
        self.listener.settimeout(_LOOPBACK_S)
        self.port: int = self.listener.getsockname()[1]
        self.client: socket.socket | None = None
        self._hang_ups = 0

    def accept(self) -> None:
        self.hang_up()
        self.client = self.listener.accept()[0]
        self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.settimeout(_LOOPBACK_S)
        self._hang_ups = self.device.hang_ups
        if self.is_up():
            self.device.connected()

    def is_up(self) -> bool:
        if self._hang_ups != self.device.hang_ups or self.device.timeline.now < self.device.down_until_s:
            self.hang_up()
        return self.client is not None

    def take(self) -> int:
        """Hand the device what the client has sent."""
        data = b""
        with contextlib.suppress(OSError):
            data = self.client.recv(4096) if self.client else b""
        if data:
            self.device.receive(data)
        else:
            self.hang_up()
        return len(data)

    def flush(self) -> int:
        data = bytes(self.device.outbox)
        self.device.outbox.clear()
        try:
            if data and self.client:
                self.client.sendall(data)
        except OSError:
            self.hang_up()
        return len(data)

    def hang_up(self) -> None:
        client, self.client = self.client, None
        if client:
            client.close()

    def close(self) -> None:
        self.hang_up()
        self.listener.close()


@contextlib.contextmanager
def serving(servers: Sequence[Server], timeline: Timeline) -> Iterator[None]:
    done = threading.Event()

    def serve() -> None:
        ready: list[socket.socket] = []
        while not done.is_set():
            with timeline:
                for server in servers:
                    if server.is_up() and server.client in ready:
                        server.take()
                    if server.listener in ready:
                        with contextlib.suppress(OSError):  # the client gave up meanwhile
                            server.accept()
                    server.flush()
                wait_s = min(max(timeline.next_s - timeline.now, 0.0) / timeline.clock.speed, 0.02)
            sockets = [each for server in servers for each in (server.listener, server.client) if each]
            ready = select.select(sockets, [], [], wait_s)[0]

    thread = threading.Thread(target=serve, name="flameprobe simulator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class SteppedPort:
    """The driver's own port on a VirtualClock. The bytes cross the socket, but a wait jumps to what happens next."""

    def __init__(self, server: Server, open_port: Callable[[], Port]) -> None:
        self._server, self._timeline, self._unread = server, server.device.timeline, 0
        self.now = self._timeline.clock.now
        with self._timeline:
            self._port = open_port()
            server.accept()
            self._client = server.client

    def _check(self) -> None:
        if not self._server.is_up() or self._server.client is not self._client:
            kind = RuntimeError if self._server.device.library_fails else ConnectionResetError
            raise kind("the connection was lost")

    def write(self, data: bytes) -> None:
        with self._timeline:
            self._check()
            self._port.write(data)
            waiting = len(data)
            while waiting > 0:
                waiting -= self._server.take()
                self._check()

    def read(self, timeout_s: float, count: int | None = None) -> bytes:
        timeline, deadline_s = self._timeline, self.now() + timeout_s
        while True:
            with timeline:
                self._check()
                self._unread += self._server.flush()
                if self._unread:
                    data = self._port.read(_LOOPBACK_S, min(count or self._unread, self._unread))
                    self._unread -= len(data)
                    return data
                if timeline.now >= deadline_s:
                    return b""
                next_s = min(timeline.next_s, deadline_s)
            timeline.clock.sleep_until(next_s)

    def clear(self) -> None:
        self._port.clear()

    def close(self) -> None:
        self._port.close()
