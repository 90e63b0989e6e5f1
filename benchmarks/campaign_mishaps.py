"""The fault campaign's mishaps that come from outside the rig: the system, a lab's own driver, and the run's folder."""

import contextlib
import errno
import shutil
import time
from unittest import mock

from flameprobe.instruments.simulated import Fault
from flameprobe.runfile import hdf5
from flameprobe.runfile.journal import journal_path


class Mishaps:
    """Each method makes its mishap happen now. It runs inside the simulator's time, and so in mid-exchange."""

    def __init__(self, simulator, witness, path, meter, duration_s):
        self._simulator, self._witness, self._journal = simulator, witness, journal_path(path)
        self._meter, self._duration_s, self._raises_until_s = meter, duration_s, -1.0
        self._shuts_down_in_retraction = False
        self.struck = False
        self.undo = contextlib.ExitStack()
        """Closed when the first part of the run has ended."""
        self._intercept("open_meter", "read", self._before_read)
        self._intercept("open_stage", "status", self._before_status)

    def schedule(self, kind, at_s):
        def strike():
            if not self._journal.exists():  # the run has not begun, or is over
                self._simulator.timeline.after(1.0, strike)
                return
            with contextlib.suppress(PermissionError):  # Windows does not let anybody remove an open file
                getattr(self, kind)()
            self.struck = True

        self._simulator.timeline.at(at_s, strike)

    def _intercept(self, opener, method, before):
        open_instrument = getattr(self._simulator, opener)

        def opened(name, context):
            instrument = open_instrument(name, context)
            call = getattr(instrument, method)
            setattr(instrument, method, lambda: (before(name), call())[1])
            return instrument

        setattr(self._simulator, opener, opened)

    def _before_read(self, name):
        if name == self._meter and self._simulator.timeline.now < self._raises_until_s:
            raise LookupError("an error of the lab's own driver")

    def _before_status(self, _name):
        if self._shuts_down_in_retraction and self._witness.console.phase == "retracting":
            self._witness.console.shut_down()

    def plug_in_error(self):
        self._raises_until_s = self._simulator.timeline.now + self._duration_s + 5

    def shutdown(self):
        self._witness.console.shut_down()

    def shutdown_in_retraction(self):
        self._shuts_down_in_retraction = True
        self._simulator.inject(Fault(kind="open_thermocouple", channel="water", duration="60 s"))

    def closed_output(self):
        self._witness.output_is_closed = True
        self.undo.callback(setattr, self._witness, "output_is_closed", False)
        while not self._witness.console.stopping:  # simulated time stands still until the display has noticed
            time.sleep(0.005)

    def journal_deleted(self):
        self._journal.unlink()

    def journal_replaced(self):
        shutil.copy(self._journal, self._journal.with_name("copy")).replace(self._journal)

    def journal_cut(self):
        self._journal.write_bytes(self._journal.read_bytes()[:-200])

    def folder_removed(self):
        shutil.rmtree(self._journal.parent)

    def viewer(self):
        """As Windows refuses to replace a file that another program has open."""
        in_use = PermissionError(errno.EACCES, "in use")
        self.undo.enter_context(mock.patch.object(hdf5, "_replace", side_effect=in_use))


MISHAPS = (
    "plug_in_error",
    "shutdown",
    "shutdown_in_retraction",
    "closed_output",
    "journal_deleted",
    "journal_replaced",
    "journal_cut",
    "folder_removed",
    "viewer",
)
