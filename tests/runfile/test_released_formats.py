import shutil
from pathlib import Path

import pytest

from flameprobe.acquisition import load_plan, resume_run
from flameprobe.reduction import reduce
from flameprobe.runfile import read_calibration, read_frames

FORMAT_1 = Path(__file__).parent.parent / "data" / "format-1"


def test_a_run_its_plan_and_its_results():
    run = read_frames(FORMAT_1 / "run.h5")
    assert (run.status, len(run.points), len(run.samples)) == ("complete", 14, 345)
    assert run.samples.query("channel == 'radiometer'").value.sum() == pytest.approx(0.045219118087796, rel=1e-12)
    assert load_plan(FORMAT_1 / "plan.toml").text == run.header.plan_text
    for name in ("run.h5", "results.h5"):
        assert reduce(FORMAT_1 / name).layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)


def test_a_journal_opens_and_resumes(tmp_path):
    journal = shutil.copy(FORMAT_1 / "interrupted.h5.journal", tmp_path)
    before = read_frames(journal)
    assert (before.status, sum(before.points.kind == "measure")) == ("interrupted", 2)
    assert resume_run(journal, simulate=True).status == "complete"
    assert read_frames(journal).points[: len(before.points)].equals(before.points)


def test_a_sweep_opens_and_resumes(tmp_path):
    journal = shutil.copy(FORMAT_1 / "sweep.h5.journal", tmp_path)
    assert resume_run(journal, simulate=True).status == "complete"
    result = reduce(journal, method="layer")
    assert result.layer_method.k_per_m.value == pytest.approx(0.31, rel=0.01)
    assert result.to_json()["sweep"]["lags"][0]["lag_s"]["value"] == pytest.approx(0.5, abs=0.05)


def test_a_calibration():
    assert read_calibration(FORMAT_1 / "calibration.toml").sensitivity_V_per_W_m2 == pytest.approx(4e-8, rel=1e-3)
