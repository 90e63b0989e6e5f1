"""One owner's conversation with one instrument: whole lines, a deadline on everything, and bounded retries."""

import contextlib
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

from ..roles import Context, InstrumentEvent, LinkLost
from ..settings import InstrumentSettings
from .locks import holding
from .ports import GuardedPort, Port

T = TypeVar("T")
_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]")
_LONGEST_LINE = 8192
_REOPEN_AFTER_S = 1.0
CHATTER_S = 1.0
"""How long after a deadline bytes that keep arriving are still taken."""
_ADVICE = {
    r"exclusively lock|Access is denied|PermissionError|Permission denied|resource busy|RSRC_BUSY|RSRC_LOCKED": (
        "Another program has the port open, or this user may not use it."
    ),
    r"Please install|No class registered|No backend available|LIBRARY_NFOUND|No module named": (
        "The software for this kind of address is missing: install its maker's VISA library."
    ),
}
"""By what the system or the library says, for failures that are none of the cable's."""


class BadReply(Exception):
    """A reply was missing, incomplete or not what was asked for. `Link.attempt` tries again."""


class DeviceTrouble(BadReply):
    """The device's reply came through and tells of trouble that may pass. It is tried again, like any BadReply."""


class Link:
    """Owns a port from its making until `close`; another Link to it, in any process, is refused.

    `prepare(fresh)` is the driver's way to a known state. It runs before the first exchange on a newly opened port
    (`fresh`), and again after any exchange that failed or was interrupted, when a late reply may be on its way.
    `last_words()` runs when the retries are used up, before the port is dropped: the device may still be listening.
    """

    def __init__(
        self,
        name: str,
        settings: InstrumentSettings,
        context: Context,
        open_port: Callable[[], Port],
        prepare: Callable[[bool], None],
        ending: bytes = b"\n",
        last_words: Callable[[], None] = lambda: None,
    ) -> None:
        self.name, self._settings, self._context = name, settings, context
        self._open_port, self._prepare, self._ending = open_port, prepare, ending
        self._last_words = last_words
        self.lock = threading.RLock()
        self._writing = threading.Lock()
        self._port: Port | None = None
        self._buffer = b""
        self._fresh = self._unsure = True
        self._closed = self._was_connected = False
        self._claim = contextlib.ExitStack()
        self._claim.enter_context(holding("link", name, settings.address))

    def attempt(self, exchange: Callable[[], T]) -> T:
        """Runs `exchange` alone on the link, again after a bad reply or a broken port. It must be safe to repeat."""
        with self.lock:
            if self._closed:
                raise LinkLost(f"{self.name}: the link was closed")
            retries, problem = self._settings.retries, None
            for tried in range(retries + 1):
                if problem:
                    self.report("retry", f"{problem}; retry {tried} of {retries}")
                if isinstance(problem, OSError):
                    self._context.clock.sleep(_REOPEN_AFTER_S)
                try:
                    return self._once(exchange)
                except BadReply as error:
                    problem = error
                except OSError as error:
                    problem = error
                    self._drop()
            self._last_words()
            self._drop()
            raise LinkLost(
                f"{self.name}: no usable answer from {self._settings.address} in {retries + 1} tries ({problem}). "
                + _advice(problem)
            )

    def _once(self, exchange: Callable[[], T]) -> T:
        if self._port is None:
            emulated = self._context.clock.emulated.get(self._settings.address)
            self._port = GuardedPort(lambda: emulated(self._open_port)) if emulated else self._open_in_time()
            self._buffer, self._fresh, self._unsure = b"", True, True
        if self._unsure:
            self._prepare(self._fresh)
            if self._fresh and self._was_connected:
                self.report("reconnect", f"connected to {self._settings.address} again")
            self._fresh, self._was_connected = False, True
        self._unsure = True  # stays so if the exchange ends in any exception, Ctrl-C included
        result = exchange()
        self._unsure = False
        return result

    def _open_in_time(self) -> Port:
        """The libraries can hang while connecting, so a thread does it and is left behind if need be."""
        opened: Future[Port] = Future()

        def open_port() -> None:
            try:
                opened.set_result(GuardedPort(self._open_port))
            except Exception as error:
                opened.set_exception(error)

        thread = threading.Thread(target=open_port, name=f"open {self.name}", daemon=True)
        thread.start()
        try:
            thread.join(self._settings.connect_timeout)
        finally:
            if abandoned := not opened.done():
                opened.add_done_callback(lambda late: late.exception() or late.result().close())
        if abandoned:
            raise OSError(f"connecting took more than {self._settings.connect_timeout:g} s")
        return opened.result()

    @property
    def port(self) -> Port:
        if (port := self._port) is None:
            raise OSError("the port is closed")
        return port

    def report(self, kind: str, message: str) -> None:
        """Tells the caller of an InstrumentEvent."""
        self._context.on_event(InstrumentEvent(self._context.clock.now(), self.name, kind, message))

    def write(self, data: bytes) -> None:
        """Raw bytes. Another thread may call this during an exchange, to get a stop out at once."""
        with self._writing:
            self.port.write(data)

    def send(self, command: str) -> None:
        """One line of text."""
        self.write(command.encode("ascii") + self._ending)

    def lines(self, timeout_s: float) -> Iterator[str]:
        """Complete, non-empty lines as they come, until the time is up. Any of CR and LF ends one."""
        deadline = self.port.now() + timeout_s
        while True:
            while match := _LINE.match(self._buffer):
                self._buffer = self._buffer[match.end() :]
                yield match[1].decode("ascii", errors="replace")
            # What has already arrived is still taken after the deadline, but endless chatter is not.
            remaining = deadline - self.port.now()
            if remaining < -CHATTER_S or not (data := self.port.read(max(remaining, 0.0))):
                return
            self._buffer = (self._buffer + data)[-_LONGEST_LINE:]

    def replies(self, command: str, extra_s: float = 0.0) -> Iterator[str]:
        """The lines that follow `command`, which was just sent. Raises BadReply if the caller still waits in time."""
        timeout_s = self._settings.timeout + extra_s
        yield from self.lines(timeout_s)
        partial, self._buffer = self._buffer.strip(), b""
        what = f"only {partial[:40]!r}, with no line end," if partial else "no reply"
        raise BadReply(f"{what} to {command} within {timeout_s:.3g} s")

    def query(self, command: str, pattern: str, extra_s: float = 0.0) -> re.Match[str]:
        """Sends a command whose reply is the next line, and must match `pattern` as a whole."""
        self.send(command)
        return matched(pattern, next(self.replies(command, extra_s)), command)

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self._drop()
            self._claim.close()

    def _drop(self) -> None:
        with self._writing:
            port, self._port = self._port, None
        if port:
            port.close()


def _advice(problem: Exception | None) -> str:
    if isinstance(problem, DeviceTrouble):
        return "The link works, so look at the device itself."
    for signs, advice in _ADVICE.items():
        if isinstance(problem, OSError) and re.search(signs, repr(problem)):
            return advice
    return "Check its power, cable, address and port settings."


def matched(pattern: str, line: str, command: str) -> re.Match[str]:
    """The match of the whole `line`, which is the reply to `command`. Raises BadReply if there is none."""
    if match := re.fullmatch(pattern, line, re.ASCII):
        return match
    raise BadReply(f"the reply to {command} was {line[:80]!r}")


def agreed(ask: Callable[[], T], what: str) -> T:
    """Asks twice, for a value that a dropped character would leave well formed."""
    if (first := ask()) != ask():
        raise BadReply(f"two replies about {what} differed")
    return first


class Markers:
    """Gets back in step with a device that answers in order but does not say what it is answering.

    Two queries with unmistakable replies are sent in turn. The first reply proves that every late value has gone by;
    the second, that every repeat of the first has. The first is never sent again once seen, or an old copy of its
    reply could vouch for a later value. A leftover copy of the second is harmless: it fails to parse as a value.
    """

    def __init__(self, first: Callable[[], object], second: Callable[[], object]) -> None:
        self._first, self._second = first, second
        self._first_seen = False

    def synchronise(self) -> None:
        if not self._first_seen:
            self._first()
            self._first_seen = True
        self._second()
        self._first_seen = False
