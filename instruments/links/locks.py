"""One owner for each device address on this computer, and a mark on the addresses that the simulator serves.

VISA sockets and GPIB have no exclusive open, so lock files stand in. The system frees them after a kill.
"""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from ..roles import InstrumentError
from .ports import port_name


def _lock(purpose: str, address: str) -> FileLock:
    # Not the user's own temporary folder on Windows: another account may be running the rig.
    folder = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir(), "flameprobe-locks")
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    digest = hashlib.sha256(port_name(address).encode()).hexdigest()[:20]
    return FileLock(folder / f"{purpose}-{digest}.lock", mode=0o666, thread_local=False)


@contextlib.contextmanager
def holding(purpose: str, name: str, address: str, wait_s: float = 0.0) -> Iterator[None]:
    """`purpose` is "rig" for a whole run, "link" for one driver's port, and "simulated" for a served emulator."""
    try:
        lock = _lock(purpose, address)
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise InstrumentError(
            f"{name}: {address} is in use by another flameprobe; two runs cannot share a rig"
        ) from None
    except OSError as error:
        raise InstrumentError(f"{name}: cannot lock {address}; is another user running it? ({error})") from None
    try:
        yield
    finally:
        lock.release()
        if port_name(address).startswith("127.0.0.1:"):  # an emulator's port is new each time, so these would pile up
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()


def is_served(address: str) -> bool:
    """Whether a simulator on this computer serves the address, so that what is read there is simulated."""
    lock = _lock("simulated", address)
    if not Path(lock.lock_file).exists():
        return False
    try:
        with lock.acquire(timeout=0):
            return False
    except Timeout:
        return True
