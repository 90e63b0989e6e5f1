"""What people, viewers and sync clients do to a run's files while it is being recorded, and afterwards."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from flameprobe.runfile.journal import journal_path
from flameprobe.runfile.layout import read_hdf5
from flameprobe.runfile.reader import read_run
from flameprobe.runfile.writer import RunWriter, publish_run

removes_open_files = pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses to remove an open file")


def deleted(journal):
    journal.unlink()


def replaced_by_a_copy(journal):
    shutil.copy(journal, journal.with_name("copy"))
    journal.with_name("copy").replace(journal)


def folder_removed(journal):
    shutil.rmtree(journal.parent)


def overwritten_by_an_older_copy(journal):
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:2]))


def altered_in_place(journal):
    journal.write_bytes(journal.read_bytes().replace(b"1501.0", b"1701.0"))


MEDDLING = [
    *(pytest.param(meddle, marks=removes_open_files) for meddle in (deleted, replaced_by_a_copy, folder_removed)),
    overwritten_by_an_older_copy,
    altered_in_place,
]


@pytest.mark.parametrize("more", [0, 2])
@pytest.mark.parametrize("meddle", MEDDLING)
def test_every_point_ends_in_the_file(writer, point, meddle, more):
    meddle(journal_path(writer.path))
    for step in range(3, 3 + more):
        writer.append(point(step))
        if meddle is not altered_in_place:  # a kill at this moment would lose nothing
            assert read_run(writer.path).measured_points == step + 1
    writer.close("complete")
    run = read_hdf5(writer.path)
    assert (run.status, list(run.series["gas"].value)) == ("complete", [1500.0 + step for step in range(3 + more)])
    assert [file.name for file in writer.path.parent.iterdir()] == ["run.h5"]


@removes_open_files
@pytest.mark.parametrize("usurper", ["file", "run"])
def test_a_run_whose_place_is_lost_goes_on_in_another(tmp_path, header, point, warnings, monkeypatch, usurper):
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    path = tmp_path / "stick" / "run.h5"
    with RunWriter.create(path, header, warnings.append) as writer:
        writer.append(point(0))
        shutil.rmtree(path.parent)
        if usurper == "file":
            path.parent.touch()
        else:
            RunWriter.create(path, replace(header, run_id="other"), pytest.fail).close("complete")
        writer.append(point(1))
    assert writer.path == tmp_path / "home" / "flameprobe-rescued" / "run.h5"
    assert (read_hdf5(writer.path).measured_points, str(writer.path) in warnings[0]) == (2, True)
    assert usurper == "file" or read_run(path).header.run_id == "other"


def test_an_unfinished_file_without_its_journal_says_so(writer, point, tmp_path):
    writer.publish()
    writer.append(point(3))
    alone = Path(shutil.copy(writer.path, tmp_path / "alone.h5"))
    assert "alone.h5.journal" in read_run(alone).remarks[0]
    writer.close("interrupted")
    assert read_run(writer.path).remarks == ()
    with RunWriter.reopen(writer.path, pytest.fail):
        assert "not finished" in read_run(shutil.copy(writer.path, alone)).remarks[0]


def test_an_old_journal_that_a_sync_client_brings_back_undoes_nothing(writer):
    old = journal_path(writer.path).read_bytes()
    writer.close("complete")
    journal_path(writer.path).write_bytes(old)
    assert read_run(writer.path).status == "complete"
    publish_run(writer.path)
    assert (read_hdf5(writer.path).status, journal_path(writer.path).exists()) == ("complete", False)
