"""One owner for each device address on this computer, and a mark on the addresses that the simulator serves."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from filelock import FileLock, Timeout

from ..instruments import InstrumentError
from ..instruments.settings import InstrumentSettings


def device_of(address: str) -> str:
    """One spelling for each device.

    >>> device_of("ASRL3::INSTR"), device_of("COM3"), device_of("TCPIP0::localhost::5025::SOCKET")
    ('com3', 'com3', '127.0.0.1:5025')
    """
    name = address.strip().lower().removesuffix("::instr").removeprefix("\\\\.\\")
    name = re.sub(r"^asrl(?=\d+$)", "com", name).removeprefix("asrl")
    if name.startswith("/"):
        return os.path.realpath(address.strip().removeprefix("ASRL").removesuffix("::INSTR"))
    name = re.sub(r"^(tcpip\d*::|socket://)|::(socket|inst0)$", "", name)
    return re.sub(r"^(gpib|usb)::", r"\g<1>0::", name).replace("::", ":").replace("localhost", "127.0.0.1")


def _lock(purpose: str, address: str) -> FileLock:
    # Not the user's own temporary folder on Windows: another account may be running the rig.
    folder = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir(), "flameprobe-locks")
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    digest = hashlib.sha256(device_of(address).encode()).hexdigest()[:20]
    return FileLock(folder / f"{purpose}-{digest}.lock", mode=0o666, thread_local=False)


@contextlib.contextmanager
def owning(instruments: Mapping[str, InstrumentSettings]) -> Iterator[None]:
    """Hold every instrument's address. The system lets go of them if this process dies."""
    with contextlib.ExitStack() as held:
        for name, settings in instruments.items():
            try:
                if settings.address:
                    held.enter_context(_lock("rig", settings.address).acquire(timeout=0))
            except Timeout:
                raise InstrumentError(
                    f"{name} ({settings.address}) is in use by another flameprobe, or twice in this plan; "
                    "two runs cannot share a rig"
                ) from None
        yield


@contextlib.contextmanager
def serving(addresses: Iterable[str]) -> Iterator[None]:
    """Let other processes know that these addresses lead to the simulator."""
    with contextlib.ExitStack() as held:
        for address in addresses:
            held.enter_context(_lock("simulated", address).acquire(timeout=5))
        yield


def is_served(address: str) -> bool:
    lock = _lock("simulated", address)
    if not Path(lock.lock_file).exists():
        return False
    try:
        with lock.acquire(timeout=0):
            return False
    except Timeout:
        return True
