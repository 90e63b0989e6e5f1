"""Whatever a driver or its library does wrong becomes an InstrumentError that names the instrument."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ...instruments import InstrumentError, Meter, Reading
from ...physics.errors import FlameprobeError


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """For opening an instrument. Our own errors pass as they are."""
    try:
        yield
    except FlameprobeError:
        raise
    except Exception as error:
        raise InstrumentError(driver_failure(name, error)) from error


def checked_read(meter: Meter, name: str, channels: frozenset[str]) -> dict[str, Reading]:
    """The meter's reading of exactly these channels, fit to be stored. Anything else is an InstrumentError."""
    try:
        readings = dict(meter.read())  # a driver may fill the same dictionary again
        if readings.keys() != channels:
            raise ValueError(f"it read the channels {sorted(readings)}, not {sorted(channels)}")
        for reading in readings.values():
            math.isnan(reading.value + reading.requested_s + reading.replied_s)  # raises unless they are real numbers
            if not isinstance(reading.flag, str):
                raise TypeError(f"the flag {reading.flag!r} is not text")
    except InstrumentError:
        raise
    except (Exception, SystemExit) as error:  # some vendors' libraries call exit()
        raise InstrumentError(driver_failure(name, error)) from error
    return readings


def driver_failure(name: str, error: BaseException) -> str:
    """The message for an error that the driver of the instrument `name` should have handled."""
    return f"{name}: its driver failed ({type(error).__name__}: {error})"
