import datetime
from typing import NamedTuple

import numpy as np
import pytest

from flameprobe.reduction.readers.importing import ImportSettings, import_log
from flameprobe.reduction.readers.options import LogOptions
from flameprobe.runfile import Calibration
from flameprobe.runfile.reader import read_run


@pytest.fixture
def save(tmp_path):
    def save(content, name="input.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / name

    return save


class Scan(NamedTuple):
    n: int
    s: float
    at: datetime.datetime
    mV: float
    C: float
    mm: float


class Bench:
    """A traverse of three stays, ten readings each and 2 s apart, with one reading during each move."""

    START = datetime.datetime(2025, 4, 3, 13, 46)
    S_M, VOLTS, GAS_K = (0.1, 0.2, 0.3), (0.25e-3, 0.5e-3, 0.75e-3), 1506.15
    SPANS_S = ((0, 19), (22, 41), (44, 63))

    def __init__(self, folder):
        self.folder = folder

    def scans(self, start=START):
        positions = [*[100.0] * 10, 150.0, *[200.0] * 10, 250.0, *[300.0] * 10]
        return [
            Scan(i + 1, 2.0 * i, start + datetime.timedelta(seconds=2 * i), mm / 400, 1233.0, mm)
            for i, mm in enumerate(positions)
        ]

    def text(self, head, row, start=START):
        """`row` is a format with the fields of Scan, and V."""
        return head + "\n" + "".join(row.format(**s._asdict(), V=s.mV / 1e3) + "\n" for s in self.scans(start))

    def imported(self, logs, signal="Rad", temperature="Gas", options=None, **flags):
        flags = {"sensor_temperature": "295K", "position": None if "schedule" in flags else "Pos"} | flags
        options = LogOptions(**(options or {}))
        settings = ImportSettings(signal, Calibration(4e-8), temperature=temperature, options=options, **flags)
        result = import_log(logs, self.folder / "run.h5", settings, overwrite=True)
        return result, read_run(self.folder / "run.h5")

    def check(self, logs, *arguments, **flags):
        """Import, and hold the run to the traverse."""
        result, run = self.imported(logs, *arguments, **flags)
        expected = [(s_m, 10, volts) for s_m, volts in zip(self.S_M, self.VOLTS, strict=True)]
        assert np.array(result.stays) == pytest.approx(np.array(expected))
        assert run.series[run.header.channel("gas").name].value == pytest.approx(self.GAS_K)
        assert run.header.source["counts"]["set_aside"] == 2
        return result, run


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
