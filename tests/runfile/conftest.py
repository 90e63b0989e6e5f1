import math

import pytest

from flameprobe.runfile.calibration import Calibration
from flameprobe.runfile.records import Header, Point, RecordedChannel, Samples
from flameprobe.runfile.writer import RunWriter


@pytest.fixture
def header():
    channels = (RecordedChannel("rad/../é", "radiometer", "V"), RecordedChannel("gas", "gas", "K"))
    return Header(channels, True, 3, Calibration(4e-8), {"x_co2": 0.1}, title="Топка", plan_text="a = 1\n")


@pytest.fixture
def point():
    def make(step):
        samples = {
            "rad/../é": Samples([step, step + 0.5], [0.1 * step, math.nan], ["", "overload"], [0.2, 0.3]),
            "gas": Samples([step], [1500.0 + step], [""], [0.1]),
        }
        return Point(step, float(step), 0.1 * step, 0.1 * step + 1e-6, samples, detail={"n": step})

    return make


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def writer(tmp_path, header, point, warnings):
    """A run with three points that is still open."""
    with RunWriter.create(tmp_path / "run.h5", header, warnings.append) as writer:
        for step in range(3):
            writer.append(point(step))
        yield writer
