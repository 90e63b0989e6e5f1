"""The errors that users see. Each message says what failed, where, and what to do."""


class FlameprobeError(Exception):
    """A failure that the command line reports in one message, without a traceback."""

    exit_code = 1


class InputError(FlameprobeError, ValueError):
    """A file, flag or argument cannot be used as given."""

    exit_code = 2
