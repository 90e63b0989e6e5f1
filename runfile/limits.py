"""The sizes past which input is refused at once. Each is well above real use."""

from ..physics.errors import InputError

RUN_BYTES = 8 * 2**30
TEXT_BYTES = 4 * 2**20
"""A plan, settings file or calibration file."""
DATASET_BYTES = 2**30
"""One HDF5 dataset, as declared: a small file can declare a huge one."""
RECORD_BYTES = 256 * 2**20
"""One journal line."""
POINTS = 200_000
POSITIONS = 20_000
SAMPLES = 100_000_000
CHANNELS = 512
KEY_PARTS = 16
"""Of one dotted key in TOML. The parser's memory grows with the square of their number; our deepest key has three."""
TOML_TABLES = 100_000
"""Tables, lists and dots in one TOML file. The parser spends about a kilobyte on each."""


def refuse_above(count: int, limit: int, what: str, where: object) -> None:
    """Raise InputError if there are more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{where}: {count:,} {what} is past the limit of {limit:,}")
